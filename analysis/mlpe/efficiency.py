"""Efficiency, and its European and CEC weightings (Sandia inverter test protocol, 2004)."""

import math
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

__all__ = [
    "BANDS_PCT",
    "CEC_WEIGHTS",
    "EUROPEAN_WEIGHTS",
    "cec_efficiency_pct",
    "efficiency_pct",
    "european_efficiency_pct",
    "in_band",
    "listed_cec_pct",
    "weigh_by_voltage",
]

CEC_WEIGHTS: Mapping[float, float] = MappingProxyType(
    {10: 0.04, 20: 0.05, 30: 0.12, 50: 0.21, 75: 0.53, 100: 0.05}
)
"""By load, in percent of the rated output."""

EUROPEAN_WEIGHTS: Mapping[float, float] = MappingProxyType(
    {5: 0.03, 10: 0.06, 20: 0.13, 30: 0.10, 50: 0.48, 100: 0.20}
)

BANDS_PCT: Mapping[float, Sequence[float]] = MappingProxyType(
    {
        5: (4, 6),
        10: (8, 11),
        20: (18, 22),
        30: (27.5, 32.5),
        50: (45, 55),
        75: (70, 80),
        100: (95, 105),
    }
)
"""The loads that count as each level. They are not confirmed against the protocol's text."""


def efficiency_pct(p_dc_w: ArrayLike, p_out_w: ArrayLike) -> float:
    """Return the ratio of mean powers over the samples that have both, or NaN if there is none."""
    p_dc, p_out = np.asarray(p_dc_w, dtype=float), np.asarray(p_out_w, dtype=float)
    both = np.isfinite(p_dc) & np.isfinite(p_out)
    total_dc = p_dc[both].sum()
    return float(100 * p_out[both].sum() / total_dc) if total_dc > 0 else math.nan


def cec_efficiency_pct(by_load_pct: Mapping[float, float]) -> float:
    """Weigh the efficiencies at the six levels. If one is missing the result is NaN."""
    return _weighted(by_load_pct, CEC_WEIGHTS)


def european_efficiency_pct(by_load_pct: Mapping[float, float]) -> float:
    """Weigh the efficiencies at the European levels. Without the 5 % point the result is NaN."""
    return _weighted(by_load_pct, EUROPEAN_WEIGHTS)


def listed_cec_pct(cec_pct: float) -> float:
    """Round to the nearest 0.5, as the CEC list does. An exact tie goes up."""
    return float(np.floor(2 * cec_pct + 0.5) / 2)


def in_band(
    level_pct: float, actual_pct: float, bands: Mapping[float, Sequence[float]] = BANDS_PCT
) -> bool:
    """Whether a load counts as this level. A level without a band gets 5 % of itself."""
    low, high = bands.get(level_pct, (0.95 * level_pct, 1.05 * level_pct))
    return low <= actual_pct <= high


def weigh_by_voltage(rows: pd.DataFrame, labels: Sequence[str]) -> dict[str, Any]:
    """Return the weighted efficiencies at each DC voltage in `labels`, and their plain means.

    `rows` has `dc_level`, `load_pct`, `efficiency_pct` and `v_dc_v`. Repeats are averaged.
    """
    by_voltage = [_weigh(label, rows[rows["dc_level"] == label]) for label in labels]
    cec = float(np.mean([group["cec_efficiency_pct"] for group in by_voltage]))
    european = float(np.mean([group["european_efficiency_pct"] for group in by_voltage]))
    cells = [level["efficiency_pct"] for group in by_voltage for level in group["levels"]]
    return {
        "cec_efficiency_pct": cec,
        "cec_listed_pct": listed_cec_pct(cec),
        "european_efficiency_pct": european,
        "peak_efficiency_pct": max(cells, default=math.nan),
        "by_voltage": by_voltage,
    }


def _weighted(by_load_pct: Mapping[float, float], weights: Mapping[float, float]) -> float:
    return sum(weight * by_load_pct.get(load, math.nan) for load, weight in weights.items())


def _weigh(label: str, rows: pd.DataFrame) -> dict[str, Any]:
    levels = [
        {
            "load_pct": float(load),
            "efficiency_pct": float(repeats["efficiency_pct"].mean()),
            "repeats": len(repeats),
        }
        for load, repeats in rows.groupby("load_pct")
    ]
    by_load = {level["load_pct"]: level["efficiency_pct"] for level in levels}
    return {
        "dc_level": label,
        "v_dc_v": float(rows["v_dc_v"].mean()),
        "cec_efficiency_pct": cec_efficiency_pct(by_load),
        "european_efficiency_pct": european_efficiency_pct(by_load),
        "missing_levels_pct": [load for load in CEC_WEIGHTS if load not in by_load],
        "levels": levels,
    }
