"""Seeing whether each instrument of a bench answers, and if not, why."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from daq.config.bench import Bench, InstrumentEntry, load_bench
from daq.config.plan import parse_plan
from daq.session.live import run
from daq.session.run_log import read_traffic
from daq.storage.run import open_run
from drivers.diagnosis import Sighting, likely_causes
from drivers.links.tape import Entry
from sim.bench import SimulatedBench

__all__ = ["check"]


def check(
    bench: Bench | str | Path,
    *,
    out: str | Path | None = None,
    measure: bool = False,
    simulation: SimulatedBench | None = None,
) -> dict[str, Any]:
    """Identify each instrument and put its read-only questions. No output is changed.

    `out` keeps the transcript as a run file. `measure` also sets up and reads the meters.
    """
    bench = bench if isinstance(bench, Bench) else load_bench(bench)
    job = parse_plan({"procedure": "check", "measure": measure}, "check")
    with TemporaryDirectory() as folder:
        path = Path(out or Path(folder) / "check.h5")
        summary = run(job, bench, path, phase="", yes=True, simulation=simulation)
        with open_run(path) as stored:
            traffic = list(read_traffic(stored))
    instruments = [_describe(x, bench.instruments[x["name"]], traffic) for x in summary["checked"]]
    return {
        "ok": all(instrument["ok"] for instrument in instruments),
        "simulated": summary["simulated"],
        "instruments": instruments,
        "caveats": summary["caveats"],
        "file": str(out) if out else None,
    }


def _describe(
    checked: Mapping[str, Any], entry: InstrumentEntry, traffic: Sequence[Entry]
) -> dict[str, Any]:
    name, answers, failures = checked["name"], checked["answers"], checked["failures"]
    causes = []
    if failures and "identity" not in answers:
        own = [x for x in traffic if x.instrument == name]
        seen = Sighting(entry.driver, entry.resource, entry.options, own, failures[0]["reason"])
        causes = [cause._asdict() for cause in likely_causes(seen)]
    return {
        "name": name,
        "model": entry.model,
        "identity": answers.get("identity"),
        "ok": not failures,
        "output_on": {"on": True, "off": False}.get(answers.get("output")),
        "error": failures[0]["reason"] if failures else None,
        "causes": causes,
        "answers": answers,
        "failures": failures,
    }
