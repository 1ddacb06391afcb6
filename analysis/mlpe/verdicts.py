"""Judging a sweep against its plan's limits."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from analysis.mlpe.points import STEADY
from analysis.settings import Settings

__all__ = ["Limits", "judge", "overall_verdict", "verdict_on"]

_AC_ONLY = ("power_factor", "thd_v_pct", "thd_i_pct", "tare_loss_w")
_UNCERTAINTIES = {
    "cec_efficiency_pct": "cec",
    "european_efficiency_pct": "european",
    "efficiency_pct": "top_level",
    "tare_loss_w": "tare",
}


class Limits(Settings):
    """Efficiency, power factor and THD are judged on the worst point at the highest level.

    With `ieee_1547`, TRD and the single orders count too, at every level.
    """

    min_cec_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_european_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_peak_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_power_factor: float | None = Field(None, gt=0, le=1)
    max_thd_v_pct: float = Field(5.0, gt=0)
    max_thd_i_pct: float = Field(5.0, gt=0)
    max_tare_loss_w: float | None = Field(None, gt=0)
    all_levels_reached: bool = True
    ieee_1547: bool = False


def judge(
    results: Mapping[str, Any], limits: Limits, top_level_pct: float, *, ac: bool
) -> list[dict[str, Any]]:
    """Return a `pass`, `fail` or `not_measured` for each limit that applies."""
    points = results["points"]
    top = [point for point in points if point["load_pct"] == top_level_pct]
    held = ("ok",) if limits.all_levels_reached else STEADY
    missed = sum(point["status"] not in held for point in points) if points else math.nan
    verdicts = [verdict_on("points_not_held", "max", 0, missed)]
    # More out than in is a fault of the measurement, and must never pass as a good unit.
    if impossible := sum("efficiency_above_100" in point["flags"] for point in points):
        verdicts.append(verdict_on("points_above_100_pct", "max", 0, impossible))
    switches = {"all_levels_reached", "ieee_1547"}
    for key, limit in limits.model_dump(exclude_none=True, exclude=switches).items():
        bound, _, quantity = key.partition("_")
        if ac or quantity not in _AC_ONLY:
            values = [results[quantity]] if quantity in results else [x[quantity] for x in top]
            worst = (np.min if bound == "min" else np.max)(np.abs(values or [math.nan]))
            verdicts.append(verdict_on(quantity, bound, limit, float(worst)))
    if ac and limits.ieee_1547:
        verdicts += _harmonic_verdicts(results["harmonics"])
    return [verdict | _doubt(verdict, results.get("uncertainty", {})) for verdict in verdicts]


def overall_verdict(verdicts: list[dict[str, Any]], *, finished: bool) -> str:
    """Return `fail`, `pass`, or `incomplete` if nothing failed but not all was measured."""
    found = {verdict["verdict"] for verdict in verdicts}
    if "fail" in found:
        return "fail"
    return "pass" if finished and found == {"pass"} else "incomplete"


def _harmonic_verdicts(found: Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """An excess fails at once. A pass needs every point, and every order that has a limit."""
    if not found:
        return [verdict_on("orders_over_limit", "max", 0, math.nan)]
    has_gaps = found["points_unmeasured"] > 0
    trd = math.nan if has_gaps and found["trd_verdict"] == "pass" else found["trd_pct"]
    none_over = math.nan if found["points_without_orders"] or found["orders_unmeasured"] else 0
    return [
        verdict_on("trd_pct", "max", found["trd_limit_pct"], trd),
        verdict_on("orders_over_limit", "max", 0, len(found["orders_over"]) or none_over),
    ]


def _doubt(verdict: Mapping[str, Any], budgets: Mapping[str, Any]) -> dict[str, Any]:
    """The verdict goes by the measured value alone. This says whether that is a close call."""
    budget = budgets.get(_UNCERTAINTIES.get(verdict["quantity"], "")) or {}
    expanded = budget.get("expanded") or math.nan
    return {"within_uncertainty": abs(verdict["value"] - verdict["limit"]) < expanded}


def verdict_on(quantity: str, bound: str, limit: float, value: float) -> dict[str, Any]:
    """Judge a value against a `bound` of "min" or "max". NaN is `not_measured`."""
    met = value >= limit if bound == "min" else value <= limit
    verdict = "not_measured" if math.isnan(value) else "pass" if met else "fail"
    return {
        "quantity": quantity,
        "bound": bound,
        "limit": limit,
        "value": value,
        "verdict": verdict,
    }
