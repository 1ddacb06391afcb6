"""Modbus TCP and RTU over a link. pymodbus builds and reads the frames."""

import struct

from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import (
    ReadHoldingRegistersRequest,
    ReadInputRegistersRequest,
    WriteSingleRegisterRequest,
)

from drivers.errors import RefusedError
from drivers.links.link import Link

__all__ = ["Modbus"]

_LAST_TRANSACTION = 65000
_EXCEPTIONS = {1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure"}


class Modbus:
    """The registers of device `unit_id`. Addresses are those on the wire, counted from 0."""

    def __init__(self, link: Link, unit_id: int, *, rtu: bool = False) -> None:
        self._link = link
        self._unit_id = unit_id
        self._rtu = rtu
        self._framer = (FramerRTU if rtu else FramerSocket)(DecodePDU(is_server=False))
        self._transaction = 0

    def read_holding(self, address: int, count: int) -> list[int]:
        """Read registers with function 03."""
        request = ReadHoldingRegistersRequest(address=address, count=count)
        return list(self._execute(request, count).registers)

    def read_input(self, address: int, count: int) -> list[int]:
        """Read registers with function 04."""
        request = ReadInputRegistersRequest(address=address, count=count)
        return list(self._execute(request, count).registers)

    def read_floats(self, address: int, count: int = 1) -> list[float]:
        """Read float32 values, high word first, with function 03."""
        words = struct.pack(f">{2 * count}H", *self.read_holding(address, 2 * count))
        return list(struct.unpack(f">{count}f", words))

    def write(self, address: int, value: int) -> None:
        """Write one register with function 06."""
        self._execute(WriteSingleRegisterRequest(address=address, registers=[value]), 1)

    def _execute(self, request: ModbusPDU, count: int) -> ModbusPDU:
        if not self._rtu:
            if not self._link.in_step:
                # A new connection cannot carry the rest of an old reply.
                self._link.close()
            self._transaction = self._transaction % _LAST_TRANSACTION + 1
        request.dev_id, request.transaction_id = self._unit_id, self._transaction
        response = self._link.exchange(
            self._framer.buildFrame(request),
            lambda data: self._framer.decode(data)[0] > 0,
            lambda data: self._parse(data, request, count),
        )
        if response.isError():
            code = response.exception_code
            raise RefusedError(
                f"{self._link.name}: register {request.address} gave Modbus exception {code} "
                f"({_EXCEPTIONS.get(code, 'see the manual')})",
                str(code),
            )
        return response

    def _parse(self, data: bytes, request: ModbusPDU, count: int) -> ModbusPDU:
        used, unit_id, transaction, payload = self._framer.decode(data)
        if (used, unit_id, transaction) != (len(data), self._unit_id, request.transaction_id):
            raise ValueError("the frame is damaged, or belongs to another request")
        try:
            response = self._framer.decoder.decode(payload)
        except (ModbusException, struct.error, IndexError) as error:
            raise ValueError("the frame is damaged") from error
        if response.function_code & 0x7F != request.function_code:
            raise ValueError("the frame answers another function")
        if not response.isError() and len(response.registers) != count:
            raise ValueError(f"expected {count} registers")
        return response
