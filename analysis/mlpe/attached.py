"""Filling a sweep's gaps from an analyzer's export that was attached to it."""

import math
from typing import Any

import numpy as np
import pandas as pd

__all__ = ["fill_from_attached"]

# Two currents give a distortion only if one meter took both, so they are filled together.
_GROUPS = (
    ("thd_v_pct",),
    ("thd_i_pct",),
    ("i_rms_a", "i_fundamental_a"),
    ("i_orders_a",),
    ("v_orders_v",),
)
_NAMES = [name for group in _GROUPS for name in group]


def fill_from_attached(
    harmonics: pd.DataFrame, attached: pd.DataFrame
) -> tuple[pd.DataFrame, dict[int, list[str]]]:
    """Return the harmonics with the latest attachment's values added, and those names by point.

    What the run measured itself is never replaced.
    """
    if attached.empty:
        return harmonics, {}
    own = harmonics.to_dict("records")
    rows, filled = list(own), {}
    for point, group in attached[attached["attachment"] == attached["attachment"].max()].groupby(
        "point"
    ):
        theirs, ours = group.to_dict("records"), [x for x in own if x["point"] == point]
        gaps = [x for x in _GROUPS if _has(theirs, x) and not _has(ours, x)]
        names = filled[int(point)] = [name for gap in gaps for name in gap]
        blank = {name: () if "orders" in name else math.nan for name in _NAMES}
        rows += [blank | {name: row[name] for name in ("point", *names)} for row in theirs]
    return pd.DataFrame(rows), filled


def _has(rows: list[dict[str, Any]], names: tuple[str, ...]) -> bool:
    return any(all(np.isfinite(row[name]).any() for name in names) for row in rows)
