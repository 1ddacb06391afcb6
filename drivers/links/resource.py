"""From a VISA resource string to the transport that serves it."""

import sys
from dataclasses import dataclass
from typing import Literal

from pyvisa import rname

from drivers.errors import SettingError
from drivers.links.serial_port import SerialSettings, SerialTransport
from drivers.links.tcp import TcpTransport
from drivers.links.transport import Transport
from drivers.links.visa import VisaTransport

__all__ = ["LinkKind", "Resource", "parse_resource"]

LinkKind = Literal["socket", "serial", "visa", "operator"]

_EXAMPLES = "TCPIP::192.0.2.10::4944::SOCKET, ASRLCOM3::INSTR or GPIB0::1::INSTR"


@dataclass(frozen=True)
class Resource:
    """Where an instrument is: a host and port, a serial port, or a name for VISA."""

    kind: LinkKind
    address: str
    port: int = 0

    def transport(self, settings: SerialSettings, visa_library: str = "") -> Transport:
        """Make the transport, without opening it."""
        if self.kind == "socket":
            return TcpTransport(self.address, self.port)
        if self.kind == "serial":
            return SerialTransport(self.address, settings)
        return VisaTransport(self.address, visa_library)


def parse_resource(text: str) -> Resource:
    """Read a VISA resource string. Nothing is contacted."""
    try:
        name = rname.parse_resource_name(text)
    except rname.InvalidResourceName:
        raise SettingError(f"{text!r} is no VISA resource. Write it like {_EXAMPLES}") from None
    if isinstance(name, rname.TCPIPSocket):
        if not (name.port.isascii() and name.port.isdigit() and 0 < int(name.port) < 65536):
            raise SettingError(f"the port in {text!r} must be a number from 1 to 65535")
        return Resource("socket", name.host_address, int(name.port))
    if isinstance(name, rname.ASRLInstr):
        return Resource("serial", _port_name(name.board))
    return Resource("visa", str(name))


def _port_name(board: str) -> str:
    if not board.isdigit():
        return board
    # VISA counts serial ports from 1.
    return f"COM{board}" if sys.platform == "win32" else f"/dev/ttyS{int(board) - 1}"
