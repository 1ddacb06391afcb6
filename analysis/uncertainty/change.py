"""The change in a figure between two runs, in which the errors that they share cancel."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from analysis.errors import InputError
from analysis.uncertainty.budget import SCATTER, Terms, budget, combine, in_words, is_known
from analysis.uncertainty.weighting import WEIGHTS, Estimate, at_level, weighted_efficiency

__all__ = ["change"]

_Summary = Mapping[str, Any]
_BY_LEVEL = ("efficiency_pct", "power_factor", "thd_v_pct", "thd_i_pct")


def change(
    pre: _Summary, post: _Summary, quantity: str, load_pct: float | None = None
) -> dict[str, Any]:
    """Return `pre`, `post`, their `delta`, its budget with `expanded` (k = 2), and `notes`.

    `pre` and `post` are summaries of sweeps. A quantity that belongs to a level is taken at
    `load_pct`, by default the highest that both runs have. What is missing is None.
    """
    if quantity not in (*WEIGHTS, *_BY_LEVEL):
        raise InputError(f"{quantity!r} is none of {', '.join((*WEIGHTS, *_BY_LEVEL))}")
    if quantity in WEIGHTS:
        load_pct = None
    elif load_pct is None:
        load_pct = max(_levels(pre, quantity) & _levels(post, quantity), default=None)
    before, after = (_estimate(summary, quantity, load_pct) for summary in (pre, post))
    result = {
        "load_pct": load_pct,
        "pre": before.value if before else None,
        "post": after.value if after else None,
    }
    if not (before and after):
        return result | {"delta": None, **budget({}), "notes": []}
    first, second = _instruments(pre), _instruments(post)
    same = {name for name in first if first[name] == second.get(name)}
    terms, notes = _difference(before.terms, after.terms, same)
    if _voltages(pre) != _voltages(post):
        notes.append("The two runs were not made at the same DC voltages.")
    return result | {"delta": after.value - before.value, **budget(terms), "notes": notes}


def _levels(summary: _Summary, quantity: str) -> set[float]:
    return {point["load_pct"] for point in summary["points"] if is_known(point[quantity])}


def _voltages(summary: _Summary) -> set[str]:
    return {group["dc_level"] for group in summary["by_voltage"]}


def _estimate(summary: _Summary, quantity: str, load_pct: float | None) -> Estimate | None:
    if quantity in WEIGHTS:
        return weighted_efficiency(summary, quantity)
    return None if load_pct is None else at_level(summary, quantity, load_pct)


def _instruments(summary: _Summary) -> dict[str, tuple[Any, ...]]:
    """What must be unchanged for an instrument's errors to be the same in both runs."""
    known = {x["name"]: (x["model"], x["identity"]) for x in summary["instruments"]}
    return {
        x["instrument"]: (*known[x["instrument"]], x["asset_id"], x["input"], x["calibrated"])
        for x in summary["uncertainty"]["calibration"]
    }


def _difference(before: Terms, after: Terms, same: set[str]) -> tuple[Terms, list[str]]:
    # Without a scatter, the share of range is all that stands for noise and resolution.
    offsets_hold = is_known(before[SCATTER]) and is_known(after[SCATTER])

    def is_shared(name: str) -> bool:
        return _owner(name) in same and (offsets_hold or "/range/" not in name)

    drift = {name: x for name, x in (before | after).items() if name.endswith("/drift")}
    unsized = [
        name
        for name, value in before.items()
        if is_shared(name) and name in after and math.isnan(value + after[name])
    ]
    parts = [
        (sign, {name if is_shared(name) else f"{name}/{phase}": value})
        for sign, phase, terms in ((-1, "pre", before), (1, "post", after))
        for name, value in terms.items()
        if name not in drift and name not in unsized
    ]
    owners = {_owner(name) for name in before | after} - {""}
    undrifting = (owners & same) - set(map(_owner, drift))
    return combine(parts) | drift, list(_notes(owners - same, undrifting, unsized))


def _owner(name: str) -> str:
    return name.partition("/")[0] if "/" in name else ""


def _notes(changed: set[str], undrifting: set[str], unsized: list[str]) -> Iterator[str]:
    if changed:
        yield (
            f"The errors of {', '.join(sorted(changed))} do not cancel: the runs do not show the "
            "same instrument with the same calibration."
        )
    if undrifting:
        names = ", ".join(sorted(undrifting))
        yield f"Drift between the runs is left out, as no drift_pct is given for: {names}."
    if unsized:
        names = "; ".join(dict.fromkeys(map(in_words, unsized)))
        yield f"Unknown, and taken to be the same in both runs: {names}."
