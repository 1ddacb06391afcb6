"""The units of a model as a population: its statistics and its outliers."""

from collections.abc import Mapping, Sequence
from statistics import fmean, median, stdev
from typing import Any

import numpy as np

from analysis.campaign.verdicts import QUANTITIES

__all__ = ["describe_values", "figures_of", "find_outliers"]

_FENCE = 1.5
_MIN_FOR_OUTLIERS = 5


def figures_of(summary: Mapping[str, Any]) -> dict[str, float | None]:
    """Return a sweep's CEC efficiency, and its other figures at the plan's top level."""
    top_pct = max((point["load_pct"] for point in summary["points"]), default=None)
    top = [point for point in summary["points"] if point["load_pct"] == top_pct]
    figures: dict[str, float | None] = {}
    for quantity in QUANTITIES:
        holders = [summary] if quantity == "cec_efficiency_pct" else top
        values = [abs(x[quantity]) for x in holders if x[quantity] is not None]
        figures[quantity] = fmean(values) if values else None
    return figures


def describe_values(values: Sequence[float]) -> dict[str, float | None]:
    """Return the count, mean, median, sample standard deviation and extremes."""
    return {
        "count": len(values),
        "mean": fmean(values) if values else None,
        "median": median(values) if values else None,
        "std": stdev(values) if len(values) > 1 else None,
        "min": min(values, default=None),
        "max": max(values, default=None),
    }


def find_outliers(values: Mapping[str, float]) -> list[dict[str, Any]]:
    """Return the units beyond Tukey's fences, as a box plot marks them. It takes five units."""
    if len(values) < _MIN_FOR_OUTLIERS:
        return []
    first, middle, third = map(float, np.percentile(list(values.values()), [25, 50, 75]))
    reach = _FENCE * (third - first)
    return [
        {"unit": unit, "value": value, "median": middle}
        for unit, value in values.items()
        if not first - reach <= value <= third + reach
    ]
