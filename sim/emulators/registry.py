"""From a bench file's `model` to its emulator."""

import pkgutil
from importlib.metadata import entry_points

from sim.emulators.base import Emulator

__all__ = ["find_emulator"]

_MODELS = {
    "terrasas": "sim.emulators.terrasas:TerraSAS",
    "wt210": "sim.emulators.wt210:WT210",
    "hdpq": "sim.emulators.hdpq:HDPQ",
    "genesys": "sim.emulators.genesys:Genesys",
    "34401a": "sim.emulators.hp34401a:HP34401A",
}


def find_emulator(model: str) -> type[Emulator]:
    """Return the emulator for `model`: ours, or one from a `pvbench.emulators` entry point."""
    target = _MODELS.get(model) or next(
        (point.value for point in entry_points(group="pvbench.emulators", name=model)), None
    )
    if target is None:
        raise ValueError(f"the model {model!r} has no emulator, so it cannot be simulated")
    emulator: type[Emulator] = pkgutil.resolve_name(target)
    return emulator
