"""How large a table may be. Each limit is checked before the memory for it is taken."""

from analysis.errors import InputError

__all__ = ["check_bytes", "check_shape"]

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 16_384
MAX_TEXT_CELLS = 200_000_000
# A cell that becomes a Python object costs about ten times one that is parsed into an array.
MAX_GRID_CELLS = 30_000_000
MAX_LINE_BYTES = 4_000_000
HEADER_ROWS = 200


def check_bytes(source: str, size: int, state: str = "holds") -> None:
    """Refuse a file, or a workbook's content, that is too large."""
    if size > MAX_BYTES:
        raise InputError(
            f"{source} is too large: it {state} {size / 1e6:,.0f} MB, and the limit is "
            f"{MAX_BYTES / 1e6:,.0f} MB. Split it"
        )


def check_shape(source: str, rows: int, columns: int, max_cells: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, max_cells, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{source} is too large: it spans {count:,} {what}, and the limit is {limit:,}. "
                "Split it, or delete stray cells far outside the table"
            )
