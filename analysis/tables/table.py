"""Finding a table's header, and reading the wanted columns under it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.errors import InputError
from analysis.tables.cells import find_decimal, to_date, to_flag, to_number, to_text
from analysis.tables.columns import Column
from analysis.tables.grid import Grid, ReadOptions, read_grids

__all__ = ["Table", "read_table"]

_HEADER_ROWS = 50


@dataclass(frozen=True)
class Table:
    """The wanted columns that were found, under our names and in our units.

    Both frames are indexed by the row's number in the file. `others` has the remaining columns
    as text, under their own headers, and `units` the unit that each wanted header stated.
    """

    source: str
    frame: pd.DataFrame
    others: pd.DataFrame
    units: dict[str, str]

    def error(self, row: int, problem: str) -> InputError:
        """Return an error that names the file, the sheet and the row."""
        return InputError(f"{self.source}, row {row}: {problem}")


def read_table(path: Path, columns: Sequence[Column], options: ReadOptions | None = None) -> Table:
    """Read `columns` from the sheet and header row that hold most of them."""
    options = options or ReadOptions()
    grid, header = _find_header(path, read_grids(path, options), columns)
    headers = [to_text(cell) for cell in grid.rows[header]]
    found = _assign(grid.source, headers, columns)
    body = _body(grid, header)
    numeric = [index for index, (column, _) in found.items() if column.kind == "number"]
    try:
        decimal = options.decimal or find_decimal(row[i] for row in body.values() for i in numeric)
    except ValueError as error:
        raise InputError(f"{grid.source}: {error}") from error
    values, units = {}, {}
    for index, (column, unit) in found.items():
        cells = {number: row[index] for number, row in body.items()}
        values[column.name], units[column.name] = _read(grid.source, cells, column, unit, decimal)
    others = {
        name: [to_text(row[index]) for row in body.values()]
        for index, name in enumerate(headers)
        if name and index not in found
    }
    rows = list(body)
    return Table(grid.source, pd.DataFrame(values, rows), pd.DataFrame(others, rows), units)


def _find_header(path: Path, grids: list[Grid], columns: Sequence[Column]) -> tuple[Grid, int]:
    best: list[tuple[int, Grid, int]] = []
    for grid in grids:
        scores = [
            sum(any(column.match(cell) is not None for cell in row) for column in columns)
            for row in grid.rows[:_HEADER_ROWS]
        ]
        if any(scores):
            best.append((max(scores), grid, scores.index(max(scores))))
    if not best:
        names = ", ".join(column.name for column in columns)
        raise InputError(f"{path} has no header row with any of these columns: {names}")
    top = [entry for entry in best if entry[0] == max(score for score, _, _ in best)]
    if len(top) > 1:
        raise InputError(f"{top[0][1].source} and {top[1][1].source} both fit. Give --sheet NAME")
    return top[0][1:]


def _assign(
    source: str, headers: list[str], columns: Sequence[Column]
) -> dict[int, tuple[Column, str]]:
    found: dict[int, tuple[Column, str]] = {}
    for column in columns:
        matches = {i: unit for i, x in enumerate(headers) if (unit := column.match(x)) is not None}
        if len(matches) > 1:
            both = " and ".join(repr(headers[index]) for index in matches)
            raise InputError(f"{source}: {both} each mean {column.name}. Rename or remove one")
        if column.required and not matches:
            raise InputError(f"{source} needs a column `{column.name}`, but has only {headers}")
        found |= {index: (column, unit) for index, unit in matches.items()}
    return found


def _body(grid: Grid, header: int) -> dict[int, list[Any]]:
    width = len(grid.rows[header])
    body = {}
    for number, row in enumerate(grid.rows[header + 1 :], start=header + 2):
        if any(map(to_text, row[width:])):
            raise InputError(f"{grid.source}, row {number} has more cells than the header has")
        if any(map(to_text, row)):
            body[number] = row + [""] * (width - len(row))
    if not body:
        raise InputError(f"{grid.source} has a header, but no rows under it")
    return body


def _read(
    source: str, cells: dict[int, Any], column: Column, unit: str, decimal: str
) -> tuple[list[Any], str]:
    if "%" in column.units and all(to_text(x).endswith("%") for x in cells.values() if x != ""):
        cells, unit = {row: to_text(cell).rstrip("% ") for row, cell in cells.items()}, "%"
    if (factor := column.factor(unit)) is None:
        known = ", ".join(column.units)
        raise InputError(f"{source}: {column.name} cannot be in {unit!r}. Use one of {known}")
    converters: dict[str, Callable[[Any], Any]] = {
        "number": lambda cell: to_number(cell, decimal) * factor,
        "text": to_text,
        "flag": to_flag,
        "date": to_date,
    }
    values = []
    for row, cell in cells.items():
        try:
            values.append(converters[column.kind](cell))
        except ValueError as error:
            raise InputError(f"{source}, row {row}, {column.name}: {error}") from error
    return values, unit
