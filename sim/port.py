"""The cable to one emulator: it takes time, and things go wrong on it."""

import math
from collections import deque
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from sim.emulators.base import Emulator, Reply
from sim.faults import FaultSchedule
from sim.settings import Fault

__all__ = ["Port"]

_LATENCY_S = 0.001


@runtime_checkable
class _Talker(Protocol):
    """An emulator that speaks unasked, and that restarts when its port is opened again."""

    next_word_s: float

    def speak(self, time_s: float) -> bytes: ...

    def restart(self, time_s: float) -> None: ...


class Port:
    """Replies come in order, each when its last byte has crossed the wire."""

    def __init__(self, emulator: Emulator, faults: FaultSchedule, trip: Callable[[], None]) -> None:
        self.emulator = emulator
        self.is_connected = False
        self._faults = faults
        self._trip = trip
        self._clock = emulator.world.clock
        self._rng = emulator.world.random("garble", emulator.slot.name)
        self._outgoing: deque[Reply] = deque()
        self._sent_s = 0.0
        self._unplugged_until_s = 0.0
        self._talker = emulator if isinstance(emulator, _Talker) else None
        self._was_closed = False

    @property
    def next_reply_s(self) -> float:
        """When the next bytes arrive, or infinity."""
        if self._outgoing:
            return self._outgoing[0].time_s
        return self._talker.next_word_s if self._talker else math.inf

    def connect(self) -> bool:
        """Connect, unless the cable is out."""
        self.is_connected = self._clock.now() >= self._unplugged_until_s
        if self.is_connected and self._was_closed and self._talker:
            self._was_closed = False
            self._outgoing.clear()
            self._talker.restart(self._clock.now())
        return self.is_connected

    def disconnect(self) -> None:
        """Hang up. On a serial line the instrument cannot tell, and goes on sending."""
        self.is_connected, self._was_closed = False, True
        if self.emulator.slot.link != "serial":
            self._outgoing.clear()
            self.emulator.hang_up()

    def write(self, data: bytes) -> None:
        """Send bytes to the instrument."""
        byte_time_s = self.emulator.slot.byte_time_s
        self._sent_s = max(self._sent_s, self._clock.now()) + len(data) * byte_time_s
        for reply in self.emulator.feed(data, self._sent_s):
            for fault in self._faults.due(self.emulator.slot.name, reply.time_s):
                reply = self._spoil(reply, fault)
            if reply.data:
                start_s = max(reply.time_s, self._outgoing[-1].time_s if self._outgoing else 0.0)
                end_s = start_s + _LATENCY_S + len(reply.data) * byte_time_s
                self._outgoing.append(Reply(end_s, reply.data))

    def read(self) -> bytes:
        """Return the next reply, if it has arrived."""
        if self.next_reply_s > self._clock.now() + 1e-9:
            return b""
        if self._talker and not self._outgoing:
            return self._talker.speak(self._clock.now())
        return self._outgoing.popleft().data

    def _spoil(self, reply: Reply, fault: Fault) -> Reply:
        time_s, data = reply
        match fault.kind:
            case "delay":
                time_s += fault.duration_s
            case "drop":
                data = b""
            case "cut":
                data = data[: len(data.rstrip()) // 2]
            case "garble":
                data = self._garble(data)
            case "disconnect":
                self.disconnect()
                self._outgoing.clear()
                self._unplugged_until_s, data = time_s + fault.duration_s, b""
            case "over_range":
                self.emulator.overloaded_until_s = time_s + fault.duration_s
            case "trip":
                self._trip()
            case "grid_loss":
                self.emulator.world.plant.lose_grid(time_s, fault.duration_s)
        return Reply(time_s, data)

    def _garble(self, data: bytes) -> bytes:
        """Insert line noise. No digit is swapped for another: only a checksum would find that."""
        at = self._rng.randrange(max(1, len(data.rstrip()) - 2))
        return data[:at] + b"\xfe\x00" + data[at:]
