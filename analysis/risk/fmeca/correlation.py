"""The correlation study: which I-V parameter carries the loss of power."""

import math
from typing import Any

import numpy as np
import pandas as pd

from analysis.risk.fmeca.degradation import LABELS, drop_key, rate_key

__all__ = ["FACTORS", "correlate"]

# Pmax is their product. Rs and Rsh move by far larger percentages, and are shown beside them.
FACTORS = ("isc", "voc", "ff")


def correlate(modules: pd.DataFrame, marks: pd.DataFrame) -> dict[str, Any]:
    """Summarise the rates of the chosen `modules`, in all and by defect."""
    rates = modules[[rate_key(name) for name in LABELS]].set_axis(list(LABELS), axis=1)
    return {
        **_summary(rates),
        "rate_lines": {x: _line(rates[x], rates["pmax"]) for x in FACTORS},
        "drop_lines": {x: _line(modules[drop_key(x)], modules[drop_key("pmax")]) for x in FACTORS},
        "defects": [
            {"defect": name, **_summary(rates[has])} for name, has in marks.items() if has.any()
        ],
    }


def _summary(rates: pd.DataFrame) -> dict[str, Any]:
    medians = rates.median()
    order = medians[list(FACTORS)].dropna().sort_values(ascending=False, kind="stable")
    return {
        "modules": len(rates),
        "mean_rate_pct_per_year": rates.mean().to_dict(),
        "median_rate_pct_per_year": medians.to_dict(),
        "order": order.index.tolist(),
        "dominant_parameter": order.index[0] if order.max() > 0 else None,
    }


def _line(x: pd.Series, y: pd.Series) -> dict[str, float]:
    """Fit y = slope × x + intercept by least squares, if the points define a line."""
    known = x.notna() & y.notna()
    x, y = x[known], y[known]
    if len(x) < 3 or np.ptp(x) < 1e-9 or np.ptp(y) < 1e-9:
        return dict.fromkeys(("slope", "intercept", "r_squared"), math.nan)
    slope, intercept = np.polyfit(x, y, 1)
    return {"slope": slope, "intercept": intercept, "r_squared": x.corr(y) ** 2}
