"""Time, memory and disk of a long log at 1 Hz: `python -m benchmarks.long_log`. POSIX only.

Each size is measured at a tenth too, and each line is a process of its own. `pvbench log` goes
through the whole procedure, with drivers and emulators, which is too slow for 1000 hours. So the
longer logs repeat its readings and traffic through the storage layer alone. `show`, `report` and
`export` are the real commands. The full size, `--storage-hours 1000`, needs 2 GB of disk and takes
long; with `--prefill 0.98` that share of its rows goes straight into the HDF5 file, and only the
rest through the journal, so that all but the time of writing is measured sooner.
"""

import argparse
import tempfile
from pathlib import Path

from benchmarks.processes import Cost, python_cost

_CHILD = ("-m", "benchmarks.long_log_child")


def _log(path: Path, hours: float) -> Cost:
    options = ("--bench", "sim-microinverter", "--hold", "full-load", "--duration", hours * 3600)
    return python_cost("-m", "daq", "log", *options, "--out", path)


def _read(path: Path) -> dict[str, Cost]:
    page, table = path.with_suffix(".html"), path.with_suffix(".csv")
    return {
        "show": python_cost("-m", "daq", "show", path),
        "report": python_cost("-m", "daq", "report", path, "--out", page),
        "export readings": python_cost(
            "-m", "daq", "export", path, "--table", "readings", "--out", table
        ),
        "watch": python_cost(*_CHILD, "watch", path),
    }


def _compare(label: str, small: Cost, large: Cost) -> None:
    sizes = (
        f"{x.cpu_s:6.1f} s CPU, {x.wall_s:6.1f} s wall, {x.peak_mb:3.0f} MB" for x in (small, large)
    )
    print(f"  {label:16}{' | '.join(sizes)} | CPU x {large.cpu_s / small.cpu_s:.1f}", flush=True)


def main() -> None:
    """Print each step's cost at both sizes. Targets: at most ten times the time, under 500 MB."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--procedure-hours", type=float, default=5)
    parser.add_argument("--storage-hours", type=float, default=50)
    parser.add_argument("--prefill", type=float, default=0.0)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), Path(name, "model.h5")
        hours = options.procedure_hours
        print(f"The whole procedure, {hours / 10:g} h | {hours:g} h", flush=True)
        _compare("log", _log(folder / "short.h5", hours / 10), _log(model, hours))

        hours = options.storage_hours
        print(f"Written by the storage layer alone, {hours / 10:g} h | {hours:g} h", flush=True)
        if options.prefill:
            print(f"  {options.prefill:.0%} of the rows bypass the journal")
        paths = {folder / "small.h5": hours / 10, folder / "large.h5": hours}
        written = [
            python_cost(*_CHILD, "write", x, model, size, options.prefill)
            for x, size in paths.items()
        ]
        _compare("write, finalise", *written)
        small, large = map(_read, paths)
        for label in small:
            _compare(label, small[label], large[label])
        for size, cost, costs in zip(paths.values(), written, (small, large), strict=True):
            print(f"{size:g} h: {cost.out.strip()}; {costs['watch'].out.strip()}")


if __name__ == "__main__":
    main()
