"""Comparing every unit's phases in a folder, and what they show together."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from analysis.campaign.population import describe_values, figures_of, find_outliers
from analysis.campaign.verdicts import QUANTITIES, ChangeLimits, is_dead, worst
from analysis.errors import InputError
from daq.campaign.file import BASELINE, LifeSettings
from daq.campaign.folder import Folder
from daq.campaign.life import assess_life
from daq.campaign.pairs import Pairs
from daq.campaign.records import Progress, refreshed
from daq.config.toml_files import validate
from daq.curves.workers import Workers
from daq.summary import summarize

__all__ = ["compare"]

_Row = dict[str, Any]


def compare(
    folder: str | Path,
    *,
    baseline: str = BASELINE,
    limits: Mapping[str, float] | None = None,
    recompute: bool = False,
    workers: int | None = 1,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Return what `pvbench compare --json` gives. The folder needs no campaign file.

    `limits` has keys of the campaign file's `[limits]`, and wins over it. `recompute` takes
    every figure from the raw readings, and not from the results stored with them. That work
    is shared among `workers` processes, or with None among as many as pay off.
    """
    refresh = partial(refreshed, every=recompute, workers=Workers(workers), progress=progress)
    found = Folder(folder, baseline=baseline, progress=progress, refresh=refresh)
    _check_has_baseline(found)
    campaign = found.campaign
    stated = campaign.limits.model_dump(exclude_none=True) if campaign else {}
    judged_by = validate(ChangeLimits, stated | dict(limits or {}), "the limits")
    life = campaign.life if campaign else LifeSettings()
    rows, baselines, overdue = [], [], Counter[str]()
    for done, (unit, member) in enumerate(found.units.items()):
        if progress:
            progress("Comparing units", done, len(found.units))
        pairs = Pairs(found, unit, judged_by)
        rows += pairs.rows()
        if pairs.pre and not is_dead(pairs.pre):
            baselines.append({"unit": unit, "model": member.model, **figures_of(pairs.pre)})
        overdue.update(name for x in pairs.summaries.values() for name in _overdue(x))
    pending, counts = list(_pending(found, rows)), Counter(row["verdict"] for row in rows)
    is_partial = bool(pending or found.unreadable)
    return {
        "name": campaign.name if campaign else found.path.resolve().name,
        "simulated": any(x.simulated for x in found.records),
        "baseline": found.baseline,
        "verdict": worst({*counts, *["inconclusive"] * is_partial}),
        "counts": {verdict: counts[verdict] for verdict in ("pass", "fail", "inconclusive")},
        "limits": judged_by.by_quantity,
        "units": rows,
        "pending": pending,
        "findings": [x.model_dump() for x in found.findings.values()],
        "baselines": baselines,
        "statistics": list(_statistics(found, baselines)),
        "outliers": [*_baseline_outliers(found, baselines), *_change_outliers(rows)],
        "life_settings": life.model_dump(),
        **assess_life(found, rows, life),
        "stress_runs": [found.stress_summary(x) for x in found.stress_runs],
        "warnings": [*found.warnings, *_warnings(found, rows, overdue)],
        "caveats": _caveats(found),
    }


def _check_has_baseline(folder: Folder) -> None:
    phases = [x for x in folder.phases if any(folder.sweeps(unit, x) for unit in folder.units)]
    if not phases and not folder.findings:
        raise InputError("\n".join([f"{folder.path} holds no sweeps to compare", *folder.warnings]))
    if phases and folder.baseline not in phases:
        raise InputError(
            f"no sweep in {folder.path} has the phase {folder.baseline!r}. Name the first phase "
            f"with --baseline: {', '.join(phases)}"
        )


def _overdue(summary: _Row) -> list[str]:
    return [x["instrument"] for x in summary["uncertainty"]["calibration"] if x["overdue"]]


