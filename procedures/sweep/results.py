"""A sweep's results, computed from its raw tables."""

import math
from statistics import fmean
from typing import Any

import pandas as pd

from analysis.mlpe.attached import fill_from_attached
from analysis.mlpe.efficiency import weigh_by_voltage
from analysis.mlpe.harmonics import assess_harmonics
from analysis.mlpe.points import STEADY, summarize_points
from analysis.mlpe.verdicts import judge, overall_verdict
from analysis.uncertainty.meters import Specifications
from analysis.uncertainty.sweep import tare_loss, with_uncertainty
from procedures.calibration import ACCURACY, CALIBRATION
from procedures.log import Tables
from procedures.sweep.plan import SweepPlan
from procedures.sweep.tables import ATTACHED, HARMONICS, POINTS, RANGES, TARE

__all__ = ["summarize_sweep"]

_WEIGHED = ["dc_level", "load_pct", "efficiency_pct", "v_dc_v"]
_Points = list[dict[str, Any]]


def summarize_sweep(plan: SweepPlan, tables: Tables) -> dict[str, Any]:
    """Return the points, the weighted efficiencies, their uncertainty, and the verdicts."""
    readings = tables.table("readings")
    harmonics, attached = fill_from_attached(*map(tables.table, (HARMONICS.name, ATTACHED.name)))
    points = summarize_points(
        tables.table(POINTS.name), readings, harmonics, plan.unit.rated_power_w, plan.flags
    )
    steady = [point for point in points if point["status"] in STEADY]
    rated_a = _rated_current_a(plan, steady)
    trd, distortion = assess_harmonics(steady, harmonics, rated_a, plan.harmonic_limits)
    for point in points:
        point["trd_pct"] = trd.get(point["point"], math.nan)
        point["attached"] = attached.get(point["point"], [])
    specifications = Specifications(tables.table(ACCURACY.name), tables.table(RANGES.name))
    results = with_uncertainty(_weigh(plan, points), readings, harmonics, specifications)
    tares = tables.table(TARE.name).get("point", ())
    tare = next((tare_loss(readings, point, specifications) for point in tares), None)
    results["uncertainty"] |= {"tare": tare, "calibration": _calibration(tables)}
    results |= {
        "tare_loss_w": tare["value"] if tare else math.nan,
        "tare_uncertainty_w": tare and tare["expanded"],
        "trd_pct": distortion["trd_pct"] if distortion else math.nan,
        "harmonics": distortion,
    }
    ac = "power_factor" in readings
    verdicts = judge(results, plan.limits, max(plan.sweep.levels_pct), ac=ac)
    finished = len(points) == len(plan.conditions) and bool(tare or not plan.sweep.tare)
    verdict = overall_verdict(verdicts, finished=finished)
    return {"verdict": verdict, **results, "verdicts": verdicts}


def _weigh(plan: SweepPlan, points: _Points) -> dict[str, Any]:
    held = pd.DataFrame([point for point in points if point["status"] == "ok"], columns=_WEIGHED)
    results = {**weigh_by_voltage(held, list(plan.source.levels_v)), "points": points}
    if held.empty:
        # A unit that tops out below its only level still has a best efficiency.
        steady = pd.Series([point["efficiency_pct"] for point in points], dtype=float)
        results["peak_efficiency_pct"] = float(steady.max())
    return results


def _rated_current_a(plan: SweepPlan, steady: _Points) -> float:
    volts = [point["v_out_v"] for point in steady if point["v_out_v"] > 0]
    return plan.unit.rated_current_a or plan.unit.rated_power_w / fmean(volts or [math.nan])


def _calibration(tables: Tables) -> list[dict[str, Any]]:
    """Each sitting logs its own rows, and the last sitting's day decides what is overdue."""
    rows = {row["instrument"]: row for row in tables.table(CALIBRATION.name).to_dict("records")}
    return [row | {"overdue": bool(row["overdue"])} for row in rows.values()]
