"""Judging a sweep against its plan's limits."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from analysis.mlpe.points import STEADY
from analysis.settings import Settings

__all__ = ["Limits", "judge", "overall_verdict"]

_AC_ONLY = ("power_factor", "thd_v_pct", "thd_i_pct")


class Limits(Settings):
    """Efficiency, power factor and THD are judged on the worst point at the highest level."""

    min_cec_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_peak_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_efficiency_pct: float | None = Field(None, gt=1, le=100)
    min_power_factor: float | None = Field(None, gt=0, le=1)
    max_thd_v_pct: float = Field(5.0, gt=0)
    max_thd_i_pct: float = Field(5.0, gt=0)
    all_levels_reached: bool = True


def judge(
    results: Mapping[str, Any], limits: Limits, top_level_pct: float, *, ac: bool
) -> list[dict[str, Any]]:
    """Return a `pass`, `fail` or `not_measured` for each limit that applies."""
    points = results["points"]
    top = [point for point in points if point["load_pct"] == top_level_pct]
    held = ("ok",) if limits.all_levels_reached else STEADY
    missed = sum(point["status"] not in held for point in points) if points else math.nan
    verdicts = [_verdict("points_not_held", "max", 0, missed)]
    # More out than in is a fault of the measurement, and must never pass as a good unit.
    if impossible := sum("efficiency_above_100" in point["flags"] for point in points):
        verdicts.append(_verdict("points_above_100_pct", "max", 0, impossible))
    for key, limit in limits.model_dump(exclude_none=True, exclude={"all_levels_reached"}).items():
        bound, _, quantity = key.partition("_")
        if ac or quantity not in _AC_ONLY:
            values = [results[quantity]] if quantity in results else [x[quantity] for x in top]
            worst = (np.min if bound == "min" else np.max)(np.abs(values or [math.nan]))
            verdicts.append(_verdict(quantity, bound, limit, float(worst)))
    return verdicts


def overall_verdict(verdicts: list[dict[str, Any]], *, finished: bool) -> str:
    """Return `fail`, `pass`, or `incomplete` if nothing failed but not all was measured."""
    found = {verdict["verdict"] for verdict in verdicts}
    if "fail" in found:
        return "fail"
    return "pass" if finished and found == {"pass"} else "incomplete"


def _verdict(quantity: str, bound: str, limit: float, value: float) -> dict[str, Any]:
    met = value >= limit if bound == "min" else value <= limit
    verdict = "not_measured" if math.isnan(value) else "pass" if met else "fail"
    return {
        "quantity": quantity,
        "bound": bound,
        "limit": limit,
        "value": value,
        "verdict": verdict,
    }
