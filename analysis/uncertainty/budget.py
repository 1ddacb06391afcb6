"""Adding up errors that several figures may share.

Each independent error has a name, and a figure's terms say how far one standard uncertainty of
each would move it, with its sign. Terms of one name add linearly, which is full correlation; the
names then add in quadrature. A term of NaN or None is one whose size is unknown.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

__all__ = [
    "COVERAGE_FACTOR",
    "SCATTER",
    "Terms",
    "budget",
    "combine",
    "in_words",
    "is_known",
    "uncertainty_text",
]

COVERAGE_FACTOR = 2
SCATTER = "scatter"
"""The name of the type A term. Others are `instrument/quantity/kind`, then perhaps `/range`."""

Terms = dict[str, float]

_QUANTITIES = {
    "v_dc_v": "DC voltage",
    "i_dc_a": "DC current",
    "p_dc_w": "DC power",
    "shunt_dc_v": "DC shunt voltage",
    "shunt_dc_ohm": "DC shunt",
    "v_out_v": "output voltage",
    "i_out_a": "output current",
    "p_out_w": "output power",
    "shunt_out_v": "output shunt voltage",
    "shunt_out_ohm": "output shunt",
}
_KINDS = {
    "reading": "share of reading",
    "range": "share of range",
    "power_factor": "effect of power factor",
}


def is_known(value: float | None) -> bool:
    """Whether it is a number: a summary has None where a calculation has NaN."""
    return value is not None and not math.isnan(value)


def combine(parts: Iterable[tuple[float, Mapping[str, float | None]]]) -> Terms:
    """Return the terms of a weighted sum of figures, given as (weight, terms)."""
    total: Terms = defaultdict(float)
    for weight, terms in parts:
        for name, value in terms.items():
            total[name] += math.nan if value is None else weight * value
    return dict(total)


def budget(terms: Mapping[str, float]) -> dict[str, Any]:
    """Return `expanded`, the `terms` from the `largest` down, and those that are `unknown`."""
    variances: dict[str, float] = defaultdict(float)
    unknown: dict[str, None] = {}
    for name, value in terms.items():
        if is_known(value):
            variances[in_words(name)] += value**2
        else:
            unknown[in_words(name)] = None
    total = sum(variances.values())
    rows = [
        {"name": name, "standard": math.sqrt(variance), "share_pct": 100 * variance / total}
        for name, variance in sorted(variances.items(), key=lambda item: -item[1])
        if variance > 0
    ]
    return {
        "expanded": COVERAGE_FACTOR * math.sqrt(total) if rows else None,
        "largest": rows[0]["name"] if rows else None,
        "terms": rows,
        "unknown": list(unknown),
    }


def uncertainty_text(expanded: float, decimals: int) -> str:
    """Write an uncertainty, and never as zero."""
    return f"{max(expanded, 10**-decimals):.{decimals}f}"


def in_words(name: str) -> str:
    """Return a term's name for a reader. The ranges of one input share a name."""
    if name.count("/") < 2:
        return "Scatter of the readings"
    instrument, quantity, kind, *_ = name.split("/")
    return f"{instrument}: {_QUANTITIES[quantity]}, {_KINDS.get(kind, kind)}"
