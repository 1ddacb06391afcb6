"""IMT Si-RS485TC silicon reference cell, over Modbus RTU."""

from collections.abc import Collection, Iterator
from typing import Literal

from pydantic import Field

from drivers.clock import Clock
from drivers.errors import LinkTimeoutError
from drivers.instrument import Options
from drivers.links.link import Link
from drivers.links.modbus import Modbus
from drivers.roles.field import Sensor
from drivers.values import Missing

__all__ = ["ReferenceCell", "ReferenceCellOptions"]

_PROBE_CHANNELS = {"module": "temperature_c", "air": "air_temperature_c"}
# A probe that is not fitted reads 0, which can be a true 0.0 °C only beside a cold cell.
_WARM_CELL_C = 15.0


class ReferenceCellOptions(Options):
    """The sensor does not say what is fitted. `external_probe` is where its probe is."""

    unit_id: int = Field(1, ge=1, le=247)
    external_probe: Literal["none", "module", "air"] = "none"
    wind: bool = False
    firmware: float = Field(1.53, ge=1)


class ReferenceCell(Sensor):
    """It has no network port, so a socket is taken for a serial device server."""

    options: ReferenceCellOptions
    options_type = ReferenceCellOptions
    link_kinds = ("serial", "socket")
    silence_hint = "It answers from 4 s after power-up. Check its supply, wires A and B, `unit_id`"

    def __init__(
        self, link: Link, clock: Clock, options: ReferenceCellOptions | None = None
    ) -> None:
        super().__init__(link, clock, options)
        self._modbus = Modbus(link, self.options.unit_id, rtu=True)
        # An RTU reply does not name its request. No other read has the length of this one.
        link.confirm = lambda: self._modbus.read_input(0, 1)

    @property
    def channels(self) -> tuple[str, ...]:
        """Irradiance, the cell's own temperature, and what the bench file says is fitted."""
        fitted = (
            _PROBE_CHANNELS.get(self.options.external_probe),
            self.options.wind and "wind_m_s",
        )
        return ("irradiance_w_m2", "cell_temperature_c", *(name for name in fitted if name))

    def connect(self) -> str:
        """See that it answers. No identity register is known, so the one returned is ours."""
        try:
            self.read(self.channels)
        except LinkTimeoutError as error:
            raise LinkTimeoutError(f"{error}. {self.silence_hint}") from error
        return f"Modbus unit {self.options.unit_id}, taken for an IMT cell (it gives no identity)"

    def inspect(self) -> Iterator[tuple[str, object]]:
        """Give the present readings."""
        yield from self.read(self.channels).items()

    def read(self, channels: Collection[str]) -> dict[str, float]:
        """Return the latest values, all from one request."""
        firmware = self.options.firmware
        words = self._modbus.read_input(0, 9 if firmware >= 1.53 else 7 if firmware >= 1.52 else 4)
        cell_c, probe_c = (self._temperature(words, probe) for probe in (0, 1))
        if probe_c == 0 and cell_c > _WARM_CELL_C:
            probe_c = Missing("the external probe reads 0, as when none is fitted")
        light, top = words[0] / 10, 1500 if firmware >= 1.53 else 1400
        values = {
            "irradiance_w_m2": light if light < top else Missing("over-range"),
            "cell_temperature_c": cell_c,
            "wind_m_s": words[3] / 10,
            **dict.fromkeys(_PROBE_CHANNELS.values(), probe_c),
        }
        return {name: values[name] for name in self.channels if name in channels}

    def _temperature(self, words: list[int], probe: int) -> float:
        if len(words) == 9:
            word = words[7 + probe]
            value = (word - 0x10000 if word & 0x8000 else word) / 10
            return value if -40 <= value <= 90 else Missing("over-range")
        at, offset, top = (5, 1000, 90) if len(words) == 7 else (1, 250, 75)
        value = (words[at + probe] - offset) / 10
        return value if words[at + probe] and value < top else Missing("over-range, or not fitted")
