"""The number formats that change what a cell means: 0.95 shown as 95%, and 12 shown as 0012."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from analysis.tables.cells import Percent

__all__ = ["Change", "Changes", "change_for", "percent", "showing"]

Change = Callable[[Any], Any]
# For each sheet's name: row, column (both from 0), and what to do with the value there.
Changes = dict[str, list[tuple[int, int, Change]]]

_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')


def change_for(code: str) -> Change | None:
    """Return what a format code such as `0.0%` does to a value, or None if it is only looks."""
    if "%" in _LITERAL.sub("", code):
        return percent
    if re.fullmatch("00+", code):
        return partial(_padded, len(code))
    return None


def percent(value: Any) -> Any:
    """Mark a number as one that is shown as a percentage."""
    return Percent(value) if type(value) in (int, float) else value


def showing(text: str) -> Change:
    """Return the change that puts this text in a value's place."""
    return lambda _: text


def _padded(digits: int, value: Any) -> Any:
    return f"{int(value):0{digits}d}" if type(value) in (int, float) and value % 1 == 0 else value
