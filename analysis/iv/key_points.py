"""Isc, Voc, the maximum power point and the slopes, of many curves at once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from analysis.iv.curve import Floats
from analysis.iv.ends import fit_diode, from_slope, open_circuit, short_circuit, shunt_conductance
from analysis.iv.peak import find_peak
from analysis.iv.points import Indices, Mask, Points, at, blocks, prepare
from analysis.iv.shape import noise_of

__all__ = ["KEY_POINTS", "Values", "extract", "key_points"]

Values = dict[str, Floats]
"""Named quantities, each with one number a curve."""

KEY_POINTS = (
    *("isc_a", "voc_v", "imp_a", "vmp_v", "pmax_w", "ff_pct"),
    *("rs_ohm", "rsh_ohm", "diode_rs_ohm", "isc_gap_pct", "voc_gap_pct"),
)

_MIN_POINTS = 4
# An end is not given if the sweep misses it by more than this share of the other axis.
_MAX_GAP = 0.6
# Up to here the nearest points lead to Voc; further, only the diode's equation does.
_LOCAL_GAP = 0.1


def key_points(voltages_v: Sequence[Floats], currents_a: Sequence[Floats]) -> pd.DataFrame:
    """Return a row of `KEY_POINTS` a curve, with NaN for what its points do not determine.

    `rs_ohm` and `rsh_ohm` are -dV/dI at Voc and at Isc, and `diode_rs_ohm` is the series resistance
    without the diode's own share of that slope. `isc_gap_pct` is how far the sweep stays from 0 V,
    in % of Voc, and `voc_gap_pct` how far from 0 A, in % of Isc.
    """
    table = np.full((len(voltages_v), len(KEY_POINTS)), np.nan)
    for rows in blocks([len(x) for x in voltages_v]):
        points, _ = prepare([voltages_v[n] for n in rows], [currents_a[n] for n in rows])
        values = extract(points)
        table[rows] = np.stack([values[name] for name in KEY_POINTS], axis=1)
    return pd.DataFrame(table, columns=KEY_POINTS)


@np.errstate(all="ignore")
def extract(points: Points, max_voc_gap: float = _MAX_GAP) -> Values:
    """Return the `KEY_POINTS`, and what flags and translation need to know beside them."""
    power = np.maximum(points.v, 0) * points.i
    best = power.argmax(axis=1)
    best_v = at(points.v, best)
    noise_a = noise_of(points, 0.8 * best_v)
    lit = _is_lit(points, best, noise_a)
    isc = np.where(lit & (points.count >= _MIN_POINTS), short_circuit(points, best_v), np.nan)
    noise = noise_a / isc
    has_peak = _has_peak(points, power, best, noise)
    vmp, pmax = np.where(has_peak, find_peak(points, best, noise), np.nan)
    shunt = shunt_conductance(points, best_v)
    voc, slope_ohm, voc_gap = open_circuit(points, isc, best)
    rough_voc = np.where((voc_gap < 0.9) & (voc > best_v), voc, points.v[:, -1])
    diode = from_slope(fit_diode(points, isc, shunt, rough_voc), slope_ohm, isc, voc)
    far = (voc_gap > _LOCAL_GAP) | np.isnan(voc)
    voc = np.where((voc_gap <= max_voc_gap) & lit, np.where(far, diode.voc_v, voc), np.nan)
    slope_ohm = np.where(far, diode.rs_ohm + diode.slope_v / isc, slope_ohm)
    isc_gap = np.maximum(points.v[:, 0], 0) / np.fmax(voc, points.v[:, -1] * np.isnan(voc))
    isc = np.where(isc_gap <= _MAX_GAP, isc, np.nan)
    return {
        "isc_a": isc,
        "voc_v": voc,
        "imp_a": pmax / vmp,
        "vmp_v": vmp,
        "pmax_w": pmax,
        "ff_pct": 100 * pmax / (isc * voc),
        "rs_ohm": np.where((slope_ohm > 0) & (voc > 0), slope_ohm, np.nan),
        "rsh_ohm": np.where((shunt > 0) & (isc > 0), 1 / shunt, np.nan),
        "isc_gap_pct": np.where(lit, 100 * isc_gap, np.nan),
        "voc_gap_pct": 100 * voc_gap,
        "lit": lit.astype(float),
        "noise_pct": 100 * noise,
        "peak_gap_pct": 100 * _widest_gap(points, best_v) / vmp,
        "shunt_loss_pct": 100 * np.maximum(np.nan_to_num(shunt), 0) * vmp / isc,
        "diode_rs_ohm": diode.rs_ohm,
        "diode_slope_v": diode.slope_v,
    }


def _widest_gap(points: Points, best_v: Floats) -> Floats:
    """Return the widest step in voltage near the maximum."""
    low, high = points.v[:, :-1], points.v[:, 1:]
    near = (high >= 0.95 * best_v[:, None]) & (low <= 1.05 * best_v[:, None])
    widest: Floats = ((high - low) * near).max(axis=1)
    return widest


def _is_lit(points: Points, best: Indices, noise_a: Floats) -> Mask:
    """In the dark, any power is noise, or an offset beside the current that is driven in."""
    v, i = at(points.v, best), at(points.i, best)
    swept = points.v[:, -1] * np.abs(points.i).max(axis=1)
    at_zero = at(points.i, np.abs(points.v).argmin(axis=1))
    lit: Mask = (v > 0) & (i > 5 * noise_a) & (v * i > 1e-3 * swept) & (at_zero > 0.1 * i)
    return lit


def _has_peak(points: Points, power: Floats, best: Indices, noise: Floats) -> Mask:
    """The power must be seen to fall on both sides, by more than noise could make it."""
    level = at(power, best) * (1 - 0.002 - 5 * noise)
    return (power[:, 0] < level) & (power[:, -1] < level)
