"""The WT210's replies, taken apart."""

from collections.abc import Collection

from drivers.roles.meters import Harmonics
from drivers.values import parse_number
from drivers.yokogawa.replies import check_thd, split_fields

__all__ = ["parse_harmonics", "parse_values"]

# The meter answers in this order, whatever order the items were switched on in.
_ITEM_ORDER = (
    *("V", "A", "W", "VA", "VAR", "PF", "DEGR", "VHZ", "AHZ"),
    *("WH", "WHP", "WHM", "AH", "AHP", "AHM", "TIME"),
)
_ORDERS = 50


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
    check_thd(thd_v, volts)
    check_thd(thd_i, amps)
    return Harmonics(thd_v, thd_i, total_a, amps[0], tuple(volts), tuple(amps))


def _numbers(reply: str, count: int) -> list[float]:
    return [parse_number(field) for field in split_fields(reply, count)]
