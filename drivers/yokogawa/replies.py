"""What the replies of all WT meters have in common."""

import math
import re
from collections.abc import Sequence

__all__ = ["check_thd", "parse_settings", "split_fields"]

_HEADER = re.compile(r"^:?[A-Z][A-Z0-9:]* +", re.IGNORECASE)


def parse_settings(reply: str) -> list[str]:
    """Return the values in a reply to setting queries, with or without headers."""
    return [_HEADER.sub("", field.strip()) for field in reply.split(";")]


def split_fields(reply: str, count: int) -> list[str]:
    """Split a reply that must have `count` values."""
    fields = reply.split(",")
    if len(fields) != count:
        raise ValueError(f"expected {count} fields, not {len(fields)}")
    return fields


def check_thd(thd_pct: float, orders: Sequence[float]) -> None:
    """No capture shows the field order or THD's unit, so check them against the orders."""
    if orders[0] > 0:
        expected = 100 * math.hypot(*(x for x in orders[1:] if not math.isnan(x))) / orders[0]
        if abs(thd_pct - expected) > 0.5 + 0.2 * expected:
            raise ValueError(f"THD is {thd_pct:g}, but the orders give {expected:.3g} %")
