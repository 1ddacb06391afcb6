"""Medians with intervals, the extreme-value fit, and how the rates go together."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

__all__ = ["Gumbel", "Median", "correlation", "fit_extreme_value", "median_interval"]

_MIN_TO_FIT = 8
_MIN_PAIRS = 4


class Median(NamedTuple):
    """The number of values, their median, and its interval. What cannot be given is NaN."""

    n: int
    median: float
    low: float
    high: float


class Gumbel(NamedTuple):
    """The extreme-value distribution for maxima, whose long tail is to the right."""

    location: float
    scale: float


def median_interval(values: ArrayLike, confidence: float = 0.95) -> Median:
    """Return the median and the two ranked values that enclose it with at least `confidence`.

    This holds for any distribution. At 95 % it takes six values. NaN is left out.
    """
    from scipy.special import bdtr

    ranked = np.sort(_finite(values))
    if not (n := len(ranked)):
        return Median(0, math.nan, math.nan, math.nan)
    rank = int(np.sum(bdtr(np.arange(n // 2 + 1), n, 0.5) <= (1 - confidence) / 2))
    low, high = (ranked[rank - 1], ranked[n - rank]) if rank else (math.nan, math.nan)
    return Median(n, float(np.median(ranked)), float(low), float(high))


def fit_extreme_value(values: ArrayLike) -> Gumbel | None:
    """Fit by maximum likelihood. Fewer than eight values, or equal ones, give None."""
    known = _finite(values)
    if len(known) < _MIN_TO_FIT or np.ptp(known) < 1e-9:
        return None
    # scipy.stats solves the same equation, but takes longer to import than a survey to run.
    from scipy.optimize import brentq

    above = known - known.min()

    def excess(scale: float) -> float:
        return float(above.mean() - np.average(above, weights=np.exp(-above / scale)) - scale)

    scale = float(brentq(excess, 1e-9 * above.mean(), 2 * above.mean()))
    return Gumbel(float(known.min() - scale * np.log(np.exp(-above / scale).mean())), scale)


def correlation(x: ArrayLike, y: ArrayLike) -> dict[str, float]:
    """Return the number of pairs, and Pearson's and Spearman's coefficients."""
    pairs = np.array([x, y], float)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    count = pairs.shape[1]
    if count < _MIN_PAIRS or np.ptp(pairs, axis=1).min() < 1e-9:
        return {"count": count, "pearson": math.nan, "spearman": math.nan}
    ranks = pd.DataFrame(pairs).rank(axis=1).to_numpy()
    pearson, spearman = (float(np.corrcoef(z)[0, 1]) for z in (pairs, ranks))
    return {"count": count, "pearson": pearson, "spearman": spearman}


def _finite(values: ArrayLike) -> NDArray[np.float64]:
    array = np.asarray(values, float)
    known: NDArray[np.float64] = array[np.isfinite(array)]
    return known
