"""A Yokogawa wattmeter's integrator, which locks the settings until it is reset."""

import math
from collections.abc import Callable

from sim.emulators.scpi import ScpiError
from sim.physics.plant import Side

__all__ = ["Integrator"]

_STEPS = 200


class Integrator:
    """`state` is the short form of its last command: RES, STAR or STOP."""

    def __init__(self) -> None:
        self.state = "RES"
        self._start_s = self._end_s = 0.0

    def act(self, action: str, time_s: float) -> None:
        """Start, stop or reset, or raise the meter's error."""
        if action == "STOP":
            if self.state != "STAR":
                raise ScpiError(844, "Integration is not in progress")
            self._end_s = time_s
        elif self.state == "STAR":
            raise ScpiError(842 if action == "STAR" else 845, "Integration is in progress")
        else:
            self._start_s, self._end_s = (time_s, math.inf) if action == "STAR" else (0.0, 0.0)
        self.state = action

    def require_reset(self) -> None:
        """Raise the error for a setting that is locked."""
        if self.state != "RES":
            raise ScpiError(813, "Invalid operation")

    def sums(self, truth: Callable[[float], Side], time_s: float) -> dict[str, float]:
        """Return WH, AH and TIME, which is in seconds."""
        seconds = min(self._end_s, time_s) - self._start_s
        middles = (self._start_s + seconds * (k + 0.5) / _STEPS for k in range(_STEPS))
        sides = [truth(middle_s) for middle_s in middles] if seconds else []
        hours = seconds / 3600 / _STEPS
        return {
            "WH": hours * sum(side.power_w for side in sides),
            "AH": hours * sum(side.current_a for side in sides),
            "TIME": seconds,
        }
