"""A sweep's time on the simulated clock, at real baud rates: `python -m benchmarks.sweep_time`.

The target compares it with the time that the unit took to start and settle, plus one interval for
each sample, those of harmonics included. The rest is overhead: connecting, set-up, ranges, slow
transfers and shutting down. The plan's floor is stricter: it also takes the unit to be steady
after one settling time a level, without a second move of the servo.
"""

import tempfile
from pathlib import Path

from daq.api import (
    Bench,
    Run,
    load_bench,
    load_plan,
    open_run,
    parse_bench,
    parse_plan,
    run,
    simulate,
)
from procedures.sweep.plan import SweepPlan


def _harmonics_by_meter(name: str) -> Bench:
    """Return the bench with its harmonics on the meter's 9600 baud line, over 1 kB a reading."""
    data = dict(load_bench(name).data)
    instruments = {key: x for key, x in data["instruments"].items() if key != "analyzer"}
    instruments["meter"] = instruments["meter"] | {"harmonics": True}
    data |= {"instruments": instruments, "measure": data["measure"] | {"harmonics": "meter"}}
    return parse_bench(data, f"{name}, harmonics by the meter")


def _settling_s(stored: Run) -> float:
    readings = stored.table("readings").query("stage == 'settle'")
    starts = readings["time_utc_s"].groupby(readings["point"]).min()
    ends = (readings["time_utc_s"] + readings["duration_s"]).groupby(readings["point"]).max()
    return float((ends - starts).sum())


def _measure(plan_name: str, bench: Bench, unit: str, **changes: int) -> None:
    plan = load_plan(plan_name).plan.model_dump(exclude_none=True)
    job = parse_plan(plan | {"timing": plan["timing"] | changes}, plan_name)
    truth = simulate(bench, unit)
    assert isinstance(job.plan, SweepPlan)
    timing, levels = job.plan.timing, len(job.plan.conditions)
    with tempfile.TemporaryDirectory() as folder:
        summary = run(job, bench, Path(folder, "a.h5"), unit=unit, simulation=truth)
        with open_run(summary["file"]) as stored:
            bench_s, settling_s = stored.table("traffic")["elapsed_s"].max(), _settling_s(stored)
            sampling_s = (levels * timing.samples + stored.count("harmonics")) * timing.interval_s
    if [point["status"] for point in summary["points"]] != ["ok"] * levels:
        raise SystemExit(f"{plan_name} on {bench.source} did not hold every level")
    floor_s = truth.unit.start_delay_s + levels * timing.settle_s + sampling_s
    print(
        f"{plan_name}{changes or ''} on {bench.source}: {bench_s:.1f} s, of it "
        f"{settling_s:.1f} s start-up and settling and {sampling_s:.1f} s sampling\n"
        f"  ratio {bench_s / (settling_s + sampling_s):.3f} (target: at most 1.15); "
        f"to the plan's floor {bench_s / floor_s:.3f}"
    )


def main() -> None:
    """Print the ratios for each kind of bench."""
    _measure("cec-sweep", load_bench("sim-microinverter"), "A-001")
    _measure("cec-sweep", load_bench("sim-supply"), "B-001")
    _measure("cec-sweep", load_bench("sim-optimizer"), "E-001")
    _measure("cec-sweep", _harmonics_by_meter("sim-microinverter"), "A-001")
    _measure("full-load", load_bench("sim-supply"), "D-001")
    _measure("cec-sweep", load_bench("sim-supply"), "B-001", harmonic_samples=1)
    _measure("full-load", load_bench("sim-supply"), "D-001", harmonic_samples=1)


if __name__ == "__main__":
    main()
