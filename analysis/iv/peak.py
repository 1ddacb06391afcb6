"""The maximum power point, found between the samples."""

import numpy as np

from analysis.iv.curve import Floats
from analysis.iv.fits import fit_polynomial
from analysis.iv.points import Indices, Points, at

__all__ = ["find_peak"]

# Shares of the best sample's voltage and current. The first window is that of ASTM E1036.
_WINDOWS = ((0.75, 1.15), (0.92, 1.08))
_ORDER = 4
_MIN_POINTS = 7
_MAX_MISFIT = 0.003


def find_peak(points: Points, best: Indices, noise: Floats) -> tuple[Floats, Floats]:
    """Return Vmp and Pmax. `best` is the sample of most power, and `noise` a share of Isc."""
    vmp, pmax = np.full((2, len(best)), np.nan)
    rest = np.arange(len(best))
    for window in _WINDOWS:
        vmp[rest], pmax[rest] = _polynomial(points.rows(rest), best[rest], noise[rest], *window)
        if not len(rest := np.flatnonzero(np.isnan(pmax))):
            return vmp, pmax
    vmp[rest], pmax[rest] = _between_samples(points.rows(rest), best[rest])
    return vmp, pmax


def _polynomial(
    points: Points, best: Indices, noise: Floats, low: float, high: float
) -> tuple[Floats, Floats]:
    """NaN where a polynomial does not describe the peak: few points, a step, a sharp corner."""
    v0, i0 = at(points.v, best), at(points.i, best)
    v, i = points.v / v0[:, None], points.i / i0[:, None]
    use = points.valid & (v >= low) & (v <= high) & (i >= low) & (i <= high)
    half = (high - low) / 2
    x = np.where(use, (v - 1) / half, 0.0)
    c, misfit = fit_polynomial(x, np.where(use, v * i - 1, 0.0), use, _ORDER)
    top = np.zeros(len(best))
    for _ in range(6):
        curvature = 2 * c[:, 2] + top * (6 * c[:, 3] + top * 12 * c[:, 4])
        top -= (c[:, 1] + top * (2 * c[:, 2] + top * (3 * c[:, 3] + top * 4 * c[:, 4]))) / curvature
    gain = c[:, 0] + top * (c[:, 1] + top * (c[:, 2] + top * (c[:, 3] + top * c[:, 4])))
    good = (use.sum(axis=1) >= _MIN_POINTS) & (curvature < 0)
    good &= (top > x.min(axis=1)) & (top < x.max(axis=1))
    good &= (misfit < _MAX_MISFIT + 2 * noise) & (np.abs(gain) < _MAX_MISFIT + 4 * noise)
    return v0 * (1 + half * top), np.where(good, v0 * i0 * (1 + gain), np.nan)


def _between_samples(points: Points, best: Indices) -> tuple[Floats, Floats]:
    """Join the best sample to its neighbours as a diode would: by an exponential."""
    near = np.clip(best[:, None] + np.arange(-1, 2), 0, points.v.shape[1] - 1)
    v, i = (np.take_along_axis(x, near, axis=1) for x in (points.v, points.i))
    ceiling = 1.01 * points.i.max(axis=1, keepdims=True)
    place = np.linspace(0, 2, 81)
    shares = np.maximum(1 - np.abs(place - np.arange(3)[:, None]), 0)
    fine_v = v @ shares
    power = fine_v * (ceiling - np.exp(np.log(ceiling - i) @ shares))
    top = power.argmax(axis=1)
    return at(fine_v, top), at(power, top)
