"""Rows in memory: checking them against their table, and making frames of them."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from procedures.log import Table

__all__ = ["BATCH_ROWS", "MemoryTables", "batched", "by_column", "cells_of", "concatenate"]

BATCH_ROWS = 20_000


def _integer(value: Any) -> int:
    if not -(2**63) <= (number := int(operator.index(value))) < 2**63:
        raise ValueError(f"{number} does not fit 64 bits")
    return number


_CONVERT: dict[str, Callable[[Any], Any]] = {
    "float": float,
    "int": _integer,
    "text": str,
    "floats": lambda values: list(map(float, values)),
}


def cells_of(table: Table, row: Mapping[str, Any]) -> list[Any]:
    """Return the row's values in the table's order. A row that could not be stored raises now."""
    try:
        if len(row) == len(table.columns):
            return [_CONVERT[column.kind](row[column.name]) for column in table.columns]
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"a row does not fit the table {table.name!r}: {error!r}") from error
    odd = set(row) ^ {column.name for column in table.columns}
    raise ValueError(f"a row and the table {table.name!r} differ in {sorted(odd)}")


def batched(rows: Iterable[list[Any]]) -> Iterator[list[list[Any]]]:
    """Cut rows into lists that are comfortable to hold."""
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH_ROWS)):
        yield batch


def by_column(
    table: Table, rows: Sequence[list[Any]], wanted: Sequence[str] | None = None
) -> dict[str, Any]:
    """Turn rows into columns, as they would be read from the file."""
    return {
        column.name: [np.array(x, float) for x in cells] if column.kind == "floats" else list(cells)
        for column, cells in zip(table.columns, zip(*rows, strict=True), strict=True)
        if wanted is None or column.name in wanted
    }


def concatenate(batches: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Join batches into one frame, which is empty if there are none."""
    frames = list(batches)
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


class MemoryTables:
    """A run's tables without a file."""

    def __init__(self) -> None:
        self.tables: dict[str, Table] = {}
        self._rows: dict[str, list[list[Any]]] = {}

    def add(self, table: Table, row: Mapping[str, Any]) -> None:
        """Append one row."""
        self.tables.setdefault(table.name, table)
        self._rows.setdefault(table.name, []).append(cells_of(table, row))

    def first(self, counts: Mapping[str, int]) -> "MemoryTables":
        """Return a copy that has only the first so many rows of each table."""
        copy = MemoryTables()
        copy.tables = dict(self.tables)
        copy._rows = {name: rows[: counts.get(name, 0)] for name, rows in self._rows.items()}
        return copy

    def count(self, name: str) -> int:
        """Return the number of rows."""
        return len(self._rows.get(name, ()))

    def table(self, name: str) -> pd.DataFrame:
        """Return all rows."""
        return concatenate(self.batches(name))

    def batches(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """Return the rows piece by piece."""
        for rows in batched(self._rows.get(name, ())):
            yield pd.DataFrame(by_column(self.tables[name], rows, columns))
