"""Sorting modules into groups by any column, and each group's medians."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

from analysis.errors import InputError, did_you_mean
from analysis.iv.survey.checklist import ANSWERS, COLUMNS, DEFECTS, QUANTITIES
from analysis.iv.survey.climate import zone_name
from analysis.iv.survey.labels import label_key, natural
from analysis.iv.survey.modules import CATEGORIES
from analysis.iv.survey.statistics import median_interval
from analysis.tables.columns import plain

__all__ = ["NOT_STATED", "describe_group", "find_column", "has_label", "split", "usual_columns"]

NOT_STATED = "(not stated)"

_Record = Mapping[str, Any]
_USUAL = ("climate_zone", CATEGORIES[0], "age_years", *CATEGORIES[1:], "defects")
_OWN = ("site", "module_id", "material", "date", "rated_pmax_w", "against", "procedure")
_KEYS = (*_USUAL, *_OWN, *ANSWERS, *DEFECTS, "installation_score", "champion")
_AGE_BAND_YEARS = 5


def find_column(name: str, modules: Sequence[_Record]) -> str:
    """Return the key that the user means, by our name, an alias or the table's own header."""
    others = list(dict.fromkeys(header for module in modules for header in module["other"]))
    ours = [column.name for column in COLUMNS if column.match(name) is not None]
    keys = [*_KEYS, *others]
    short = [key for key in keys if plain(key.partition("(")[0]) == plain(name)]
    exact = [key for key in keys if plain(key) == plain(name)]
    found = next((key for key in (*exact, *ours, *short) if key in keys), None)
    filled = [key for key in keys if _is_filled(key, modules)]
    if found not in filled:
        raise InputError(
            f"no module has a value under {name!r}.{did_you_mean(name, filled)} "
            f"The columns are {', '.join(filled)}"
        )
    return str(found)


def usual_columns(modules: Sequence[_Record]) -> list[str]:
    """Return those of the survey's own groupings that the data allow."""
    return [key for key in _USUAL if _is_filled(key, modules)]


def has_label(module: _Record, column: str, label: str) -> bool:
    """Say whether the module is in this group."""
    wanted = label_key(zone_name(label) if column == "climate_zone" else label)
    return wanted in map(label_key, _labels(module, column))


def split(modules: Sequence[_Record], column: str) -> dict[str, list[_Record]]:
    """Return the groups in natural order, each under its commonest spelling."""
    members: dict[str, list[_Record]] = defaultdict(list)
    spellings: dict[str, Counter[str]] = defaultdict(Counter)
    for module in modules:
        for key, label in {label_key(x): x for x in _labels(module, column)}.items():
            members[key].append(module)
            spellings[key][label] += 1
    named = {spellings[key].most_common(1)[0][0]: group for key, group in members.items()}
    return {
        name: named[name] for name in sorted(named, key=lambda x: (x == NOT_STATED, natural(x)))
    }


def describe_group(modules: Sequence[_Record]) -> dict[str, Any]:
    """Return the counts and medians. Those of crystalline modules also stand apart."""
    rated = [x for x in modules if not math.isnan(x["pmax_rate_pct_yr"])]
    wafers = [x for x in modules if x["material"] == "crystalline"]
    # The score is an installation's, so a site counts once however many modules it has.
    scored = {(x["site"] or id(x), x["installation_score"]) for x in modules}
    scores = [score for _, score in scored if score is not None]
    return {
        "modules": len(modules),
        "count": len(rated),
        "sites": len({x["site"] for x in rated if x["site"]}),
        **_medians(modules),
        "crystalline": _medians(wafers) if wafers else None,
        "isc_loss_pct": median_interval([x["isc_loss_pct"] for x in modules]).median,
        "rs_ohm": median_interval([x["rs_ohm"] for x in modules]).median,
        "installation_score": {"mean": fmean(scores), "min": min(scores), "max": max(scores)}
        if scores
        else None,
    }


def _medians(modules: Sequence[_Record]) -> dict[str, Any]:
    keys = ("count", "median_pct_yr", "low_pct_yr", "high_pct_yr")
    found = {x: median_interval([m[f"{x}_rate_pct_yr"] for m in modules]) for x in QUANTITIES}
    return {name: dict(zip(keys, median, strict=True)) for name, median in found.items()}


def _is_filled(column: str, modules: Sequence[_Record]) -> bool:
    return any(_labels(module, column) != [NOT_STATED] for module in modules)


def _labels(module: _Record, column: str) -> list[str]:
    """Return the groups of one module. Only by its defects can it be in several."""
    where = (
        module["inspection"]
        if column in DEFECTS
        else module
        if column in _KEYS
        else module["other"]
    )
    value = where.get(column)
    if isinstance(value, list):
        return value or ["no defect"]
    if value is None or value == "" or value != value:
        return [NOT_STATED]
    if column == "age_years":
        low = _AGE_BAND_YEARS * math.floor(value / _AGE_BAND_YEARS)
        return [f"{low} to under {low + _AGE_BAND_YEARS} years"]
    if isinstance(value, bool):
        return ["yes" if value else "no"]
    return [f"{value:g}" if isinstance(value, float) else str(value)]
