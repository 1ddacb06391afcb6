"""SIGKILL runs at random instants, and see that no acknowledged reading is lost.

python -m benchmarks.kills [COUNT]

Each run is a forked child that reports every reading it is shown through a pipe. A third of the
kills are aimed at the finalisation. POSIX only.
"""

import os
import random
import signal
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

from benchmarks.faults import short_sweep
from daq.api import Display, open_run, replay, resume, run

_SHUT_DOWN = b"shut down\n"


class _Reporter(Display):
    def __init__(self, pipe: int) -> None:
        self._pipe = pipe

    def row(self, table: str, row: Mapping[str, Any]) -> None:
        if table == "readings":
            os.write(self._pipe, f"{row['time_utc_s']!r} {row['p_dc_w']!r}\n".encode())

    def step(self, name: str, done: int, total: int) -> None:
        if name == "shut down":
            os.write(self._pipe, _SHUT_DOWN)


def _start(path: Path) -> tuple[int, BinaryIO]:
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            job = short_sweep([10, 20, 30, 50, 75, 100])
            run(job, "sim-microinverter", path, unit="A-1", display=_Reporter(writer))
        finally:
            os._exit(0)
    os.close(writer)
    return child, os.fdopen(reader, "rb")


def _read_until(pipe: BinaryIO, last: bytes | None) -> list[bytes]:
    lines = []
    while line := pipe.readline():
        lines.append(line)
        if last in (None, line):
            break
    return lines


def _time_a_run(path: Path) -> tuple[float, float]:
    """Return how long the measuring and the finalisation take."""
    child, pipe = _start(path)
    with pipe:
        _read_until(pipe, None)
        began = time.monotonic()
        _read_until(pipe, _SHUT_DOWN)
        measured = time.monotonic()
        while path.with_name(path.name + ".journal").exists():
            time.sleep(0.001)
        finalised = time.monotonic()
        os.waitpid(child, 0)
    return measured - began, finalised - measured


def _kill(path: Path, after: bytes | None, delay_s: float) -> list[bytes]:
    child, pipe = _start(path)
    with pipe:
        lines = _read_until(pipe, after)
        time.sleep(delay_s)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        return [line for line in (*lines, *pipe) if line != _SHUT_DOWN]


def _stored(path: Path) -> list[bytes]:
    with open_run(path) as stored:
        rows = stored.table("readings").to_dict("records")
    return [f"{row['time_utc_s']!r} {row['p_dc_w']!r}\n".encode() for row in rows]


def _stage(path: Path) -> str:
    with open_run(path) as stored:
        if stored.status == "interrupted":
            return "while measuring"
    return "while finalising" if len(list(path.parent.iterdir())) > 1 else "just after the end"


def kill_runs(count: int, folder: Path, seed: int = 1) -> Counter[str]:
    """Kill, resume and replay `count` runs. A loss raises AssertionError."""
    rng, tally = random.Random(seed), Counter[str]()
    measuring_s, finalising_s = _time_a_run(folder / "whole.h5")
    for number in range(count):
        path = folder / str(number) / "run.h5"
        after, span_s = (_SHUT_DOWN, finalising_s) if number % 3 == 0 else (None, measuring_s)
        shown = _kill(path, after, rng.uniform(0, span_s))
        tally.update({f"killed {_stage(path)}": 1, "readings acknowledged": len(shown)})
        assert _stored(path)[: len(shown)] == shown, f"{path} lost a reading"
        summary = resume(path)
        assert summary["status"] == "complete" and summary["cec_efficiency_pct"], path
        assert _stored(path)[: len(shown)] == shown, f"{path} lost a reading on resuming"
        assert list(path.parent.iterdir()) == [path], f"{path} is not one file"
        assert replay(path)["ok"], f"{path} does not replay"
        tally["resumed to completion"] += 1
    return tally


def main() -> None:
    """Print the tally."""
    with tempfile.TemporaryDirectory() as folder:
        tally = kill_runs(int(sys.argv[1]) if sys.argv[1:] else 200, Path(folder))
    for name, count in sorted(tally.items()):
        print(f"{count:6d} {name}")
    print("No acknowledged reading was lost: a loss would have stopped this script.")


if __name__ == "__main__":
    main()
