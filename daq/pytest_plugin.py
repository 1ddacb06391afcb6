"""Fixtures for users' own tests. pytest finds them once pvbench is installed."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from daq.api import Bench, Job, Run
    from sim.bench import SimulatedBench

__all__ = ["SimulatedRig", "pvbench_recording", "pvbench_sim"]


@dataclass(frozen=True)
class SimulatedRig:
    """A simulated bench with one unit on it. `truth` knows what the meters only estimate."""

    bench: "Bench"
    unit: str
    truth: "SimulatedBench"
    folder: Path

    def run(self, plan: "Job | str | Path") -> dict[str, Any]:
        """Carry out a plan, and return what `pvbench show --json` gives."""
        from daq.api import run

        names = (self.folder / f"run-{number}.h5" for number in count(1))
        out = next(path for path in names if not path.exists())
        return run(plan, self.bench, out, unit=self.unit, simulation=self.truth)


@pytest.fixture
def pvbench_sim(tmp_path: Path) -> Callable[..., SimulatedRig]:
    """Make a simulated bench: `pvbench_sim("sim-supply", unit="C-001", seed=3)`."""
    from daq.api import load_bench, simulate

    def make(bench: str | Path = "sim-microinverter", unit: str = "", **keys: Any) -> SimulatedRig:
        config = load_bench(bench).with_simulation(**keys)
        return SimulatedRig(config, unit, simulate(config, unit), tmp_path)

    return make


@pytest.fixture
def pvbench_recording() -> Iterator[Callable[..., "Run"]]:
    """Replay a run file, fail the test on any difference, and return the open run."""
    from daq.api import open_run, replay
    from daq.session.differences import describe_difference

    def load(path: str | Path, **options: Any) -> "Run":
        outcome = replay(path, **options)
        problems = [run["skipped"] for run in outcome["runs"] if run["skipped"]]
        if problems := problems + list(map(describe_difference, outcome["differences"])):
            pytest.fail(f"{path} does not replay:\n" + "\n".join(problems), pytrace=False)
        return stack.enter_context(open_run(path))

    with ExitStack() as stack:
        yield load
