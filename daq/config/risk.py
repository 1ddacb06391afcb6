"""Loading risk models. Each is a path or the name of a built-in, and may build on another."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, NonNegativeInt, PositiveFloat, PositiveInt

from analysis.errors import InputError
from analysis.tables import read_text
from daq.config.toml_files import locate, read_toml, validate

if TYPE_CHECKING:
    from analysis.risk.fmeca import FmecaRules
    from analysis.risk.markov import MarkovModel
    from analysis.risk.plant import PlantModel
    from analysis.risk.system import SystemModel

__all__ = [
    "load_fmeca_result",
    "load_fmeca_rules",
    "load_markov_model",
    "load_plant_model",
    "load_system_model",
]

# A mode has only one of these, so giving one drops the base's.
_HAZARDS = {"rate_per_year", "weibull", "wear_out"}


class _Found(BaseModel):
    defect: str
    count: NonNegativeInt


class _FmecaResult(BaseModel):
    inspected: PositiveInt
    age_years: PositiveFloat
    defects: list[_Found]
    absent_defects: list[str]
    not_inspected_defects: list[str]
    simulated: bool


def load_fmeca_rules(name: str | Path = "moorthy") -> "FmecaRules":
    """Load the rank tables and defect list of a FMECA."""
    from analysis.risk.fmeca import FmecaRules

    return validate(FmecaRules, _merged(name, "risk/fmeca"), name)


def load_markov_model(name: str | Path = "cristaldi") -> "MarkovModel":
    """Load a module's failure modes."""
    from analysis.risk.markov import MarkovModel

    return validate(MarkovModel, _merged(name, "risk/markov"), name)


def load_plant_model(name: str | Path) -> "PlantModel":
    """Load a plant's component counts and rates."""
    from analysis.risk.plant import PlantModel

    return validate(PlantModel, _merged(name, "risk/plants"), name)


def load_system_model(name: str | Path) -> "SystemModel":
    """Load a scenario for the system FMEA and the cost of detection."""
    from analysis.risk.system import SystemModel

    return validate(SystemModel, _merged(name, "risk/systems"), name)


def load_fmeca_result(path: Path) -> dict[str, Any]:
    """Load what a Markov model needs from the saved output of `risk fmeca --json`."""
    text = read_text(path)
    try:
        return _FmecaResult.model_validate(json.loads(text)).model_dump()
    except ValueError as error:
        raise InputError(f"{path} is not the output of `pvbench risk fmeca --json`") from error


def _merged(name: str | Path, folder: str, heirs: tuple[Path, ...] = ()) -> dict[str, Any]:
    path = locate(name, folder, heirs[-1].parent if heirs else Path()).resolve()
    if path in heirs:
        raise InputError(f"{path} is based on itself. Change `based_on` in {heirs[-1]}")
    data = read_toml(path)
    if (base := data.pop("based_on", None)) is None:
        return data
    if not isinstance(base, str):
        raise InputError(f"{path}: `based_on` must be one path or name, in quotes")
    inherited = _merged(base, folder, (*heirs, path))
    # A changed model must not go into a report under the name of the paper's.
    return _over(inherited | ({"title": path.stem} if "title" in inherited else {}), data)


def _over(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    if _HAZARDS & changes.keys():
        base = {key: value for key, value in base.items() if key in changes or key not in _HAZARDS}
    return base | {
        key: _over(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }
