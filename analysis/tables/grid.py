"""From a file to rows of cells, whatever its encoding, delimiter or workbook format."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.tables import limits
from analysis.tables.decoding import is_workbook, read_bytes, read_text
from analysis.tables.delimited import Delimited, split_ways
from analysis.tables.options import ReadOptions

__all__ = ["Grid", "ReadOptions", "open_sheets", "read_grids", "read_text"]


@dataclass(frozen=True)
class Grid:
    """A text file or one sheet. `rows[0]` is its row 1; a workbook's cells keep their types."""

    source: str
    rows: list[list[Any]]
    sheet: str = ""

    @property
    def head(self) -> list[list[Any]]:
        """The rows in which a header is looked for, and a few more."""
        return self.rows[: limits.HEADER_ROWS + 20]


def read_grids(
    path: Path, options: ReadOptions | None = None, *, max_rows: int | None = None
) -> list[Grid]:
    """Return a text file's one grid, or one for each sheet. `max_rows` gives only their tops."""
    sheets = open_sheets(path, options or ReadOptions())
    if isinstance(text := sheets[0], Delimited):
        if max_rows is None and b'"' in text.data:
            text.check_quotes()
        return [Grid(text.source, text.rows(max_rows))]
    return [Grid(x.source, x.rows[:max_rows], x.sheet) for x in sheets if isinstance(x, Grid)]


def open_sheets(path: Path, options: ReadOptions) -> list[Grid] | list[Delimited]:
    """Return a workbook's sheets, or the ways to split a text file."""
    data = read_bytes(path)
    if not is_workbook(data):
        return split_ways(data, str(path), options)
    from analysis.tables.workbooks import read_sheets

    sheets = read_sheets(data, str(path), options.sheet)
    return [Grid(f"{path}, sheet {name!r}", rows, name) for name, rows in sheets.items()]
