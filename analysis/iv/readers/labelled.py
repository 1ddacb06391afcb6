"""Files that put `label, value` lines above each curve's points: PROVA and Solmetric."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.iv.curve import Curve
from analysis.iv.module import Module
from analysis.iv.readers.source import Row, Source
from analysis.iv.readers.times import seconds_of
from analysis.tables.cells import to_text
from analysis.tables.columns import plain

__all__ = ["read_prova", "read_solmetric"]

_SOLMETRIC_ZONE = re.compile(r"\s*\((?:GMT|UTC)\s*([+-][\d:]+)?\)\s*$")
_SOLMETRIC_NOTES = {
    "measurementnote": "note",
    "projectfile": "project",
    "ofmodulesinstring": "modules_in_string",
    "ofstringsinparallel": "strings_in_parallel",
}


def read_prova(source: Source) -> list[Curve]:
    """Read the PC export of a PROVA 200 or 210, also sold as MECO."""
    rows = source.rows
    starts = [n for n, row in enumerate(rows) if plain(row[0]) == "sampleno"] or [0]
    ends = [*starts[1:], len(rows)]
    samples = [_divide(source, rows[a:b], "vv") for a, b in zip(starts, ends, strict=True)]
    decimal = source.decimal(cell for _, points in samples for row in points for cell in row[:2])
    times = source.times([_text(labels, "datetime") for labels, _ in samples], "dmy")
    return [
        source.curve_in_columns(
            points,
            decimal,
            name=f"{source.path.stem} #{_text(labels, 'sampleno') or 1}",
            time_utc_s=time,
            stated_pmax_w=source.number(_value(labels, "pmaxw"), decimal),
        )
        for (labels, points), time in zip(samples, times, strict=True)
    ]


def read_solmetric(source: Source) -> list[Curve]:
    """Read a Solmetric or Fluke PVA trace. Its model's temperature is not a measured one."""
    labels, points = _divide(source, source.rows, "volts")
    decimal = source.decimal(cell for row in points for cell in row[:2])
    probes = [_value(labels, f"temperaturethermocouple{n}degc") for n in (1, 2)]
    readings = [x for probe in probes if not np.isnan(x := source.number(probe, decimal))]
    model = f"{_text(labels, 'modulemfr')} {_text(labels, 'modulemodel')}".strip()
    curve = source.curve_in_columns(
        points,
        decimal,
        time_utc_s=_solmetric_time(source, labels),
        module_id=_text(labels, "arraylocation"),
        irradiance_w_m2=source.number(_value(labels, "irradiancewm2"), decimal),
        # The second thermocouple is often in the air, so it is only a stand-in.
        temperature_c=readings[0] if readings else np.nan,
        stated_pmax_w=source.number(_value(labels, "pmax"), decimal),
        module=Module(name=model or None),
        metadata={name: y for key, name in _SOLMETRIC_NOTES.items() if (y := _text(labels, key))},
    )
    return [curve]


def _solmetric_time(source: Source, labels: dict[str, Row]) -> float:
    date, time = _text(labels, "measurementdate"), _text(labels, "measurementtime")
    zone = source.options.timezone
    if stated := _SOLMETRIC_ZONE.search(time):
        time, zone = time[: stated.start()], stated[1] or "UTC"
    stamp, order = f"{date} {time}".strip() if date else "", source.options.table.date_order
    return float(seconds_of([stamp], order, "mdy", zone, source.path)[0])


def _divide(source: Source, rows: Sequence[Row], header: str) -> tuple[dict[str, Row], list[Row]]:
    """Return the cells beside each label, and the rows under the one that starts with `header`."""
    labels: dict[str, Row] = {}
    for number, row in enumerate(rows):
        if plain(row[0]) == header:
            return labels, list(rows[number + 1 :])
        labels.setdefault(plain(row[0]), row[1:])
    raise InputError(f"{source.path} has a curve's labels but not its points. Is it cut short?")


def _value(labels: dict[str, Row], key: str) -> Any:
    return next(iter(labels.get(key, ())), None)


def _text(labels: dict[str, Row], key: str) -> str:
    # The programs do not quote commas.
    return ", ".join(map(to_text, labels.get(key, ())))