def _pending(folder: Folder, rows: Sequence[_Row]) -> Iterator[_Row]:
    """What is due and has no row. In a bare folder, that is any later phase of a unit."""
    have, judged = {(x["unit"], x["phase"]) for x in rows}, {x["unit"] for x in rows}
    for unit in folder.units:
        due = folder.phases_of(unit)
        later = due[due.index(folder.baseline) + 1 :]
        if not later and unit not in judged and unit not in folder.findings:
            yield {"unit": unit, "phase": None}
        for phase in later:
            if (unit, phase) not in have and not folder.finding(unit, phase):
                yield {"unit": unit, "phase": phase}


def _values(baselines: Sequence[_Row], model: str, quantity: str) -> dict[str, float]:
    own = (x for x in baselines if x["model"] == model)
    return {x["unit"]: x[quantity] for x in own if x[quantity] is not None}


def _models(folder: Folder) -> list[str]:
    return list(dict.fromkeys(member.model for member in folder.units.values()))


def _statistics(folder: Folder, baselines: Sequence[_Row]) -> Iterator[_Row]:
    for quantity in QUANTITIES:
        sign = -1 if quantity.startswith("thd") else 1
        for model in _models(folder):
            entry = folder.campaign.models.get(model) if folder.campaign else None
            rated = getattr(entry.rated, quantity) if entry else None
            values = list(_values(baselines, model, quantity).values())
            short = sum(sign * x < sign * rated for x in values) if rated and values else None
            head = {"quantity": quantity, "model": model, "rated": rated}
            yield head | describe_values(values) | {"worse_than_rated": short}


def _baseline_outliers(folder: Folder, baselines: Sequence[_Row]) -> Iterator[_Row]:
    for model in _models(folder):
        for quantity in QUANTITIES:
            head = {"model": model, "phase": folder.baseline, "quantity": quantity, "of": "value"}
            yield from (head | x for x in find_outliers(_values(baselines, model, quantity)))


def _change_outliers(rows: Sequence[_Row]) -> Iterator[_Row]:
    """Among units that were treated alike, and only if it is more than the measurement's noise."""
    groups: dict[tuple[str, ...], dict[str, _Row]] = defaultdict(dict)
    for row in rows:
        for quantity, found in row["changes"].items():
            if found["delta"] is not None:
                groups[row["model"], row["phase"], quantity, row["stress"]][row["unit"]] = found
    for (model, phase, quantity, _), changes in groups.items():
        for x in find_outliers({unit: found["delta"] for unit, found in changes.items()}):
            if abs(x["value"] - x["median"]) > 2 * (changes[x["unit"]]["expanded"] or 0.0):
                yield {"model": model, "phase": phase, "quantity": quantity, "of": "change", **x}


def _warnings(folder: Folder, rows: Sequence[_Row], overdue: Counter[str]) -> Iterator[str]:
    for name, count in overdue.items():
        yield f"The calibration of {name} was overdue in {count} run(s)."
    controls = [x for x in rows if x["stress"] is None and x["verdict"] == "fail" and x["changes"]]
    if controls and folder.campaign and folder.campaign.stresses:
        names = ", ".join(list(dict.fromkeys(x["unit"] for x in controls))[:5])
        yield f"A unit fails without any stress ({names}). Suspect the bench before the others."
    judged = [x for x in rows if x["dose"] and not x["died_at"]]
    if nominal := sorted({x["stress"] for x in judged if not x["dose_logged"]}):
        yield f"The dose of {', '.join(nominal)} is as planned: no stress run has logged all of it."
    for run in map(folder.stress_summary, folder.stress_runs):
        if run["unlogged_h"] >= 0.01 * max(run["dose_h"], 1):
            yield (
                f"{run['unlogged_h']:.3g} h of {run['file']} were not logged, and do not count. "
                "If the chamber ran on, the units had more than the stated dose."
            )


def _caveats(folder: Folder) -> list[str]:
    """They come from the bench and the plan, so the last run of each pairing speaks for all."""
    last = {(x.meta["bench_name"], x.meta["plan_name"]): x for x in folder.records}
    runs = (x for x in last.values() if x.procedure in ("sweep", "stress"))
    return list(dict.fromkeys(caveat for x in runs for caveat in summarize(x.path)["caveats"]))
