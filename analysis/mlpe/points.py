"""From a sweep's raw readings to one result per point."""

import math
from typing import Any

import pandas as pd
from pydantic import Field

from analysis.mlpe.efficiency import efficiency_pct
from analysis.mlpe.samples import Samples
from analysis.settings import Settings

__all__ = ["STEADY", "FlagLevels", "summarize_points"]

STEADY = ("ok", "not_reached")
"""The outcomes in which the output stood still, so that an efficiency means something."""

_MEANS = (
    *("v_dc_v", "i_dc_a", "p_dc_w", "v_out_v", "i_out_a", "p_out_w"),
    *("power_factor", "frequency_hz"),
)


class FlagLevels(Settings):
    """Beyond these a meter's power reading deserves doubt. They flag a point, and fail nothing."""

    low_power_factor: float = Field(0.95, ge=0, le=1)
    high_distortion_pct: float = Field(10.0, gt=0)


def summarize_points(
    points: pd.DataFrame,
    readings: pd.DataFrame,
    harmonics: pd.DataFrame,
    rated_power_w: float,
    levels: FlagLevels | None = None,
) -> list[dict[str, Any]]:
    """Return the result of each point that was not abandoned. Missing values are NaN."""
    samples = Samples.of_stage(readings.reindex(columns=["point", "stage", *_MEANS]), "sample")
    thd = Samples.of(harmonics.reindex(columns=["point", "thd_v_pct", "thd_i_pct"]))
    results = []
    for point in points.to_dict("records"):
        if point["status"] != "abandoned":
            result = _measure(point, samples.at(point["point"]), thd.at(point["point"]))
            result["actual_load_pct"] = 100 * result["p_out_w"] / rated_power_w
            result["flags"] = _flags(result, levels or FlagLevels())
            results.append(result)
    return results


def _measure(point: dict[str, Any], samples: Samples, thd: Samples) -> dict[str, Any]:
    paired = samples.having("p_dc_w", "p_out_w")
    result = {
        key: point[key] for key in ("point", "load_pct", "dc_level", "repeat", "status", "detail")
    }
    result |= {name: paired.mean(name) for name in _MEANS}
    result["efficiency_pct"] = efficiency_pct(paired["p_dc_w"], paired["p_out_w"])
    result |= {name: thd.mean(name) for name in ("thd_v_pct", "thd_i_pct")}
    if point["status"] not in STEADY:
        result |= dict.fromkeys(
            ("efficiency_pct", "power_factor", "thd_v_pct", "thd_i_pct"), math.nan
        )
    return result | {"samples": paired.size, "missing_samples": samples.size - paired.size}


def _flags(result: dict[str, Any], levels: FlagLevels) -> list[str]:
    distortions = (result["thd_v_pct"], result["thd_i_pct"])
    raised = {
        "low_power_factor": abs(result["power_factor"]) < levels.low_power_factor,
        "high_distortion": any(thd > levels.high_distortion_pct for thd in distortions),
        "efficiency_above_100": result["efficiency_pct"] > 100,
        "missing_samples": result["missing_samples"] > 0,
    }
    return [flag for flag, is_raised in raised.items() if is_raised]
