"""A setting and then a query over TCP, beside pyvisa-py: `python -m benchmarks.tcp`.

The instrument is a loopback server that answers at once. The peer's time is nearly all spent
waiting for a delayed acknowledgement of the setting, which TCP_NODELAY avoids. A query alone has
no such wait, and is given for comparison.
"""

import socketserver
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyvisa

from daq.session.run_log import TRAFFIC, traffic_row
from daq.storage.writer import RunWriter
from drivers.clock import SystemClock
from drivers.links.link import Link
from drivers.links.tape import Recorder
from drivers.links.tcp import TcpTransport
from drivers.links.transport import Transport
from drivers.text import TextInstrument

_HOST = "127.0.0.1"
_ROUNDS = 200


class _Supply(socketserver.StreamRequestHandler):
    def handle(self) -> None:
        volts = b"0\n"
        for line in self.rfile:
            if line.endswith(b"?\n"):
                self.wfile.write(volts)
            else:
                volts = line.partition(b" ")[2]


def _medians_ms(write: Callable[[str], object], query: Callable[[str], str]) -> tuple[float, float]:
    """Return the time of a setting with its query, and of a query alone."""
    pairs, singles = [], []
    for volts in range(_ROUNDS):
        start = time.perf_counter()
        write(f"VOLT {volts}")
        first = query("VOLT?")
        middle = time.perf_counter()
        second = query("VOLT?")
        singles.append(time.perf_counter() - middle)
        pairs.append(middle - start)
        if (first, second) != (str(volts), str(volts)):
            raise SystemExit(f"set {volts}, and read {first} and {second}")
    return 1000 * statistics.median(pairs), 1000 * statistics.median(singles)


def _ours(transport: Transport) -> tuple[float, float]:
    supply = TextInstrument(Link("supply", transport, "socket", 5.0), SystemClock())
    supply.connect()
    try:
        return _medians_ms(supply.write, lambda command: supply.query(command, str))
    finally:
        supply.close()


def _ours_recorded(port: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder, RunWriter(Path(folder, "a.h5")) as writer:
        writer.begin({"run_id": "benchmark", "plan": {}, "bench": {}, "instruments": []}, {})
        tape = Recorder(SystemClock(), lambda entry: writer.add(TRAFFIC, traffic_row(entry)))
        return _ours(tape.transport("supply", TcpTransport(_HOST, port)))


def _pyvisa(port: int) -> tuple[float, float]:
    supply: Any = pyvisa.ResourceManager("@py").open_resource(
        f"TCPIP::{_HOST}::{port}::SOCKET", read_termination="\n", write_termination="\n"
    )
    with supply:
        return _medians_ms(supply.write, supply.query)


def main() -> None:
    """Print the median of each."""
    with socketserver.TCPServer((_HOST, 0), _Supply) as server:
        port = server.server_address[1]
        threading.Thread(target=server.serve_forever, daemon=True).start()
        peer, peer_alone = _pyvisa(port)
        print(f"pyvisa-py: {peer:.3f} ms; a query alone {peer_alone:.3f} ms")
        for label, (pair, alone) in {
            "pvbench": _ours(TcpTransport(_HOST, port)),
            "pvbench, recording to a journal as in a run": _ours_recorded(port),
        }.items():
            ratio = f"{peer / pair:.0f} times as fast (target: 20)"
            print(f"{label}: {pair:.3f} ms, {ratio}; a query alone {alone:.3f} ms")
        server.shutdown()


if __name__ == "__main__":
    main()
