"""The WT210's replies, taken apart."""

import math
import re
from collections.abc import Collection

from drivers.roles.meters import Harmonics
from drivers.values import parse_number

__all__ = ["parse_harmonics", "parse_settings", "parse_values"]

# The meter answers in this order, whatever order the items were switched on in.
_ITEM_ORDER = (
    *("V", "A", "W", "VA", "VAR", "PF", "DEGR", "VHZ", "AHZ"),
    *("WH", "WHP", "WHM", "AH", "AHP", "AHM", "TIME"),
)
_HEADER = re.compile(r"^:?[A-Z][A-Z0-9:]* +", re.IGNORECASE)
_ORDERS = 50


def parse_settings(reply: str) -> list[str]:
    """Return the values in a reply to setting queries, with or without headers."""
    return [_HEADER.sub("", field.strip()) for field in reply.split(";")]


def parse_values(reply: str, items: Collection[str]) -> dict[str, float]:
    """Return the enabled `items` by name. TIME, three fields on the wire, is in seconds."""
    names = [name for name in _ITEM_ORDER if name in items]
    numbers = _numbers(reply, len(names) + 2 * ("TIME" in names))
    if "TIME" in names:
        hours, minutes, seconds = numbers[-3:]
        numbers[-3:] = [3600 * hours + 60 * minutes + seconds]
    return dict(zip(names, numbers, strict=True))


def parse_harmonics(reply: str) -> Harmonics:
    """Read the frequency, then THD, total and 50 orders for the voltage and for the current."""
    numbers = _numbers(reply, 1 + 2 * (2 + _ORDERS))
    thd_v, _, *volts = numbers[1 : 3 + _ORDERS]
    thd_i, total_a, *amps = numbers[3 + _ORDERS :]
    _check_thd(thd_v, volts)
    _check_thd(thd_i, amps)
    return Harmonics(thd_v, thd_i, total_a, amps[0], tuple(volts), tuple(amps))


def _numbers(reply: str, count: int) -> list[float]:
    fields = reply.split(",")
    if len(fields) != count:
        raise ValueError(f"expected {count} fields, not {len(fields)}")
    return [parse_number(field) for field in fields]


def _check_thd(thd_pct: float, orders: list[float]) -> None:
    """The field order and THD's unit are a sibling model's, so check them against the orders."""
    if orders[0] > 0:
        expected = 100 * math.hypot(*(x for x in orders[1:] if not math.isnan(x))) / orders[0]
        if abs(thd_pct - expected) > 0.5 + 0.2 * expected:
            raise ValueError(f"THD is {thd_pct:g}, but the orders give {expected:.3g} %")
