"""The lowest layer: something that moves bytes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Protocol

from drivers.errors import BadReplyError

__all__ = ["MAX_REPLY_BYTES", "IsComplete", "StreamTransport", "Transport"]

MAX_REPLY_BYTES = 256 * 1024
_QUIET_S = 0.05
_MAX_DRAIN_S = 5.0

IsComplete = Callable[[bytes], bool]


class Transport(Protocol):
    """Hardware, an emulator, an operator or a recording. Failures raise a `LinkError`."""

    def open(self) -> None:
        """Connect."""

    def close(self) -> None:
        """Disconnect. Never raises."""

    def write(self, data: bytes) -> None:
        """Send `data`."""

    def read(self, is_complete: IsComplete, timeout_s: float) -> bytes:
        """Return what has arrived when it is complete or the time is up."""

    def drain(self) -> bytes:
        """Take away whatever the instrument still has to say, and return it."""


class StreamTransport(ABC):
    """Reading and draining for transports whose bytes arrive in pieces."""

    @abstractmethod
    def _receive(self, timeout_s: float) -> bytes:
        """Return the next bytes, or none after waiting at most about `timeout_s`."""

    def _now(self) -> float:
        return time.monotonic()

    def read(self, is_complete: IsComplete, timeout_s: float) -> bytes:
        """Return what has arrived when it is complete or the time is up."""
        deadline = self._now() + timeout_s
        data = self._receive(timeout_s)
        while not is_complete(data) and (left := deadline - self._now()) > 1e-6:
            if len(data) > MAX_REPLY_BYTES:
                raise BadReplyError(f"the reply is longer than {MAX_REPLY_BYTES} bytes")
            data += self._receive(left)
        return data

    def drain(self) -> bytes:
        """Read until the line is quiet."""
        deadline = self._now() + _MAX_DRAIN_S
        data = b""
        while piece := self._receive(_QUIET_S):
            data += piece
            if len(data) > MAX_REPLY_BYTES or self._now() > deadline:
                raise BadReplyError(f"it keeps sending unasked, such as {data[:40]!r}")
        return data
