"""Reading a run, whether it is finished, interrupted or still going."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, Self

import pandas as pd

from analysis.errors import InputError
from daq.storage.columns import count_rows, describe_group, read_column
from daq.storage.hdf5 import open_file, read_meta, reading
from daq.storage.journal import journal_path
from daq.storage.lock import is_locked
from daq.storage.pending import Pending
from daq.storage.rows import BATCH_ROWS, concatenate
from procedures.log import Table

__all__ = ["Run", "find_runs", "open_run"]


class Run:
    """A run file and its journal as they stood when opened. Close it, or use `with`.

    `meta` has the file's attributes. A run has one sitting, and one more for each resumption.
    """

    def __init__(self, path: Path, *, held: bool = False) -> None:
        self.path = path
        running = not held and is_locked(path)
        with ExitStack() as stack:
            # The journal first: if the run finishes just now, the file then has all of it.
            journal = self._open_journal(stack)
            self._file = stack.enter_context(open_file(path))
            self.meta = read_meta(self._file, path)
            with reading(path):
                self.tables: dict[str, Table] = {
                    name: describe_group(name, group) for name, group in self._file.items()
                }
                self._stored = {name: count_rows(group) for name, group in self._file.items()}
                self.pending = self._unmerged(journal)
            self._stack = stack.pop_all()
        self.sittings: list[dict[str, Any]] = list(self.meta["sittings"])
        if self.pending:
            self.tables |= self.pending.tables
            self.sittings.append({**self.pending.sitting, "rows": self.pending.counts})
        last = self.sittings[-1] if self.sittings else {}
        unfinished = "running" if running else "interrupted"
        self.status: str = last["status"] if last.get("ended") else unfinished

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the files."""
        self._stack.close()

    def release_file(self) -> None:
        """Close the HDF5 file alone: Windows does not let an open file be replaced."""
        self._file.close()

    def count(self, name: str) -> int:
        """Return the number of rows in a table."""
        return self._stored.get(name, 0) + (self.pending.counts.get(name, 0) if self.pending else 0)

    def table(self, name: str) -> pd.DataFrame:
        """Return all rows of a table."""
        return concatenate(self.batches(name))

    def batches(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pd.DataFrame]:
        """Return a table's rows piece by piece."""
        stored = self._stored.get(name, 0)
        for start in range(0, stored, BATCH_ROWS):
            stop = min(start + BATCH_ROWS, stored)
            with reading(self.path):
                frame = pd.DataFrame(
                    {
                        column.name: read_column(self._file[name], column, start, stop)
                        for column in self.tables[name].columns
                        if columns is None or column.name in columns
                    }
                )
            yield frame
        for _, values in self.pending.batches(name, columns) if self.pending else ():
            yield pd.DataFrame(values)

    def _open_journal(self, stack: ExitStack) -> BinaryIO | None:
        with reading(self.path):
            try:
                return stack.enter_context(journal_path(self.path).open("rb"))
            except (FileNotFoundError, NotADirectoryError):
                return None

    def _unmerged(self, journal: BinaryIO | None) -> Pending | None:
        path = journal_path(self.path)
        pending = Pending(journal, path) if journal else None
        if not (pending and pending.sitting):
            return None
        number, merged = pending.sitting["number"], len(self.meta["sittings"])
        if pending.sitting["run_id"] != self.meta["run_id"] or number > merged + 1:
            raise InputError(
                f"{path} does not belong to {self.path}. Put it back beside its own run"
            )
        return pending if number > merged else None


def open_run(path: str | Path) -> Run:
    """Open a run for reading. Nothing on the disk is changed."""
    return Run(Path(path))


def find_runs(paths: Iterable[str | Path]) -> list[Path]:
    """Return these files, and the .h5 files anywhere under these folders, each once."""
    found: dict[Path, Path] = {}
    for path in map(Path, paths):
        inside = sorted(path.rglob("*.h5")) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path} holds no .h5 files")
        found |= {file.resolve(): file for file in inside}
    return list(found.values())
