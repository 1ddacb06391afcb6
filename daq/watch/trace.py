"""The latest I-V trace, with its key points and flags."""

from typing import Any

import numpy as np
import pandas as pd

from daq.report.blocks import Block, Heading, Note, Tiles, show
from procedures.iv.tables import curves_of

__all__ = ["Trace"]

_Shown = tuple[list[Block], dict[str, Any] | None]
_TILES = {
    "isc_a": ("Isc", ".3f", "A"),
    "voc_v": ("Voc", ".2f", "V"),
    "pmax_w": ("Pmax", ".2f", "W"),
    "ff_pct": ("Fill factor", ".1f", "%"),
    "irradiance_w_m2": ("Irradiance", ".0f", "W/m²"),
    "temperature_c": ("Temperature", ".1f", "°C"),
    "stc_pmax_w": ("Pmax at STC", ".2f", "W"),
}


class Trace:
    """Analyses each trace once."""

    def __init__(self) -> None:
        self._row: dict[str, Any] | None = None
        self._shown: _Shown = [], None

    def describe(self, row: dict[str, Any] | None) -> _Shown:
        """Return the blocks about a stored curve, and the points to draw."""
        if row is not self._row:
            self._row, self._shown = row, _analyze(row) if row else ([], None)
        return self._shown


def _analyze(row: dict[str, Any]) -> _Shown:
    from analysis.iv.analyze import analyze_curves

    curves = curves_of(pd.DataFrame([row]))
    (result,) = analyze_curves(curves).to_dict("records")
    blocks: list[Block] = [
        Heading(f"Latest I-V trace: {row['name']}"),
        Tiles({label: show(result[key], *form) for key, (label, *form) in _TILES.items()}),
        *(Note(text, "info" if result["trusted"] else "warning") for text in result["notes"]),
    ]
    points = {key: np.asarray(row[key]) for key in ("voltage_v", "current_a")}
    return blocks, points if len(points["voltage_v"]) else None
