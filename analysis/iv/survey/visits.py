"""What a module gave at STC on one occasion, from a table's row or from its traces."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from statistics import median
from typing import Any

from analysis.iv.flags import FLAGS
from analysis.iv.options import STC_C, STC_W_M2
from analysis.iv.survey.checklist import QUANTITIES
from analysis.iv.survey.entries import Entry, Moment

__all__ = ["DEGRADATION_FLAGS", "Visit", "ratings", "row_visits", "trace_visits"]

DEGRADATION_FLAGS = ("isc_mismatch", "voc_mismatch")
"""A module that has lost current or voltage raises these, so they do not bar its trace."""

_VISIT_S = 14 * 86400
_AT_STC = {"irradiance_w_m2": (STC_W_M2, 5.0), "temperature_c": (STC_C, 1.0)}


@dataclass(frozen=True)
class Visit:
    """`values` are by quantity. If Pmax is not among them, `why_not` says why.

    `traces` are the analysed rows that were used, or all of them if none could be, and `typical`
    is the one to show.
    """

    moment: Moment | None
    values: Mapping[str, float] = field(default_factory=dict)
    why_not: str = ""
    rs_ohm: float = math.nan
    uncertainty_pct: float = math.nan
    traces: Sequence[Mapping[str, Any]] = ()
    typical: Mapping[str, Any] | None = None
    is_baseline: bool = False


def ratings(values: Mapping[str, Any], prefix: str) -> dict[str, float]:
    """Pick the quantities whose keys start with `prefix`, and add FF if it follows from them."""
    found = {name: values.get(prefix + x.key) for name, x in QUANTITIES.items()}
    known = {name: float(x) for name, x in found.items() if x is not None and math.isfinite(x)}
    if "pmax" in known and known.get("isc") and known.get("voc"):
        known["ff"] = 100 * known["pmax"] / (known["isc"] * known["voc"])
    elif known.get("ff", 100) <= 1:
        known["ff"] *= 100
    return known


def row_visits(entry: Entry) -> Iterator[Visit]:
    """Return the earlier and the present values of a row, where it has them."""
    values = entry.values
    if earlier := ratings(values, "earlier_"):
        yield Visit(values.get("earlier_date"), earlier, is_baseline=True)
    present, why_not = ratings(values, "stc_"), ""
    if not present and (present := ratings(values, "")):
        off = [k for k, (stc, band) in _AT_STC.items() if abs(values.get(k, stc) - stc) > band]
        if off:
            present, why_not = {}, "its values are not at STC. Give its curve, or `stc_pmax_w`"
    if present or why_not:
        yield Visit(values.get("date"), present, why_not, values.get("rs_ohm", math.nan))


def trace_visits(traces: Sequence[Mapping[str, Any]], accepted: Collection[str]) -> list[Visit]:
    """Sort one module's analysed traces into visits of up to two weeks, counted from the last."""
    undated = [x for x in traces if math.isnan(x["time_utc_s"])]
    dated = [x for x in traces if not math.isnan(x["time_utc_s"])]
    batches: list[list[Mapping[str, Any]]] = []
    for trace in sorted(dated, key=lambda x: -x["time_utc_s"]):
        if not batches or batches[-1][0]["time_utc_s"] - trace["time_utc_s"] > _VISIT_S:
            batches.append([])
        batches[-1].append(trace)
    return [_visit(batch, accepted) for batch in (*reversed(batches), undated) if batch]


def _visit(traces: list[Mapping[str, Any]], accepted: Collection[str]) -> Visit:
    def barring(trace: Mapping[str, Any]) -> list[str]:
        doubts = (name for name in trace["flags"] if FLAGS[name].doubt)
        return [name for name in doubts if name not in (*DEGRADATION_FLAGS, *accepted)]

    usable = [x for x in traces if not barring(x) and math.isfinite(x["stc_pmax_w"])]
    # A repeat that came out clean shows that the first was dirt or a misplaced sensor.
    used = [x for x in usable if x["trusted"]] or usable
    time_s = median(x["time_utc_s"] for x in used or traces)
    moment = None if math.isnan(time_s) else Moment(datetime.fromtimestamp(time_s, UTC))
    if not used:
        flags = ", ".join(dict.fromkeys(name for trace in traces for name in barring(trace)))
        notes = (x.rstrip(".") for x in traces[0]["notes"] if x.startswith("Not translated"))
        why_not = f"its traces are in doubt ({flags})" if flags else next(notes, "no translation")
        return Visit(
            moment, why_not=why_not[0].lower() + why_not[1:], traces=traces, typical=traces[0]
        )
    keys = (*(f"stc_{x.key}" for x in QUANTITIES.values()), "rs_ohm", "stc_pmax_uncertainty_pct")
    middle = {key: _median([x[key] for x in used]) for key in keys}
    return Visit(
        moment,
        ratings(middle, "stc_"),
        rs_ohm=middle["rs_ohm"],
        uncertainty_pct=middle["stc_pmax_uncertainty_pct"],
        traces=used,
        typical=min(used, key=lambda x: abs(x["stc_pmax_w"] - middle["stc_pmax_w"])),
    )


def _median(values: list[float]) -> float:
    return median([x for x in values if math.isfinite(x)] or [math.nan])
