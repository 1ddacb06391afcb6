"""A whole FMECA, from the two sheets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.errors import InputError
from analysis.risk.findings import name_keys, refuse, rows_where, some
from analysis.risk.fmeca.correlation import correlate
from analysis.risk.fmeca.degradation import degradation, rate_key
from analysis.risk.fmeca.inspection import Inspection
from analysis.risk.fmeca.iv_sheet import IvSheet
from analysis.risk.fmeca.modules import MAX_AGE_YEARS
from analysis.risk.fmeca.rpn import defect_rows, module_rpn
from analysis.risk.fmeca.rules import FmecaRules
from analysis.risk.ranks import settled

__all__ = ["Fmeca", "fmeca"]

_PMAX_RATE = rate_key("pmax")
_SAME_AGE = 0.02


@dataclass(frozen=True)
class Fmeca:
    """`summary` has the totals, `defects`, `split` and `correlation`; `modules` a row a module."""

    summary: dict[str, Any]
    modules: pd.DataFrame


def fmeca(
    iv: IvSheet, inspection: Inspection, rules: FmecaRules, age_years: float | None = None
) -> Fmeca:
    """Rank a plant's defects and modules. `age_years` replaces the ages in the sheets."""
    if age_years is not None and not 0 < age_years <= MAX_AGE_YEARS:
        raise InputError(f"--age must be over 0, up to {MAX_AGE_YEARS} years, not {age_years:g}")
    modules, warnings = _join(iv, inspection, rules, age_years)
    marks = inspection.marks.set_axis(name_keys(inspection.modules["module"]))
    inspected = modules[modules["inspected"]]
    defects = defect_rows(rules, inspected, marks)
    modules["rpn"] = pd.Series(
        module_rpn(rules, inspected[_PMAX_RATE], marks, defects), marks.index
    )
    _classify(modules, marks, rules)
    studied = modules.index[modules["in_correlation"]]
    summary = {
        **_totals(defects),
        "inspected": len(inspected),
        "traced": int(inspected["traced"].sum()),
        "age_years": float(inspected["age_years"].mean()),
        "defects": defects,
        "absent_defects": [name for name, has in marks.items() if not has.any()],
        "not_inspected_defects": [name for name in rules.defects if name not in marks],
        "split": _split(modules["class"]),
        "replace": int(modules["replace"].sum()),
        "warranty_claims": int(modules["warranty_claim"].sum()),
        "warranty_pct_per_year": rules.warranty_pct_per_year,
        "outlier_pct_per_year": rules.outlier_pct_per_year,
        "technology": rules.technology,
        "correlation": correlate(modules.loc[studied], marks.loc[studied]),
        "simulated": iv.simulated or inspection.simulated,
        "warnings": [
            *(x for y in (iv, inspection) for x in (*y.reader_warnings, *y.warnings)),
            *warnings,
            *_unranked(defects),
        ],
    }
    return Fmeca(summary, modules.reset_index(drop=True))


def _join(
    iv: IvSheet, inspection: Inspection, rules: FmecaRules, age_years: float | None
) -> tuple[pd.DataFrame, list[str]]:
    """Return the inspected modules in their order, then those that were only traced."""
    seen = inspection.modules.set_axis(name_keys(inspection.modules["module"]))
    points = iv.frame.set_axis(name_keys(iv.frame["module"]))
    unmatched = pd.Series(~points.index.isin(seen.index), iv.frame.index)
    names = some([repr(name) for name in iv.frame["module"][unmatched]])
    problem = f"{names} not found in {inspection.source}"
    if unmatched.all():
        refuse(rows_where(iv.source, unmatched, f"{problem}. The sheets must name modules alike"))
    warnings = rows_where(iv.source, unmatched, f"{problem}, and so left out of all RPN figures")
    if age_years is not None:
        points["age_years"] = seen["age_years"] = age_years
    ratio = points["age_years"] / seen["age_years"].reindex(points.index)
    warnings += rows_where(
        iv.source,
        ((ratio - 1).abs() > _SAME_AGE).set_axis(iv.frame.index),
        f"Age differs from that in {inspection.source}. Rates use this one, and CNF/1000 that",
    )
    warnings += _settle_ages(iv, points, seen)
    modules = pd.concat([seen, points.loc[unmatched.to_numpy(), ["module", "age_years"]]])
    modules["inspected"] = np.arange(len(modules)) < len(seen)
    modules["traced"] = modules.index.isin(points.index)
    rates = degradation(points, rules.technologies[rules.technology])
    return modules.join(points[["pmax_w"]]).join(rates), warnings


