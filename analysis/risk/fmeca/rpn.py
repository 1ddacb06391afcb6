"""Severity, occurrence, detection and their product, by defect and by module."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from analysis.errors import InputError, did_you_mean
from analysis.risk.fmeca.degradation import rate_key
from analysis.risk.fmeca.rules import Defect, FmecaRules
from analysis.risk.ranks import Band, rank

__all__ = ["defect_rows", "module_rpn", "rank_defect"]


def rank_defect(
    rules: FmecaRules, name: str, cnf_per_1000: float, rate_pct_per_year: float
) -> dict[str, int | None]:
    """Return a defect's `severity`, `occurrence`, `detection`, `rpn` and `rpn_without_detection`.

    The rate is the mean over the traced modules that have the defect. Where it is NaN and the
    severity depends on it, the severity and both products are None.
    """
    if name not in rules.defects:
        raise InputError(f"{name!r} is no known defect.{did_you_mean(name, rules.defects)}")
    defect = rules.defects[name]
    severity = float(_severity(rules, defect, rate_pct_per_year))
    occurrence = float(rank(cnf_per_1000, rules.occurrence))
    detection = rules.detection[defect.found_by]
    ranks = {
        "severity": severity,
        "occurrence": occurrence,
        "detection": detection,
        "rpn": severity * occurrence * detection,
        "rpn_without_detection": severity * occurrence,
    }
    return {key: None if math.isnan(value) else int(value) for key, value in ranks.items()}


def defect_rows(
    rules: FmecaRules, modules: pd.DataFrame, marks: pd.DataFrame
) -> list[dict[str, Any]]:
    """Return a row for each defect that the inspected `modules` have, the largest RPN first."""
    rates = modules[[rate_key(x) for x in ("pmax", "isc", "voc", "ff")]]
    module_years = float(modules["age_years"].sum())
    rows = [
        _defect_row(rules, name, rates[has], len(modules), module_years)
        for name, has in marks.items()
        if has.any()
    ]
    # A defect that could not be ranked may be the worst, so it stands on top.
    return sorted(rows, key=lambda row: (-(row["rpn"] or math.inf), row["defect"]))


def module_rpn(
    rules: FmecaRules, rates: pd.Series, marks: pd.DataFrame, defects: list[dict[str, Any]]
) -> NDArray[np.float64]:
    """Sum the RPN of each module's defects. A traced module's own Pmax rate sets the severity."""
    total = np.zeros(len(marks))
    for row in defects:
        has = marks[row["defect"]].to_numpy()
        own = rates[has].fillna(row[f"mean_{rate_key('pmax')}"])
        severity = _severity(rules, rules.defects[row["defect"]], own)
        total[has] += severity * row["occurrence"] * row["detection"]
    return total


def _severity(rules: FmecaRules, defect: Defect, rates: ArrayLike) -> NDArray[np.float64]:
    if defect.severity is not None:
        return np.full(np.shape(rates), float(defect.severity))
    return rank(rates, _bands(rules, defect))


def _bands(rules: FmecaRules, defect: Defect) -> list[Band]:
    return rules.safety_severity if defect.kind == "safety" else rules.performance_severity


def _defect_row(
    rules: FmecaRules, name: str, rates: pd.DataFrame, inspected: int, module_years: float
) -> dict[str, Any]:
    defect, means = rules.defects[name], rates.mean()
    cnf = 1000 * len(rates) / module_years
    ranks: dict[str, Any] = rank_defect(rules, name, cnf, means[rate_key("pmax")])
    worst = ranks["severity"] or max(band.rank for band in _bands(rules, defect))
    by_parameter = {
        f"rpn_{x}": rank_defect(rules, name, cnf, means[rate_key(x)])["rpn"]
        if defect.kind == "performance"
        else None
        for x in ("isc", "voc", "ff")
    }
    return {
        "defect": name,
        "kind": defect.kind,
        "count": len(rates),
        "traced": int(rates[rate_key("pmax")].count()),
        "affected_pct": 100 * len(rates) / inspected,
        "cnf_per_1000": cnf,
        **{f"mean_{key}": float(mean) for key, mean in means.items()},
        **ranks,
        "rpn_at_most": worst * ranks["occurrence"] * ranks["detection"],
        **by_parameter,
        "severity_assumed": defect.assumed,
    }
