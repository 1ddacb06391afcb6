"""A sitting that is still in its journal."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from analysis.errors import InputError
from daq.storage.hdf5 import FORMAT_VERSION, Batch
from daq.storage.journal import read_records, scan
from daq.storage.rows import batched, by_column
from procedures.log import Column, Table

__all__ = ["Pending"]


class Pending:
    """What the journal held when this was made. `sitting` is empty if it held nothing."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        self.sitting: dict[str, Any] = {}
        self.tables: dict[str, Table] = {}
        self._file = file
        self._end = 0
        counts: Counter[bytes] = Counter()
        for self._end, record in scan(file, path):
            if record.startswith(b'["#'):
                self._note(path, *json.loads(record))
            else:
                counts[record[2 : record.find(b'"', 2)]] += 1
        self.counts = {name.decode(): count for name, count in counts.items()}

    def batches(self, name: str, columns: Sequence[str] | None = None) -> Iterator[Batch]:
        """Return one table's rows piece by piece."""
        if self.counts.get(name):
            for rows in batched(read_records(self._file, self._end, name)):
                yield self.tables[name], by_column(self.tables[name], rows, columns)

    def _note(self, path: Path, kind: str, content: Any) -> None:
        if kind == "#sitting":
            self.sitting |= content
            if (version := self.sitting["format_version"]) > FORMAT_VERSION:
                raise InputError(f"{path} has format version {version}. Install a newer pvbench")
        elif kind == "#table":
            columns = tuple(Column(**column) for column in content["columns"])
            self.tables[content["name"]] = Table(content["name"], columns)
