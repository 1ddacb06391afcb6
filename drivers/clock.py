"""Time, as drivers and procedures see it."""

import time
from collections.abc import Callable
from typing import Protocol

__all__ = ["Clock", "SystemClock"]

_WAKE_CHECK_S = 0.05


class Clock(Protocol):
    """A monotonic clock. Simulation and replay supply their own."""

    def now(self) -> float:
        """Return seconds since an arbitrary start."""

    def sleep(self, seconds: float) -> None:
        """Let `seconds` pass."""


class SystemClock:
    """Real time, untouched by changes to the computer's date.

    `speed` keeps pace with a simulated bench that is served faster than real time.
    A sleep ends early once `wake()` is true.
    """

    def __init__(self, speed: float = 1.0, wake: Callable[[], object] = bool) -> None:
        self._speed = speed
        self._wake = wake
        self._start = time.monotonic()

    def now(self) -> float:
        """Return seconds since the clock was made."""
        return (time.monotonic() - self._start) * self._speed

    def sleep(self, seconds: float) -> None:
        """Wait for `seconds`, or until woken."""
        end = self.now() + seconds
        while (left := end - self.now()) > 0 and not self._wake():
            time.sleep(min(left / self._speed, _WAKE_CHECK_S))
