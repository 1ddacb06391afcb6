"""Finding the load levels and DC voltages of rows that carry no labels."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from analysis.mlpe.efficiency import BANDS_PCT, in_band

__all__ = ["find_levels", "find_rating", "find_voltages"]

# Repeats of one condition lie closer than this; test voltages lie further apart.
_VOLTAGE_GAP = 0.03


def find_levels(
    load_pct: pd.Series, bands: Mapping[float, Sequence[float]] = BANDS_PCT
) -> pd.Series:
    """Return the level whose band holds each load, or NaN."""
    return load_pct.map(
        lambda load: next((level for level in bands if in_band(level, load, bands)), math.nan)
    ).astype(float)


def find_rating(
    p_out_w: pd.Series, bands: Mapping[float, Sequence[float]] = BANDS_PCT
) -> float | None:
    """Return a rating that puts every row in a band and the highest at full load, if one does."""
    low, high = bands[100]
    candidates = 100 * p_out_w.max() / np.linspace(low, high, 401)
    loads = 100 * p_out_w.to_numpy()[:, None] / candidates
    inside = np.zeros(loads.shape, dtype=bool)
    for start, end in bands.values():
        inside |= (start <= loads) & (loads <= end)
    fitting = candidates[inside.all(axis=0)]
    return float(fitting[len(fitting) // 2]) if len(fitting) else None


def find_voltages(v_dc_v: pd.Series, level_pct: pd.Series) -> pd.Series:
    """Number the DC voltages from 0, the lowest.

    On a PV curve the voltage moves with the load. So where each level shows the same number of
    voltages, they are matched by rank and not by value.
    """
    within_level = v_dc_v.groupby(level_pct).transform(_clusters)
    if within_level.groupby(level_pct).max().nunique() == 1:
        return within_level.astype(int)
    return _clusters(v_dc_v)


def _clusters(volts: pd.Series) -> pd.Series:
    ordered = volts.sort_values()
    return (ordered.diff() > _VOLTAGE_GAP * ordered).cumsum().reindex(volts.index)
