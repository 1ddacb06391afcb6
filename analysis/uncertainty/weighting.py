"""The terms of a figure that is a weighted mean of a sweep's points."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, stdev
from typing import Any, NamedTuple

from analysis.mlpe.efficiency import CEC_WEIGHTS, EUROPEAN_WEIGHTS
from analysis.uncertainty.budget import SCATTER, Terms, combine, is_known

__all__ = ["WEIGHTS", "Estimate", "at_level", "weighted_efficiency", "without_drift"]

_Results = Mapping[str, Any]
_Cells = dict[tuple[str, float], list[_Results]]

WEIGHTS = {"cec_efficiency_pct": CEC_WEIGHTS, "european_efficiency_pct": EUROPEAN_WEIGHTS}


class Estimate(NamedTuple):
    """A figure and its terms."""

    value: float
    terms: Terms


def weighted_efficiency(results: _Results, quantity: str) -> Estimate | None:
    """Return the CEC or European efficiency over all DC voltages, unless a level is missing."""
    cells = _cells([x for x in results["points"] if x["status"] == "ok"], "efficiency_pct")
    labels = [group["dc_level"] for group in results.get("by_voltage", ())]
    weights = {
        (label, load): weight / len(labels)
        for label in labels
        for load, weight in WEIGHTS[quantity].items()
    }
    if not weights or not weights.keys() <= cells.keys():
        return None
    return _mean([(w, cells[key]) for key, w in weights.items()], "efficiency_pct", results)


def at_level(results: _Results, quantity: str, load_pct: float) -> Estimate | None:
    """Return a quantity's mean over the repeats and DC voltages of one level, if it has a value."""
    cells = _cells([x for x in results["points"] if x["load_pct"] == load_pct], quantity)
    parts = [(1 / len(cells), repeats) for repeats in cells.values()]
    return _mean(parts, quantity, results) if parts else None


def without_drift(terms: Terms) -> Terms:
    """Drift counts only between runs: within one, the specification already covers it."""
    return {name: value for name, value in terms.items() if not name.endswith("/drift")}


def _cells(points: Sequence[_Results], quantity: str) -> _Cells:
    cells: _Cells = defaultdict(list)
    for point in points:
        if is_known(point[quantity]):
            cells[point["dc_level"], point["load_pct"]].append(point)
    return cells


def _mean(
    cells: Sequence[tuple[float, list[_Results]]], quantity: str, results: _Results
) -> Estimate:
    errors = {x["point"]: x for x in results["uncertainty"]["points"]}
    value, scatters, shared = 0.0, [], []
    for weight, repeats in cells:
        values, own = [x[quantity] for x in repeats], [errors[x["point"]] for x in repeats]
        value += weight * fmean(values)
        scatters.append(weight * _scatter(values, [x[SCATTER][quantity] for x in own]))
        if quantity == "efficiency_pct":
            shared += [(weight / len(repeats), x["terms"]) for x in own]
    return Estimate(value, combine(shared) | {SCATTER: math.hypot(*scatters)})


def _scatter(values: Sequence[float], within: Sequence[float]) -> float:
    """Repeats can differ by more than their own readings show, as when the unit warms up."""
    count = len(values)
    between = stdev(values) / math.sqrt(count) if count > 1 else 0.0
    if all(map(is_known, within)):
        return max(between, math.hypot(*within) / count)
    return between or math.nan
