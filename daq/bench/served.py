"""Serving a simulated bench, and the bench file that reaches it as hardware is reached."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from daq.bench.simulated import simulate
from daq.config.bench import Bench, parse_bench
from daq.files import check_new, replacing
from sim.clock import ScaledClock
from sim.server import HAS_TERMINALS, Server

__all__ = ["serving"]

_HEAD = "# Written by `pvbench sim serve`. These addresses last only while that server runs.\n"


@contextmanager
def serving(
    bench: Bench, path: Path, unit: str = "", speed: float = 1.0, *, force: bool = False
) -> Iterator[Server]:
    """Serve the bench while the block lasts. `path` appears, whole, once the ports are ready."""
    check_new(path, force)
    wired = bench if HAS_TERMINALS else _without_serial_ports(bench)
    with Server(simulate(wired, unit, ScaledClock(speed)), speed) as server:
        data = {key: value for key, value in bench.data.items() if key != "simulation"}
        data["instruments"] = {
            name: entry | ({"resource": server.resources[name]} if name in server.resources else {})
            for name, entry in data["instruments"].items()
        }
        data["served"] = {"speed": speed}
        with replacing(path) as scratch:
            scratch.write_text(_HEAD + tomli_w.dumps(data), encoding="utf-8")
        yield server


def _without_serial_ports(bench: Bench) -> Bench:
    """An emulator must know that it is on a socket, since Modbus is framed differently there."""
    instruments = dict(bench.data["instruments"])
    for number, (name, entry) in enumerate(bench.instruments.items(), 1):
        if entry.resource.kind == "serial":
            resource = f"TCPIP::127.0.0.1::{number}::SOCKET"
            instruments[name] = instruments[name] | {"resource": resource}
    return parse_bench({**bench.data, "instruments": instruments}, bench.source)
