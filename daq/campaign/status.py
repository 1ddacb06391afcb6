"""What is done in a campaign, and what is left."""

from pathlib import Path
from typing import Any

from daq.campaign.file import BASELINE, load_campaign
from daq.campaign.folder import Folder, latest

__all__ = ["Schedule", "campaign_status"]

_LISTED = ("ready", "unfinished", "waiting", "missed", "out")
_OVER = ("complete", "elsewhere", "not_needed")


def campaign_status(folder: str | Path) -> dict[str, Any]:
    """Return the state of each phase and each stress. Cheap enough to poll."""
    return Schedule(folder).status()


class Schedule:
    """The order of work: a stress waits for the measurements before it, and they for it."""

    def __init__(self, path: str | Path) -> None:
        self.campaign = load_campaign(path)
        self.folder = Folder(path, self.campaign)
        self._stress_states: dict[tuple[str, str], str] = {}

    def status(self) -> dict[str, Any]:
        """Return what `pvbench campaign status --json` gives."""
        phases = [self._phase_status(phase) for phase in self.campaign.phases]
        stresses = self.campaign.stresses
        return {
            "name": self.campaign.name,
            "simulated": any(x.simulated for x in self.folder.records),
            "done": sum(x["done"] for x in phases),
            "total": sum(x["total"] for x in phases),
            "phases": phases,
            "stresses": [self._stress_status(x, y) for x in stresses for y in stresses[x].doses],
            "running": [str(x.path) for x in self.folder.records if x.status == "running"],
            "warnings": self.folder.warnings,
        }

    def state(self, unit: str, phase: str) -> str:
        """Return done, ready, unfinished, waiting, missed, or out for a dead or withdrawn unit."""
        sweeps = self.folder.sweeps(unit, phase)
        if latest(sweeps):
            return "done"
        if self.folder.is_out(unit, phase):
            return "out"
        if self.is_past(unit, phase):
            return "missed"
        if sweeps:
            return "unfinished"
        return "ready" if self._is_due(unit, phase) else "waiting"

    def is_past(self, unit: str, phase: str) -> bool:
        """Whether the unit has gone on, so that a measurement now would belong to a later phase."""
        phases, stress = self.campaign.phases_of(unit), self.campaign.units[unit].stress
        return any(
            self.folder.sweeps(unit, later) or self.folder.was_inside(unit, stress, later)
            for later in phases[phases.index(phase) + 1 :]
        )

    def loaded(self, stress: str, phase: str) -> list[str]:
        """Return the units that go into the chamber before this phase."""
        before = self.phase_before(stress, phase)
        units = (unit for unit, member in self.campaign.units.items() if member.stress == stress)
        folder = self.folder
        return [x for x in units if not (folder.died_in(x, before) or folder.finding(x, phase))]

    def unmeasured(self, stress: str, phase: str) -> list[str]:
        """Return those of them that lack the measurement before this stress."""
        before = self.phase_before(stress, phase)
        return [x for x in self.loaded(stress, phase) if not latest(self.folder.sweeps(x, before))]

    def phase_before(self, stress: str, phase: str) -> str:
        """Return the phase that this stress's units have before this one."""
        phases = [BASELINE, *self.campaign.stresses[stress].doses]
        return phases[phases.index(phase) - 1]

    def stress_state(self, stress: str, phase: str) -> str:
        """Return its run's status; or waiting, ready, elsewhere, or not_needed without units."""
        if (stress, phase) not in self._stress_states:
            self._stress_states[stress, phase] = self._find_stress_state(stress, phase)
        return self._stress_states[stress, phase]

    def _find_stress_state(self, stress: str, phase: str) -> str:
        if runs := self.folder.runs_of(stress, phase):
            return runs[-1].status
        if not self.loaded(stress, phase):
            return "not_needed"
        if self.campaign.stresses[stress].chamber is None:
            return "elsewhere"
        return "waiting" if self.unmeasured(stress, phase) else "ready"

    def _is_due(self, unit: str, phase: str) -> bool:
        if phase == BASELINE:
            return True
        # A control is measured beside the stressed units, to show the bench's drift.
        own, stresses = self.campaign.units[unit].stress, self.campaign.stresses
        names = [own] if own else [name for name, x in stresses.items() if phase in x.doses]
        states = {self.stress_state(name, phase) for name in names} - {"not_needed"}
        return not states or bool(states.intersection(_OVER))

    def _phase_status(self, phase: str) -> dict[str, Any]:
        units = (x for x in self.campaign.units if phase in self.campaign.phases_of(x))
        states = {unit: self.state(unit, phase) for unit in units}
        lists = {name: [unit for unit, x in states.items() if x == name] for name in _LISTED}
        done, total = list(states.values()).count("done"), len(states) - len(lists["out"])
        return {"phase": phase, "done": done, "total": total, **lists}

    def _stress_status(self, name: str, phase: str) -> dict[str, Any]:
        stress, runs = self.campaign.stresses[name], self.folder.runs_of(name, phase)
        return {
            "stress": name,
            "phase": phase,
            "conditions": stress.plan.conditions,
            "status": self.stress_state(name, phase),
            "dose": sum(self.folder.stress_summary(x)["dose"] for x in runs) if runs else None,
            "planned": stress.step(phase),
            "counted_in": stress.plan.counted_in,
            "file": str(runs[-1].path) if runs else None,
        }
