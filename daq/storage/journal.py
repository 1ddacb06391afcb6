"""The write-ahead journal: one line a record, each a CRC-32 and a JSON list.

A record is handed to the system before `append` returns, so it survives the process. A thread
flushes to the disk twice a second, and notes how far; that tells a power cut's ragged end,
which is dropped, from damage to older records, which is an error.
"""

import json
import os
import threading
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from analysis.errors import InputError
from daq.files import StorageError, sync_folder

__all__ = ["JournalWriter", "journal_path", "read_records", "scan"]

_SYNC_INTERVAL_S = 0.5
_SYNCED = b'["#synced",'
_HEAD = 9  # Eight hex digits and a space.
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def journal_path(path: Path) -> Path:
    """Return where the journal of this run file is."""
    return path.with_name(path.name + ".journal")


class JournalWriter:
    """Creates the journal and appends to it. After one failure it takes nothing more."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise StorageError(f"cannot create {path}: {error.strerror}") from error
        sync_folder(path.parent)
        self._size = 0
        self._failure: OSError | None = None
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, name="journal", daemon=True)
        self._syncer.start()

    def append(self, record: Sequence[Any]) -> None:
        """Write one record, whose first item is its kind."""
        self._write(record)
        if self._failure:
            raise StorageError(
                f"cannot write {self._path}: {self._failure.strerror}. The readings so far are "
                "kept. Free some space, then use `pvbench resume`"
            ) from self._failure

    def close(self) -> None:
        """Flush to the disk and close."""
        self._closing.set()
        self._syncer.join()
        self._file.close()

    def _write(self, record: Sequence[Any]) -> None:
        payload = _encode(record).encode()
        line = b"%08x %b\n" % (zlib.crc32(payload), payload)
        with self._lock:
            try:
                while line and not self._failure:
                    written = self._file.write(line)
                    self._size += written
                    line = line[written:]
            except OSError as error:
                self._failure = error

    def _keep_synced(self) -> None:
        noted, closing = 0, False
        while not closing:
            closing = self._closing.wait(_SYNC_INTERVAL_S)
            if (size := self._size) == noted:
                continue
            try:
                os.fsync(self._file.fileno())
            except OSError as error:
                self._failure = error
                return
            idle = self._size == size
            self._write(["#synced", size])
            # The note alone is not worth another flush.
            noted = size + len(b"00000000 %b%d]\n" % (_SYNCED, size)) if idle else size


def scan(file: BinaryIO, source: Path) -> Iterator[tuple[int, bytes]]:
    """Yield each sound record's end offset and JSON, from the file's position up to a torn end."""
    offset = file.tell()
    for line in file:
        if not _is_sound(line):
            # A line without its end is the last, or is still being written.
            if line.endswith(b"\n"):
                _check_tail(line, file, offset, source)
            return
        offset += len(line)
        yield offset, line[_HEAD:-1]


def read_records(file: BinaryIO, end: int, kind: str) -> Iterator[list[Any]]:
    """Yield the records of one kind, less that first item, up to an offset that `scan` gave."""
    start, offset = b'["%b",' % kind.encode(), 0
    while offset < end:
        # Sought each time, so that several readers can share the file.
        file.seek(offset)
        for line in file.readlines(min(end - offset, 1 << 20)) or [b" " * end]:
            offset += len(line)
            if offset <= end and line.startswith(start, _HEAD):
                yield json.loads(line[_HEAD:])[1:]


def _is_sound(line: bytes) -> bool:
    return line.endswith(b"\n") and line[:_HEAD] == b"%08x " % zlib.crc32(line[_HEAD:-1])


def _check_tail(bad: bytes, rest: BinaryIO, offset: int, source: Path) -> None:
    """Blocks that a power cut left unwritten read as zeros, and were never noted as flushed."""
    for line in filter(_is_sound, rest):
        flushed = line.startswith(_SYNCED, _HEAD) and json.loads(line[_HEAD:])[1] > offset
        if flushed or b"\0" not in bad:
            raise InputError(
                f"{source} is damaged at byte {offset}, and was left as it is. Restore it from a "
                "backup; or keep a copy, and cut it at that byte to read what comes before"
            )
