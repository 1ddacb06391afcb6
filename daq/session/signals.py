"""Ctrl-C, SIGTERM and SIGHUP as a request to stop, which the run takes up between exchanges."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

from drivers.errors import Interrupted

__all__ = ["StopRequest"]

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class StopRequest:
    """Takes over the signals while the `with` block lasts, if this is the main thread."""

    def __init__(self) -> None:
        self._cause = ""
        self._at_once = False
        self._previous: dict[int, Any] = {}

    def __call__(self) -> str:
        """Return why the run should stop, or nothing."""
        return self._cause

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in filter(lambda name: hasattr(signal, name), _NAMES):
                number = getattr(signal, name)
                # Under nohup the user has asked for the run to outlive its terminal.
                if name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._previous.items():
            signal.signal(number, handler or signal.SIG_DFL)

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """Let a signal break off a wait for the operator, which has no end of its own."""
        self._at_once = True
        try:
            yield
        finally:
            self._at_once = False

    def _handle(self, number: int, _: FrameType | None) -> None:
        self._cause = f"stopped by {signal.Signals(number).name}"
        if self._at_once:
            self._at_once = False
            raise Interrupted(self._cause)
