"""The uncertainty of a sweep's results."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.uncertainty.budget import COVERAGE_FACTOR, SCATTER, Terms, budget, combine, is_known
from analysis.uncertainty.meters import Specifications
from analysis.uncertainty.scatter import efficiency_scatter_pct, scatter_of_mean
from analysis.uncertainty.weighting import Estimate, at_level, weighted_efficiency, without_drift

__all__ = ["tare_loss", "with_uncertainty"]

_Columns = dict[str, NDArray[np.float64]]
_THD = ("thd_v_pct", "thd_i_pct")


def with_uncertainty(
    results: Mapping[str, Any],
    readings: pd.DataFrame,
    harmonics: pd.DataFrame,
    specifications: Specifications,
) -> dict[str, Any]:
    """Return the results with an expanded uncertainty on each efficiency, and the budgets."""
    samples = _samples(readings)
    thd = _columns(harmonics.reindex(columns=["point", *_THD]))
    errors = {
        point["point"]: _errors(point, samples, thd, specifications)
        for point in results["points"]
        if is_known(point["efficiency_pct"])
    }
    own = {number: budget(_efficiency_terms(x)) for number, x in errors.items()}
    points = [
        x | {"efficiency_uncertainty_pct": own.get(x["point"], {}).get("expanded")}
        for x in results["points"]
    ]
    whole = {**results, "points": points, "uncertainty": {"points": list(errors.values())}}
    top_pct = max((x["load_pct"] for x in points if x["point"] in errors), default=math.nan)
    cec = _budget(weighted_efficiency(whole, "cec_efficiency_pct"))
    european = _budget(weighted_efficiency(whole, "european_efficiency_pct"))
    top = _budget(at_level(whole, "efficiency_pct", top_pct))
    return whole | {
        "cec_uncertainty_pct": cec and cec["expanded"],
        "european_uncertainty_pct": european and european["expanded"],
        "uncertainty": {
            "coverage_factor": COVERAGE_FACTOR,
            "unknown": list(dict.fromkeys(name for x in own.values() for name in x["unknown"])),
            "cec": cec,
            "european": european,
            "top_level": top and top | {"load_pct": top_pct},
            **whole["uncertainty"],
        },
    }


def tare_loss(
    readings: pd.DataFrame, point: int, specifications: Specifications
) -> dict[str, Any] | None:
    """Return the budget, with its `value`, of the power drawn from the grid at this point."""
    own = _at(_samples(readings), point, ("p_out_w",))
    if not len(own["p_out_w"]):
        return None
    means = _means(own)
    terms = combine([(means["p_out_w"], specifications.power_terms("out", point, means))])
    return _budget(Estimate(-means["p_out_w"], terms | {SCATTER: scatter_of_mean(own["p_out_w"])}))


def _errors(
    point: Mapping[str, Any], samples: _Columns, thd: _Columns, specifications: Specifications
) -> dict[str, Any]:
    number, efficiency = point["point"], point["efficiency_pct"]
    own = _at(samples, number, ("p_dc_w", "p_out_w"))
    means = _means(own)
    sides = (("out", efficiency), ("dc", -efficiency))
    return {
        "point": number,
        "terms": combine((x, specifications.power_terms(side, number, means)) for side, x in sides),
        SCATTER: {
            "efficiency_pct": efficiency_scatter_pct(own["p_dc_w"], own["p_out_w"]),
            "power_factor": scatter_of_mean(own.get("power_factor", ())),
            **{name: scatter_of_mean(thd[name][thd["point"] == number]) for name in _THD},
        },
    }


def _efficiency_terms(errors: Mapping[str, Any]) -> Terms:
    return without_drift(errors["terms"]) | {SCATTER: errors[SCATTER]["efficiency_pct"]}


def _budget(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None:
        return None
    return {"value": estimate.value, **budget(without_drift(estimate.terms))}


def _samples(readings: pd.DataFrame) -> _Columns:
    """Plain arrays, since slicing a frame for each point would take most of a summary's time."""
    if readings.empty:
        return {}
    sampled = (readings["stage"] == "sample").to_numpy()
    return {name: values[sampled] for name, values in _columns(readings).items()}


def _columns(frame: pd.DataFrame) -> _Columns:
    return {name: x.to_numpy(float) for name, x in frame.items() if x.dtype.kind in "fi"}


def _at(samples: _Columns, point: int, needed: tuple[str, ...]) -> _Columns:
    chosen = samples["point"] == point
    for name in needed:
        chosen &= np.isfinite(samples[name])
    return {name: values[chosen] for name, values in samples.items()}


def _means(columns: _Columns) -> dict[str, float]:
    finite = {name: values[np.isfinite(values)] for name, values in columns.items()}
    return {name: float(x.sum()) / len(x) if len(x) else math.nan for name, x in finite.items()}
