"""A bench file's instruments as emulators, and a transport that reaches them in this process."""

from typing import Literal, cast

from analysis.errors import InputError
from daq.bench.assemble import assemble
from daq.config.bench import Bench
from drivers.errors import LinkClosedError
from drivers.links.tape import Player
from drivers.links.transport import StreamTransport
from procedures.rig import RoleError
from procedures.wiring import Wiring, find_wiring
from sim.bench import SimulatedBench
from sim.clock import Clock, VirtualClock
from sim.port import Port
from sim.settings import Settings
from sim.world import Slot

__all__ = ["PortTransport", "simulate"]


def simulate(bench: Bench, unit: str = "", clock: Clock | None = None) -> SimulatedBench:
    """Build the bench's emulators around the unit with this serial, by default on virtual time."""
    wiring = _wiring(bench)
    slots = [
        Slot(
            name,
            entry.model,
            side=cast(Literal["dc", "out"], wiring.side_of(name)),
            link=entry.resource.kind,
            byte_time_s=entry.options.serial.byte_time_s
            if entry.resource.kind == "serial"
            else 0.0,
            options=entry.options.model_dump(exclude_none=True),
        )
        for name, entry in bench.instruments.items()
        if entry.resource.kind != "operator"
    ]
    try:
        return SimulatedBench(bench.simulation or Settings(), slots, unit, clock or VirtualClock())
    except ValueError as error:
        raise InputError(f"{bench.source}: {error}") from error


def _wiring(bench: Bench) -> Wiring:
    blank = Player(())
    try:
        return find_wiring(assemble(bench, blank, blank.transport))
    except RoleError as error:
        raise InputError(f"{bench.source}: {error}") from error


class PortTransport(StreamTransport):
    """Waiting for a reply moves the virtual clock on."""

    def __init__(self, port: Port, clock: VirtualClock) -> None:
        self._port = port
        self._clock = clock

    def open(self) -> None:
        """Connect."""
        if not self._port.connect():
            raise LinkClosedError("cannot connect: the simulated cable is out")

    def close(self) -> None:
        """Disconnect."""
        self._port.disconnect()

    def write(self, data: bytes) -> None:
        """Send `data`."""
        self._connected().write(data)

    def _now(self) -> float:
        return self._clock.now()

    def _receive(self, timeout_s: float) -> bytes:
        self._clock.sleep(min(timeout_s, self._connected().next_reply_s - self._clock.now()))
        return self._port.read()

    def _connected(self) -> Port:
        if not self._port.is_connected:
            raise LinkClosedError("the instrument closed the connection")
        return self._port
