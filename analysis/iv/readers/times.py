"""Dates and times in cells, as seconds since 1970 UTC."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from analysis.errors import InputError
from analysis.iv.curve import Floats
from analysis.tables.dates import find_date_order, to_date

__all__ = ["seconds_of", "zone_of"]

_OFFSET = re.compile(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?")


def zone_of(name: str) -> tzinfo:
    """Return the zone of a name such as Asia/Kolkata, or of an offset such as +05:30."""
    if name == "UTC":
        return UTC
    try:
        if parts := _OFFSET.fullmatch(name):
            offset = timedelta(hours=int(parts[2]), minutes=int(parts[3] or 0))
            return timezone(-offset if parts[1] == "-" else offset)
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"{name!r} is no time zone. Write Asia/Kolkata or +05:30") from error


def seconds_of(
    cells: Sequence[object], order: str | None, usual: str | None, zone: str, source: object
) -> Floats:
    """Read one column of times, with NaN for an empty cell. `usual` settles a doubtful order."""
    local = zone_of(zone)
    try:
        # With slashes, a file that is usually day first may have been saved in the United States.
        doubtful = usual == "dmy" and any("/" in str(cell) for cell in cells)
        order = order or find_date_order(cells) or (None if doubtful else usual)
        moments = [to_date(cell, order) for cell in cells]
    except ValueError as error:
        raise InputError(f"{source}: {error}") from error
    return np.array(
        [x.replace(tzinfo=x.tzinfo or local).timestamp() if x else math.nan for x in moments], float
    )
