"""Time on the simulated bench."""

import time
from typing import Protocol

__all__ = ["Clock", "ScaledClock", "VirtualClock"]


class Clock(Protocol):
    """Seconds since the bench was switched on."""

    def now(self) -> float:
        """Return the time."""


class VirtualClock:
    """Moves only when told to, so an hour takes a moment."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        """Return the time."""
        return self._now

    def sleep(self, seconds: float) -> None:
        """Move the time on."""
        self._now += max(seconds, 0.0)


class ScaledClock:
    """Runs `speed` times as fast as real time."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed = speed
        self._start = time.monotonic()

    def now(self) -> float:
        """Return the time."""
        return (time.monotonic() - self._start) * self.speed
