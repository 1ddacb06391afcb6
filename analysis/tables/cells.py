"""From single cells to text and flags."""

import re
import unicodedata
from datetime import datetime, time

__all__ = ["MISSING", "Percent", "is_blank", "to_flag", "to_text"]

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "-nan", "null", "none", "-", "--", "---", "–", "—"}
)
_YES = ("1", "y", "yes", "true", "x", "×", "✓", "✔", "☑", "ja", "j", "wahr", "oui", "vrai", "sí")
_NO = ("", "0", "n", "no", "false", "-", "–", "—", "☐", "nein", "falsch", "non", "faux")
_FLAGS = {
    **dict.fromkeys((*_YES, "si", "1.0", "1,0"), True),
    **dict.fromkeys((*_NO, "0.0", "0,0"), False),
}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\u200b\u200e\u200f\ufe0f\ufeff]")
# The two ways in which a CSV file tells a spreadsheet that a cell is text.
_GUARDED = re.compile(r"""="([^"]*)"|'([=+\-@].*)""")


class Percent(float):
    """A workbook's number that is shown as a percentage. Its value is the fraction."""


def to_text(cell: object) -> str:
    """Return the cell as its sheet shows it, on one line and without spaces around it."""
    if isinstance(cell, str):
        return _tidy(cell)
    if isinstance(cell, Percent):
        return f"{100 * cell:.15g}%"
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.0f}" if cell.is_integer() else f"{cell:.15g}"
    if isinstance(cell, datetime) and cell.time() == time():
        return str(cell.date())
    return "" if cell is None else str(cell)


def _tidy(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).replace("−", "-")
    text = " ".join(text.split())
    if text.startswith(("=", "'")) and (guarded := _GUARDED.fullmatch(text)):
        return guarded[2] or guarded[1]
    return text


def is_blank(cell: object) -> bool:
    """Say whether the cell shows nothing."""
    return cell == "" or not to_text(cell)


def to_flag(cell: object) -> bool:
    """Read yes, no, x, 1, 0 or an empty cell, or raise ValueError."""
    try:
        return _FLAGS[to_text(cell).casefold()]
    except KeyError:
        raise ValueError(f"{to_text(cell)!r} is neither yes nor no") from None
