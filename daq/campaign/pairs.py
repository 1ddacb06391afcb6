"""One unit's phases, each paired with its baseline."""

from functools import partial
from typing import Any

from analysis.campaign.verdicts import ChangeLimits, is_dead, judge_change
from daq.campaign.folder import Folder, latest
from daq.campaign.records import Record

__all__ = ["Pairs", "compare_unit"]

_Row = dict[str, Any]
_FLAT = {
    "cec_efficiency_pct": ("delta_cec_pct", "delta_cec_uncertainty_pct"),
    "efficiency_pct": ("delta_efficiency_pct", "delta_efficiency_uncertainty_pct"),
    "power_factor": ("delta_power_factor", "delta_power_factor_uncertainty"),
    "thd_v_pct": ("delta_thd_v_pct", "delta_thd_v_uncertainty_pct"),
    "thd_i_pct": ("delta_thd_i_pct", "delta_thd_i_uncertainty_pct"),
}


def compare_unit(folder: Folder, unit: str) -> dict[str, _Row]:
    """Return a unit's rows by phase, judged by the campaign's limits."""
    limits = folder.campaign.limits if folder.campaign else ChangeLimits()
    return {row["phase"]: row for row in Pairs(folder, unit, limits).rows()}


class Pairs:
    """Of repeated measurements the last finished one counts, and the others are listed."""

    def __init__(self, folder: Folder, unit: str, limits: ChangeLimits) -> None:
        self._folder, self._unit, self._limits = folder, unit, limits
        self.summaries: dict[str, _Row] = {}
        """Those that were read, by file."""
        phases = folder.phases_of(unit)
        self.later = phases[phases.index(folder.baseline) + 1 :]
        self._baseline = self._find_baseline()
        self.pre = self._summary(self._baseline) if self._baseline else None

    def rows(self) -> list[_Row]:
        """Return a row for each later phase with an outcome. A dead unit always has one."""
        rows = [row for phase in self.later if (row := self._row(phase))]
        if not rows and (outcome := self._death(self._folder.baseline)):
            rows.append(self._labelled(self._folder.baseline, outcome))
        return rows

    def _find_baseline(self) -> Record | None:
        """A run that is called the baseline, but was made after a later phase, is none."""
        sweeps = self._folder.sweeps(self._unit, self._folder.baseline)
        starts = [
            x.started_s for phase in self.later for x in self._folder.sweeps(self._unit, phase)
        ]
        in_time = [x for x in sweeps if not starts or x.started_s <= min(starts)]
        return latest(in_time) or latest(sweeps)

    def _summary(self, record: Record) -> _Row:
        if (name := str(record.path)) not in self.summaries:
            plan = record.meta["plan"]
            source = {key: x for key, x in plan["source"].items() if key != "role"}
            set_up = {"set_up": (plan["unit"]["rated_power_w"], source)}
            self.summaries[name] = record.summary() | set_up
        return self.summaries[name]

    def _row(self, phase: str) -> _Row | None:
        sweeps = self._folder.sweeps(self._unit, phase)
        counted = latest(sweeps)
        outcome = self._death(phase) or (self._judge(counted) if counted else None)
        if outcome is None:
            if not sweeps or self._folder.finding(self._unit, phase):
                return None
            counted = sweeps[-1]
            cause = f" ({counted.meta['error']})" if counted.meta["error"] else ""
            outcome = _outcome("inconclusive", f"its run is {counted.status}{cause}")
        row: _Row = self._labelled(phase, outcome) | {"file": counted and str(counted.path)}
        row["repeats"] = [self._repeat(x) for x in sweeps if x is not counted]
        row["notes"] = list(dict.fromkeys([*row["notes"], *self._notes(row, counted)]))
        return row

    def _death(self, phase: str) -> _Row | None:
        finding = self._folder.finding(self._unit, phase)
        if finding and finding.outcome == "dead":
            reason = f"recorded as dead in {finding.phase} ({finding.reason})"
            return _outcome("fail", reason) | {"dead": True, "died_at": finding.at}
        if since := self._folder.died_in(self._unit, phase):
            when = "" if since == phase != self._folder.baseline else f" in {since}"
            return _outcome("fail", f"dead: no output{when}") | {"dead": True}
        return None

    def _judge(self, record: Record) -> _Row:
        if record.is_dead:
            return _outcome("fail", "dead: no output")
        if self.pre is None or is_dead(self.pre):
            return _outcome("inconclusive", f"it has no usable {self._folder.baseline} measurement")
        return judge_change(self.pre, self._summary(record), self._limits)

    def _repeat(self, record: Record) -> _Row:
        outcome = self._judge(record) if record.status == "complete" else _outcome(None, "")
        found = {"file": str(record.path), "status": record.status, "verdict": outcome["verdict"]}
        return found | _flat(outcome)

    def _notes(self, row: _Row, counted: Record | None) -> list[str]:
        notes = [
            f"Another measurement of this phase gave {x['verdict']}. The last one counts."
            for x in row["repeats"]
            if x["verdict"] not in (None, row["verdict"])
        ]
        baseline = self._folder.baseline
        if len(self._folder.sweeps(self._unit, baseline)) > 1:
            notes.append(f"It has several {baseline} runs. The last before a later phase counts.")
        if counted and self._baseline and counted.started_s < self._baseline.started_s:
            notes.append(f"Its {baseline} run is the later of the two. Check the phases' names.")
        return notes

    def _labelled(self, phase: str, outcome: _Row) -> _Row:
        # A dead unit gets no more stress, whatever the plan says.
        is_out = partial(self._folder.is_out, self._unit)
        last = next(filter(is_out, self._folder.phases)) if outcome.get("dead") else phase
        exposures = self._folder.exposures(self._unit, last)
        only = exposures[0] if len(exposures) == 1 else None
        return {
            "unit": self._unit,
            "phase": phase,
            "model": self._folder.units[self._unit].model,
            "stress": "; ".join(x.stress for x in exposures) or None,
            "dose": only and only.dose,
            "counted_in": only and only.plan.counted_in,
            "dose_logged": only and only.logged,
            "dead": False,
            "died_at": None,
            **_flat(outcome),
            **outcome,
            "file": None,
            "baseline_file": self._baseline and str(self._baseline.path),
            "repeats": [],
        }


def _outcome(verdict: str | None, reason: str) -> _Row:
    return {"verdict": verdict, "reasons": [reason], "notes": [], "changes": {}}


def _flat(outcome: _Row) -> _Row:
    return {
        name: outcome["changes"].get(quantity, {}).get(key)
        for quantity, names in _FLAT.items()
        for name, key in zip(names, ("delta", "expanded"), strict=True)
    }
