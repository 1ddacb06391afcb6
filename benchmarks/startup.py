"""`pvbench --help` beside importing PyMeasure: `python -m benchmarks.startup`.

Each is a whole process. `import pymeasure` alone loads next to nothing, so the peer imports what
a script needs that measures and logs.
"""

from benchmarks.processes import python_cost

_PEER = "import pymeasure.experiment, pymeasure.instruments"


def main() -> None:
    """Print the best of seven rounds."""
    rounds = [(python_cost("-m", "daq", "--help"), python_cost("-c", _PEER)) for _ in range(7)]
    for label, field in (("wall", "wall_s"), ("CPU", "cpu_s")):
        ours, peer = (min(getattr(x, field) for x in costs) for costs in zip(*rounds, strict=True))
        print(
            f"{label} time: pvbench --help {ours:.3f} s, `{_PEER}` {peer:.3f} s, "
            f"ratio {ours / peer:.2f} (target: at most 0.5)"
        )


if __name__ == "__main__":
    main()
