"""Field I-V traces, and a survey of them."""

from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd

from analysis.iv.survey.results import SurveyOptions
from daq.config.bench import load_bench
from daq.field.surveying import survey
from daq.field.tracing import trace
from daq.report.blocks import Block, Heading, Note, Section, Text
from daq.report.sheets import write_sheets
from daq.session.display import Display
from daq.views.survey.report import module_sheet, summary_blocks

__all__ = ["field"]

# By site: its zone, its age in years, its ownership, and whether it is accessible and well mounted.
_SITES = {
    "desert": ("Hot & Dry", 12, "community", "yes", "yes"),
    "coast": ("Hot & Humid", 10, "individual", "no", "no"),
    "plateau": ("Cold", 15, "government", "yes", "yes"),
}
# The site, the module, what ails it in the simulation, and what an inspector would see of that.
_MODULES: tuple[tuple[str, str, dict[str, float], str], ...] = (
    ("desert", "A", {"current_loss_pct": 17, "added_rs_ohm": 0.1}, "discoloration"),
    ("desert", "B", {"current_loss_pct": 12}, "discoloration"),
    ("desert", "C", {"current_loss_pct": 9, "added_rs_ohm": 0.05}, "discoloration"),
    ("coast", "A", {"current_loss_pct": 3, "added_rs_ohm": 0.45}, "corrosion"),
    ("coast", "B", {"current_loss_pct": 4, "added_rs_ohm": 0.2}, "corrosion"),
    ("coast", "C", {"shade_pct": 40}, "none"),
    ("plateau", "A", {"current_loss_pct": 1}, "none"),
    ("plateau", "B", {"current_loss_pct": 3, "added_rs_ohm": 0.06}, "none"),
    ("plateau", "C", {"current_loss_pct": 5, "added_rs_ohm": 0.1}, "none"),
)
_SHEETS = ("desert/A", "coast/C")


class _Listener(Display):
    """Keeps what the operator would be told."""

    def __init__(self) -> None:
        self.heard: list[str] = []

    def tell(self, text: str) -> None:
        self.heard.append(text)


def field(folder: Path, tell: Callable[[str], None]) -> list[Section]:
    """Measure into `folder`, and return this part of the report."""
    tell(f"Tracing {len(_MODULES)} modules at {len(_SITES)} sites on sim-tracer")
    traces, checklist = folder / "field" / "traces.h5", folder / "field" / "checklist.csv"
    traces.parent.mkdir(parents=True, exist_ok=True)
    bench, listener = load_bench("sim-tracer"), _Listener()
    for site, name, ailments, _ in _MODULES:
        here = bench.with_simulation(field={"modules": [ailments]})
        trace(here, traces, module="sim-module", site=site, module_id=name, display=listener)
    write_sheets(checklist, {"modules": [pd.DataFrame(_row(*x) for x in _MODULES)]})
    found = survey([checklist, traces], SurveyOptions(by=["climate_zone"]))
    told: list[Block] = [Note(x) if "REPEAT" in x else Text(x) for x in listener.heard[4:7]]
    blocks = [
        *summary_blocks(found),
        Heading("What the operator was told, for three traces"),
        *told,
    ]
    names = [module["name"] for module in found.results["modules"]]
    sheets = [module_sheet(found, names.index(name)) for name in _SHEETS]
    return [Section("Field survey (simulated)", blocks), *sheets]


def _row(site: str, name: str, ailments: dict[str, float], defects: str) -> dict[str, object]:
    zone, age, ownership, accessible, well_mounted = _SITES[site]
    return {
        "site": site,
        "module_id": name,
        "installed": datetime.now(UTC).year - age,
        "climate_zone": zone,
        "ownership": ownership,
        "shading": "25-75 %" if "shade_pct" in ailments else "0 %",
        "accessible": accessible,
        "well_oriented": "yes",
        "well_mounted": well_mounted,
        "defects": defects,
        "simulated": "yes",
    }
