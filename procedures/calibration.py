"""Putting what is known of the instruments' accuracy into the run, which must stand alone."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any

from drivers.accuracy import ErrorLimit
from drivers.instrument import Instrument
from drivers.published_accuracy import published_accuracy
from drivers.roles.meters import Meter, PowerMeter
from drivers.roles.sources import Source
from procedures.log import Column, Log, Table
from procedures.rig import Rig
from procedures.wiring import QUANTITIES, Wiring

__all__ = ["ACCURACY", "CALIBRATION", "log_accuracy", "warn_overdue"]

_PERCENTAGES = ("reading_pct", "range_pct", "power_factor_pct", "drift_pct")

ACCURACY = Table(
    "accuracy",
    (
        Column("instrument", "text"),
        Column("quantity", "text"),
        Column("origin", "text", source="bench file, published or unknown"),
        Column("range", source="the range that the row is for; NaN for any"),
        Column("full_scale", source="a source's rating"),
        *(Column(name, unit="%") for name in _PERCENTAGES),
        Column("offset", source="in the unit of the quantity"),
        Column("k", unit="1", source="NaN for limits"),
    ),
)
CALIBRATION = Table(
    "calibration",
    (
        Column("instrument", "text"),
        Column("asset_id", "text"),
        Column("input", "text", source="the channel or shunt in use"),
        Column("calibrated", "text"),
        Column("due", "text"),
        Column("overdue", "int"),
    ),
)


def warn_overdue(rig: Rig, log: Log) -> None:
    """Say at once, and beside the results, which calibrations have run out on the run's day."""
    for instrument in rig.instruments.values():
        if overdue := instrument.options.overdue(_today(log)):
            for kind in ("warning", "caveat"):
                log.event(kind, f"{instrument.name}: {overdue}")


def log_accuracy(wiring: Wiring, log: Log, *, ac: bool) -> None:
    """Log the limits of error of all that the two powers depend on, and the calibration dates."""
    for side in ("dc", "out"):
        for row in _side_rows(wiring, side, ac=ac and side == "out"):
            log.add(ACCURACY, row)
    for meter in dict.fromkeys(filter(None, (*wiring.meters.values(), wiring.harmonics))):
        log.add(CALIBRATION, _calibration_row(meter, _today(log)))


def _today(log: Log) -> date:
    return datetime.fromtimestamp(log.utc(), UTC).date()


def _side_rows(wiring: Wiring, side: str, *, ac: bool) -> Iterator[dict[str, Any]]:
    power, shunt = f"p_{side}_w", f"shunt_{side}_v"
    meter = wiring.meters.get(power)
    # A DC readback is specified by voltage and current. True power on AC is not their product.
    if meter and (ac or isinstance(meter, PowerMeter) or meter.options.accuracy.power_w):
        yield from _rows(meter, power, ac=ac)
        return
    for quantity in (f"v_{side}_v", shunt if shunt in wiring.meters else f"i_{side}_a"):
        yield from _rows(wiring.meters[quantity], quantity, ac=ac)
    if meter := wiring.meters.get(shunt):
        tolerance = meter.options.accuracy.shunt_tolerance_pct
        limit = None if tolerance is None else ErrorLimit(reading_pct=tolerance)
        yield _row(meter, f"shunt_{side}_ohm", "bench file", limit)


def _rows(meter: Meter, quantity: str, *, ac: bool) -> Iterator[dict[str, Any]]:
    channel = QUANTITIES[quantity][0].replace("shunt_v", "voltage_v")
    stated = getattr(meter.options.accuracy, channel)
    limits = stated or getattr(published_accuracy(meter, ac=ac), channel)
    rating = getattr(meter.ratings, channel) if isinstance(meter, Source) else math.nan
    for limit in limits or [None]:
        row = _row(meter, quantity, "bench file" if stated else "published", limit)
        yield row | {"full_scale": rating}


def _row(meter: Meter, quantity: str, origin: str, limit: ErrorLimit | None) -> dict[str, Any]:
    return {
        **dict.fromkeys((column.name for column in ACCURACY.columns), math.nan),
        "instrument": meter.name,
        "quantity": quantity,
        "origin": origin if limit else "unknown",
        **(limit.model_dump(exclude_none=True) if limit else {}),
    }


def _calibration_row(instrument: Instrument, day: date) -> dict[str, Any]:
    options = instrument.options
    inputs = options.model_dump(include={"channel", "phase", "shunt_ohm"}, exclude_none=True)
    return {
        "instrument": instrument.name,
        "asset_id": options.asset_id,
        "input": ", ".join(f"{key} {value}" for key, value in sorted(inputs.items())),
        "calibrated": str(options.calibrated or ""),
        "due": str(options.due or ""),
        "overdue": bool(options.overdue(day)),
    }
