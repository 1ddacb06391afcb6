"""From cells to numbers, text, flags and dates. A cell that does not fit raises ValueError."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime

__all__ = ["find_decimal", "to_date", "to_flag", "to_number", "to_text"]

_EMPTY = {"", "na", "n/a", "nan", "-", "null"}
_FLAGS = {
    **dict.fromkeys(("1", "y", "yes", "true", "x"), True),
    **dict.fromkeys(("", "0", "n", "no", "false"), False),
}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|\d{{1,3}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,2})?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def to_text(cell: object) -> str:
    """Return the cell as its sheet shows it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return " ".join(str(cell).replace("−", "-").split())


def find_decimal(cells: Iterable[object]) -> str:
    """Return the decimal mark that these cells use, or raise if they leave it open."""
    doubtful = ""
    for cell in cells:
        text = to_text(cell).rstrip("% ") if isinstance(cell, str) else ""
        fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
        if len(fits) == 1:
            return fits[0]
        if "," in text and _GROUPED.fullmatch(text):
            doubtful = text
    if doubtful:
        raise ValueError(f"{doubtful!r} can be read in two ways. Give --decimal . or --decimal ,")
    return "."


def to_number(cell: object, decimal: str) -> float:
    """Return the number, or NaN for an empty cell."""
    if isinstance(cell, int | float):
        return float(cell)
    text = to_text(cell)
    if text.casefold() in _EMPTY:
        return math.nan
    if not _NUMBER[decimal].fullmatch(text):
        raise ValueError(f"{text!r} is not a number with the decimal mark {decimal!r}")
    return float(re.sub(rf"[^\d{decimal}eE+-]", "", text).replace(",", "."))


def to_flag(cell: object) -> bool:
    """Read yes, no, x, 1, 0 or an empty cell."""
    try:
        return _FLAGS[to_text(cell).casefold()]
    except KeyError:
        raise ValueError(f"{cell!r} is neither yes nor no") from None


def to_date(cell: object) -> datetime | None:
    """Read a workbook's date or ISO 8601 text, or return None for an empty cell."""
    if isinstance(cell, date):
        return datetime.fromisoformat(cell.isoformat())
    text = to_text(cell)
    return None if text.casefold() in _EMPTY else datetime.fromisoformat(text)
