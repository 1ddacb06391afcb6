"""One unit of each kind, on the bench and with the plan that suit it."""

from collections.abc import Callable
from pathlib import Path

from daq.report.blocks import Section
from daq.report.runs import run_sections
from daq.session.live import run

__all__ = ["characterize"]

_RUNS = {
    "A-001": ("cec-sweep", "sim-microinverter"),
    "B-001": ("cec-sweep", "sim-microinverter"),
    "C-001": ("full-load", "sim-supply"),
    "D-001": ("full-load", "sim-supply"),
    "E-001": ("cec-sweep", "sim-optimizer"),
}


def characterize(folder: Path, tell: Callable[[str], None]) -> list[Section]:
    """Measure the units into `folder`, and return their part of the report."""
    for unit, (plan, bench) in _RUNS.items():
        tell(f"Characterizing {unit}: {plan} on {bench}")
        run(plan, bench, folder / f"{unit}.h5", unit=unit)
    return run_sections(folder / f"{unit}.h5" for unit in _RUNS)[0]