def _settle_ages(iv: IvSheet, points: pd.DataFrame, seen: pd.DataFrame) -> list[str]:
    """Give every module an age: its own from either sheet, or else the mean of the others."""
    points["age_years"] = points["age_years"].fillna(seen["age_years"])
    missing = points["age_years"].isna().set_axis(iv.frame.index)
    refuse(rows_where(iv.source, missing, "Age is missing. Fill it in, or give --age YEARS"))
    ages = seen["age_years"].fillna(points["age_years"])
    seen["age_years"] = ages.fillna(ages.mean())
    if ages.notna().all() or ages.max() <= (1 + _SAME_AGE) * ages.min():
        return []
    return [
        f"Ages run from {ages.min():g} to {ages.max():g} years, and {ages.isna().sum()} modules "
        f"have none. These count as {ages.mean():.2f} years old. Add an Age column to the "
        "inspection sheet to settle it"
    ]


def _classify(modules: pd.DataFrame, marks: pd.DataFrame, rules: FmecaRules) -> None:
    unsafe = marks[[name for name in marks if rules.defects[name].kind == "safety"]].any(axis=1)
    rate = settled(modules[_PMAX_RATE])
    modules["replace"] = unsafe.reindex(modules.index, fill_value=False)
    modules["warranty_claim"] = rate > settled(rules.warranty_pct_per_year)
    both = modules["inspected"] & modules["traced"]
    kinds = np.select(
        [modules["replace"], modules["warranty_claim"]], ["safety", "reliability"], "durability"
    )
    modules["class"] = pd.Series(kinds, modules.index).where(both)
    modules["in_correlation"] = (
        both & ~modules["replace"] & (rate <= settled(rules.outlier_pct_per_year))
    )
    names = marks.columns.to_numpy(dtype=object)
    modules["defects"] = pd.Series(["; ".join(names[row]) for row in marks.to_numpy()], marks.index)


def _totals(defects: list[dict[str, Any]]) -> dict[str, Any]:
    def total(key: str, kinds: tuple[str, ...] = ("safety", "performance")) -> int:
        return sum(row[key] or 0 for row in defects if row["kind"] in kinds)

    return {
        "global_rpn": total("rpn"),
        "complete": all(row["rpn"] is not None for row in defects),
        "global_rpn_at_most": total("rpn_at_most"),
        "global_rpn_without_detection": total("rpn_without_detection"),
        "safety_rpn": total("rpn", ("safety",)),
        "performance_rpn": total("rpn", ("performance",)),
        **{f"performance_rpn_{x}": total(f"rpn_{x}") for x in ("isc", "voc", "ff")},
    }


def _split(classes: pd.Series) -> dict[str, dict[str, float]]:
    counts = {x: int((classes == x).sum()) for x in ("safety", "reliability", "durability")}
    return {x: {"modules": n, "share_pct": 100 * n / classes.count()} for x, n in counts.items()}


def _unranked(defects: list[dict[str, Any]]) -> list[str]:
    return [
        f"{row['defect']!r} was seen only on modules that were not traced, so it has no rate"
        + (
            ""
            if row["rpn"]
            else f" and no RPN. The totals lack up to {row['rpn_at_most']}. Trace one such module"
        )
        for row in defects
        if not row["traced"]
    ]
