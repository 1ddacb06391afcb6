"""Watching limits while outputs are on, and getting outputs off."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from drivers.clock import Clock
from drivers.errors import InstrumentError
from drivers.roles.sources import Switchable

__all__ = ["LimitError", "Watch", "make_safe"]

_PAUSE_S = 1.0
_MIN_ROUNDS = 3
_MAX_BLIND_READINGS = 20


class LimitError(Exception):
    """A reading went beyond a safety limit."""


class Watch:
    """Stops the run on a reading whose size is above its limit, or that stays missing."""

    def __init__(self, limits: Mapping[str, float]) -> None:
        self._limits = dict(limits)
        self._blind: Counter[str] = Counter()

    def tighten(self, limits: Mapping[str, float]) -> None:
        """Watch these too. Of two limits on one quantity, the lower holds."""
        for quantity, limit in limits.items():
            self._limits[quantity] = min(limit, self._limits.get(quantity, limit))

    def check(self, reading: Mapping[str, float]) -> None:
        """Raise if the run must stop."""
        for quantity, limit in self._limits.items():
            if (value := reading.get(quantity)) is None:
                continue
            if abs(value) > limit:
                raise LimitError(f"{quantity} is {value:.5g}, beyond the limit of {limit:g}")
            self._blind[quantity] = self._blind[quantity] + 1 if math.isnan(value) else 0
            if self._blind[quantity] >= _MAX_BLIND_READINGS:
                raise InstrumentError(
                    f"{quantity} has had no value for {_MAX_BLIND_READINGS} readings "
                    f"({getattr(value, 'reason', 'no data')}), so its limit cannot be watched"
                )


def make_safe(
    sources: Sequence[Switchable], clock: Clock, patience_s: float = 10.0
) -> dict[str, str]:
    """Switch every source off and read that back. Return why, by name, for those not confirmed.

    One failure holds up no other source, and those that need the operator come last.
    """
    remote = [source for source in sources if not source.is_manual]
    deadline = clock.now() + patience_s
    failures = _switch_off(remote)
    rounds = 1
    while failures and patience_s and (rounds < _MIN_ROUNDS or clock.now() < deadline):
        clock.sleep(_PAUSE_S)
        failures = _switch_off([source for source in remote if source.name in failures])
        rounds += 1
    return failures | _switch_off([source for source in sources if source.is_manual])


def _switch_off(sources: Sequence[Switchable]) -> dict[str, str]:
    failures = {}
    # Every "off" goes out before any time is spent on reading back.
    for source in sources:
        try:
            source.output_off()
        except (Exception, KeyboardInterrupt) as error:
            failures[source.name] = str(error)
    for source in sources:
        try:
            if source.name not in failures and source.is_output_on():
                failures[source.name] = "it reports that its output is still on"
        except (Exception, KeyboardInterrupt) as error:
            failures[source.name] = str(error)
    return failures
