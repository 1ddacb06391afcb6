"""Kill-safe logging beside PyMeasure's CSV recorder: `python -m benchmarks.logging_rate`.

Both get the same rows of ten numbers, one at a time, and hand each to the system before they
return. Ours also flushes to the disk twice a second, and at the end writes the HDF5 file.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from queue import Queue

from pymeasure.experiment import Procedure, Results
from pymeasure.experiment.listeners import Recorder

from daq.api import open_run
from daq.storage.writer import RunWriter
from procedures.log import Column, Table

_NAMES = [f"value_{index}" for index in range(10)]
_Rows = Sequence[dict[str, float]]
_Clock = Callable[[], float]


def _ours(path: Path, rows: _Rows, clock: _Clock) -> tuple[float, float]:
    """Return the time to log, and the time until the file is finished."""
    table = Table("readings", tuple(map(Column, _NAMES)))
    with RunWriter(path) as writer:
        writer.begin({"run_id": "benchmark", "plan": {}, "bench": {}, "instruments": []}, {})
        start = clock()
        for row in rows:
            writer.add(table, row)
        logged = clock()
    finished = clock()
    with open_run(path) as run:
        if run.table("readings").to_dict("records") != rows:
            raise SystemExit("the file does not hold the rows that were logged")
    return logged - start, finished - start


def _pymeasure(path: Path, rows: _Rows, clock: _Clock) -> float:
    """Call what its worker calls for each result, without the worker's other duties."""
    procedure = type("Columns", (Procedure,), {"DATA_COLUMNS": _NAMES})()
    recorder = Recorder(Results(procedure, str(path)), Queue())
    recorder.start()
    start = clock()
    for row in rows:
        recorder.handle(row)
    spent = clock() - start
    recorder.stop()
    if sum(line[0].isdigit() for line in path.read_text().splitlines()) != len(rows):
        raise SystemExit("PyMeasure did not write every row")
    return spent


def main() -> None:
    """Print the best of five rounds."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=50_000)
    parser.add_argument("--cpu", action="store_true", help="use CPU time, for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter
    rng = random.Random(1)
    rows = [{name: rng.uniform(0, 250) for name in _NAMES} for _ in range(options.rows)]
    rounds = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as folder:
            ours = _ours(Path(folder, "a.h5"), rows, clock)
            rounds.append((*ours, _pymeasure(Path(folder, "a.csv"), rows, clock)))
    logged, finished, peer = (len(rows) / min(times) for times in zip(*rounds, strict=True))
    print(f"PyMeasure, CSV: {peer:,.0f} rows/s")
    print(f"pvbench, row by row: {logged:,.0f} rows/s, {logged / peer:.2f} times (target: 1)")
    print(
        f"pvbench, with writing the HDF5 file: {finished:,.0f} rows/s, {finished / peer:.2f} times"
    )


if __name__ == "__main__":
    main()
