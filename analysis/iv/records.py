"""Results as plain records, in the form that JSON output has."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analysis.iv.flags import FLAGS
from analysis.iv.options import AnalysisOptions

__all__ = ["LISTED", "Tally", "records"]

LISTED = 200


def records(results: pd.DataFrame, options: AnalysisOptions) -> Iterator[dict[str, Any]]:
    """Return the rows of `analyze_curves`, with None for NaN and the translation nested.

    It is under `stc` only if that is the target, and else under `translated`.
    """
    own = [name for name in results if name != "procedure" and not name.startswith("stc_")]
    nested = ["procedure", *(name for name in results if name.startswith("stc_"))]
    keys = [name.removeprefix("stc_") for name in nested]
    for cells, moved in zip(_rows(results, own), _rows(results, nested), strict=True):
        record = dict(zip(own, cells, strict=True))
        record["stc"] = None
        translation = dict(zip(keys, moved, strict=True)) if moved[0] else None
        record["stc" if options.targets_stc else "translated"] = translation
        yield record


def _rows(results: pd.DataFrame, names: list[str]) -> Iterator[tuple[Any, ...]]:
    columns = []
    for name in names:
        column = results[name]
        if column.dtype.kind == "f":
            column = column.astype(object).where(column.abs() < float("inf"), None)
        columns.append(column.tolist())
    return zip(*columns, strict=True)


@dataclass
class Tally:
    """Counts over any number of curves, and the first `LISTED` of them in full."""

    options: AnalysisOptions
    listed: list[dict[str, Any]] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    flags: Counter[str] = field(default_factory=Counter)
    procedures: Counter[str] = field(default_factory=Counter)

    def add(self, results: pd.DataFrame) -> None:
        """Count some rows of `analyze_curves`."""
        self.listed += records(results.head(LISTED - len(self.listed)), self.options)
        self.counts["curve"] += len(results)
        self.counts.update(
            {x: int(results[x].sum()) for x in {"trusted", "simulated"} & {*results}}
        )
        self.flags.update(flag for flags in results["flags"].tolist() for flag in flags)
        self.procedures.update(filter(None, results["procedure"].tolist()))

    def summary(self) -> dict[str, Any]:
        """Return the counts, the target and the listed curves."""
        return {
            "curve_count": self.counts["curve"],
            "trusted_count": self.counts["trusted"],
            "translated_count": self.procedures.total(),
            "flag_counts": {name: self.flags[name] for name in FLAGS if self.flags[name]},
            "procedure_counts": dict(sorted(self.procedures.items())),
            "target_irradiance_w_m2": self.options.target_irradiance_w_m2,
            "target_temperature_c": self.options.target_temperature_c,
            "curves": self.listed,
        }
