"""The uncertainty of a sweep's results."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from analysis.mlpe.samples import Samples
from analysis.uncertainty.budget import COVERAGE_FACTOR, SCATTER, Terms, budget, combine, is_known
from analysis.uncertainty.meters import Specifications
from analysis.uncertainty.scatter import efficiency_scatter_pct, scatter_of_mean
from analysis.uncertainty.weighting import Estimate, at_level, weighted_efficiency, without_drift

__all__ = ["tare_loss", "with_uncertainty"]

_THD = ("thd_v_pct", "thd_i_pct")


def with_uncertainty(
    results: Mapping[str, Any],
    readings: pd.DataFrame,
    harmonics: pd.DataFrame,
    specifications: Specifications,
) -> dict[str, Any]:
    """Return the results with an expanded uncertainty on each efficiency, and the budgets."""
    samples = Samples.of_stage(readings, "sample")
    thd = Samples.of(harmonics.reindex(columns=["point", *_THD]))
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
    own = Samples.of_stage(readings, "sample").at(point).having("p_out_w")
    if not own.size:
        return None
    means = {name: own.mean(name) for name in own}
    terms = combine([(means["p_out_w"], specifications.power_terms("out", point, means))])
    return _budget(Estimate(-means["p_out_w"], terms | {SCATTER: scatter_of_mean(own["p_out_w"])}))


def _errors(
    point: Mapping[str, Any], samples: Samples, thd: Samples, specifications: Specifications
) -> dict[str, Any]:
    number, efficiency = point["point"], point["efficiency_pct"]
    own = samples.at(number).having("p_dc_w", "p_out_w")
    means = {name: own.mean(name) for name in own}
    sides = (("out", efficiency), ("dc", -efficiency))
    return {
        "point": number,
        "terms": combine((x, specifications.power_terms(side, number, means)) for side, x in sides),
        SCATTER: {
            "efficiency_pct": efficiency_scatter_pct(own["p_dc_w"], own["p_out_w"]),
            "power_factor": scatter_of_mean(own.get("power_factor", ())),
            **{name: scatter_of_mean(thd.at(number)[name]) for name in _THD},
        },
    }


def _efficiency_terms(errors: Mapping[str, Any]) -> Terms:
    return without_drift(errors["terms"]) | {SCATTER: errors[SCATTER]["efficiency_pct"]}


def _budget(estimate: Estimate | None) -> dict[str, Any] | None:
    if estimate is None:
        return None
    return {"value": estimate.value, **budget(without_drift(estimate.terms))}
