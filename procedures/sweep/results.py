"""A sweep's results, computed from its raw tables."""

from typing import Any

import pandas as pd

from analysis.mlpe.efficiency import weigh_by_voltage
from analysis.mlpe.points import summarize_points
from analysis.mlpe.verdicts import judge, overall_verdict
from procedures.log import Tables
from procedures.sweep.plan import SweepPlan
from procedures.sweep.tables import HARMONICS, POINTS

__all__ = ["summarize_sweep"]

_WEIGHED = ["dc_level", "load_pct", "efficiency_pct", "v_dc_v"]


def summarize_sweep(plan: SweepPlan, tables: Tables) -> dict[str, Any]:
    """Return the points, the CEC and peak efficiency, and the verdicts."""
    readings = tables.table("readings")
    points = summarize_points(
        tables.table(POINTS.name),
        readings,
        tables.table(HARMONICS.name),
        plan.unit.rated_power_w,
        plan.flags,
    )
    held = pd.DataFrame([point for point in points if point["status"] == "ok"], columns=_WEIGHED)
    results = {**weigh_by_voltage(held, list(plan.source.levels_v)), "points": points}
    if held.empty:
        # A unit that tops out below its only level still has a best efficiency.
        steady = pd.Series([point["efficiency_pct"] for point in points], dtype=float)
        results["peak_efficiency_pct"] = float(steady.max())
    ac = "power_factor" in readings
    verdicts = judge(results, plan.limits, max(plan.sweep.levels_pct), ac=ac)
    verdict = overall_verdict(verdicts, finished=len(points) == len(plan.conditions))
    return {"verdict": verdict, **results, "verdicts": verdicts}
