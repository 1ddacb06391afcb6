"""Tracing a module into a file, which may hold earlier traces."""

import uuid
from functools import partial
from pathlib import Path
from typing import Any

from analysis.iv.module import Module
from analysis.iv.survey.entries import read_metadatum
from daq.config.bench import Bench, load_bench
from daq.config.plan import parse_plan
from daq.curves.modules import load_module
from daq.session.display import Display
from daq.session.live import append, run
from sim.bench import SimulatedBench

__all__ = ["trace"]


def trace(
    bench: Bench | str | Path,
    out: str | Path,
    *,
    module: Module | str | Path | None = None,
    operator: str = "",
    yes: bool = False,
    display: Display | None = None,
    simulation: SimulatedBench | None = None,
    **keys: Any,
) -> dict[str, Any]:
    """Trace, add the curves to `out`, and return what `pvbench show --json` gives.

    `keys` are those of `procedures.iv.trace.TracePlan`, such as `site` and `interval_s`.
    """
    known = load_module(module) if isinstance(module, str | Path) else module
    plan = {"procedure": "iv-trace", "series": uuid.uuid4().hex[:12], "module": known, **keys}
    job = parse_plan({key: x for key, x in plan.items() if x is not None}, "iv trace")
    # A slip is easier to put right now than when the survey is made, far from the module.
    for name, text in (keys.get("metadata") or {}).items():
        read_metadatum(name, text)
    bench, path = bench if isinstance(bench, Bench) else load_bench(bench), Path(out)
    start = append if path.exists() else partial(run, phase="")
    return start(
        job, bench, path, operator=operator, yes=yes, display=display, simulation=simulation
    )
