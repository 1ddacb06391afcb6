"""From a file to rows of cells, whatever its encoding, delimiter or workbook format."""

import codecs
import csv
import io
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from analysis.errors import InputError

__all__ = ["Grid", "ReadOptions", "read_grids", "read_text"]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a file leaves open. None is "find out"."""

    decimal: Literal[".", ","] | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. `rows[0]` is its row 1; a workbook's cells keep their types."""

    source: str
    rows: list[list[Any]]


def read_text(path: Path, encoding: str | None = None) -> str:
    """Return a file's text, going by its byte-order mark or else its content."""
    return _decode(_read_bytes(path), str(path), encoding)


def read_grids(path: Path, options: ReadOptions | None = None) -> list[Grid]:
    """Return a text file's one grid, or one for each sheet of a workbook."""
    options = options or ReadOptions()
    data = _read_bytes(path)
    if data.startswith(_WORKBOOK_STARTS):
        return _sheets(data, path, options.sheet)
    text = _decode(data, str(path), options.encoding)
    try:
        return [Grid(str(path), _split(text, options.delimiter or _delimiter(text)))]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from error


def _read_bytes(path: Path) -> bytes:
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error


def _decode(data: bytes, source: str, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not (encoding or marked) and b"\0" in data[:200]:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or marked or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding or marked:
            raise InputError(f"{source} is not {encoding or marked} text: {error}") from error
    return data.decode("cp1252", errors="replace")


def _split(text: str, delimiter: str) -> list[list[str]]:
    return list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))


def _delimiter(text: str) -> str:
    """Pick the one that gives most rows the same width. Commas, maybe decimal, come last."""

    def agreeing_rows(delimiter: str) -> int:
        widths = Counter(len(row) for row in _split(text[:50_000], delimiter) if len(row) > 1)
        return max(widths.values(), default=0)

    return max("\t;|,", key=agreeing_rows) if any(x in text for x in "\t;|") else ","


def _sheets(data: bytes, path: Path, wanted: str | None) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if wanted not in (None, *book.sheet_names):
            raise InputError(f"{path} has no sheet {wanted!r}, only {book.sheet_names}")
        return [
            Grid(
                f"{path}, sheet {name!r}",
                book.get_sheet_by_name(name).to_python(skip_empty_area=False),
            )
            for name in book.sheet_names
            if wanted in (None, name)
        ]
    except CalamineError as error:
        raise InputError(f"{path} is not a workbook that can be read: {error}") from error
