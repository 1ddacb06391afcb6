"""A simulated bench on real loopback ports and pseudo-terminals."""

import os
import select
import socket
import sys
import threading
from contextlib import suppress
from typing import Self

from sim.bench import SimulatedBench
from sim.port import Port

__all__ = ["HAS_TERMINALS", "Server"]

HAS_TERMINALS = sys.platform != "win32"

_IDLE_S = 0.05


class _Socket:
    """One client at a time, as on most instruments. A newcomer replaces the last."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.resource = f"TCPIP::127.0.0.1::{self._listener.getsockname()[1]}::SOCKET"

    def descriptors(self) -> list[int]:
        return [x.fileno() for x in (self._client, self._listener) if x]

    def serve(self, ready: list[int]) -> None:
        try:
            if self._client and self._client.fileno() in ready:
                if data := self._client.recv(65536):
                    self.port.write(data)
                else:
                    self.port.disconnect()
            elif self._listener.fileno() in ready:
                self._accept()
            while self._client and (reply := self.port.read()):
                self._client.sendall(reply)
        except OSError:
            self.port.disconnect()
        if not self.port.is_connected:
            self._drop()

    def close(self) -> None:
        self._drop()
        self._listener.close()

    def _accept(self) -> None:
        self._drop()
        self.port.disconnect()
        self._client, _ = self._listener.accept()
        self._client.settimeout(1.0)
        self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.port.connect()

    def _drop(self) -> None:
        if self._client:
            self._client.close()
            self._client = None


class _Terminal:
    """A pseudo-terminal. Its far end stays open here, so that clients can come and go."""

    def __init__(self, port: Port) -> None:
        import tty

        self.port = port
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.resource = f"ASRL{os.ttyname(self._far)}::INSTR"

    def descriptors(self) -> list[int]:
        return [self._near]

    def serve(self, ready: list[int]) -> None:
        with suppress(BlockingIOError):
            if self._near in ready:
                data = os.read(self._near, 65536)
                if self.port.connect():
                    self.port.write(data)
            while reply := self.port.read():
                os.write(self._near, reply)

    def close(self) -> None:
        os.close(self._near)
        os.close(self._far)


class Server:
    """Serves `bench`, whose clock runs at `speed`, from one thread while the `with` block lasts.

    Serial instruments get a pseudo-terminal, except on Windows, which has none.
    """

    def __init__(self, bench: SimulatedBench, speed: float = 1.0) -> None:
        self._clock = bench.world.clock
        self._speed = speed
        self._ends = {name: _end_for(port) for name, port in bench.ports.items()}
        self._stopping = False
        self._thread = threading.Thread(target=self._serve, name="simulated bench", daemon=True)

    @property
    def resources(self) -> dict[str, str]:
        """The VISA resource string of each instrument."""
        return {name: end.resource for name, end in self._ends.items()}

    @property
    def is_serving(self) -> bool:
        """Whether the thread is alive."""
        return self._thread.is_alive()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join()
        for end in self._ends.values():
            end.close()

    def _serve(self) -> None:
        ends = self._ends.values()
        while not self._stopping:
            next_s = min(end.port.next_reply_s for end in ends)
            wait_s = min(_IDLE_S, max(0.0, next_s - self._clock.now()) / self._speed)
            ready, _, _ = select.select(
                [x for end in ends for x in end.descriptors()], [], [], wait_s
            )
            for end in ends:
                end.serve(ready)


def _end_for(port: Port) -> _Socket | _Terminal:
    if port.emulator.slot.link == "serial" and HAS_TERMINALS:
        return _Terminal(port)
    return _Socket(port)
