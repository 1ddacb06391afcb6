"""Deciding which of the configured faults strike a reply."""

from collections import Counter

from sim.settings import Fault
from sim.world import World

__all__ = ["FaultSchedule"]


class FaultSchedule:
    """Counts replies. The same seed gives the same faults."""

    def __init__(self, world: World) -> None:
        self.replies: Counter[str | None] = Counter()
        """Replies so far by instrument, and under None those of all instruments."""
        self.struck: list[Fault] = []
        self._waiting = list(world.settings.faults)
        self._rng = world.random("faults")

    def add(self, fault: Fault) -> None:
        """Schedule one more."""
        self._waiting.append(fault)

    def due(self, instrument: str, time_s: float) -> list[Fault]:
        """Count one reply, and return the faults that strike it."""
        self.replies[instrument] += 1
        self.replies[None] += 1
        due = [
            fault
            for fault in self._waiting
            if fault.instrument in (None, instrument) and self._strikes(fault, time_s)
        ]
        for fault in due:
            self.struck.append(fault)
            if fault.probability is None:
                self._waiting.remove(fault)
        return due

    def _strikes(self, fault: Fault, time_s: float) -> bool:
        if fault.probability is not None:
            return self._rng.random() < fault.probability
        if fault.at_s is not None:
            return time_s >= fault.at_s
        return self.replies[fault.instrument] == fault.exchange
