"""Dranetz HDPQ power-quality analyzer over Modbus TCP (vendor map 3.0)."""

import math
from collections.abc import Collection
from typing import Literal

from pydantic import Field

from drivers.clock import Clock
from drivers.instrument import Options
from drivers.links.link import Link
from drivers.links.modbus import Modbus
from drivers.roles.meters import Harmonics, PowerQualityAnalyzer
from drivers.values import Missing, parse_number

__all__ = ["HDPQ", "HDPQOptions"]

# Wire addresses for channel A; B, C and D follow at two registers each.
_PER_PHASE = {"voltage_v": 0, "current_a": 1000, "power_w": 2000, "power_factor": 2046}
_FREQUENCY = 144
_I_FUNDAMENTAL, _V_ODD, _V_EVEN, _I_THD = 1056, 3104, 3112, 3120
_DERIVED = "V THD is derived from the odd and even distortion"


class HDPQOptions(Options):
    """The map does not say how often the registers change: match the analyzer's set-up."""

    unit_id: int = Field(1, ge=0, le=255)
    phase: Literal["A", "B", "C", "D"] = "A"
    update_period_s: float = Field(1.0, gt=0)


class HDPQ(PowerQualityAnalyzer):
    """One channel of the analyzer. The map has gaps, so each value is read on its own."""

    options: HDPQOptions
    options_type = HDPQOptions
    link_kinds = ("socket",)
    silence_hint = "Check that Modbus is switched on in the analyzer, and its `unit_id`"

    def __init__(self, link: Link, clock: Clock, options: HDPQOptions | None = None) -> None:
        super().__init__(link, clock, options)
        self._modbus = Modbus(link, self.options.unit_id)
        self._wanted = self.channels

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it can read."""
        return (*_PER_PHASE, "frequency_hz")

    def connect(self) -> str:
        """See that it answers. The map has no identity, so the one returned is ours."""
        self._value(_FREQUENCY)
        return f"Modbus unit {self.options.unit_id}, taken for an HDPQ (it gives no identity)"

    def prepare(self, channels: Collection[str], *, ac: bool) -> None:
        """Choose the registers to read. The analyzer itself is set up on its panel."""
        self._wanted = tuple(channel for channel in self.channels if channel in channels)

    def read(self) -> dict[str, float]:
        """Return the latest values."""
        return {
            channel: self._phase(_PER_PHASE[channel])
            if channel in _PER_PHASE
            else self._value(_FREQUENCY)
            for channel in self._wanted
        }

    def read_harmonics(self, count: int) -> list[Harmonics]:
        """Take `count` readings, one update apart. The map has no single orders."""
        readings = []
        for index in range(count):
            if index:
                self.clock.sleep(self.options.update_period_s)
            thd_v = math.hypot(self._phase(_V_ODD), self._phase(_V_EVEN))
            readings.append(
                Harmonics(
                    thd_v_pct=Missing("no data") if math.isnan(thd_v) else thd_v,
                    thd_i_pct=self._phase(_I_THD),
                    i_rms_a=self._phase(_PER_PHASE["current_a"]),
                    i_fundamental_a=self._phase(_I_FUNDAMENTAL),
                    note=_DERIVED,
                )
            )
        return readings

    def _phase(self, address: int) -> float:
        return self._value(address + 2 * "ABCD".index(self.options.phase))

    def _value(self, address: int) -> float:
        (value,) = self._modbus.read_floats(address)
        return parse_number(repr(value)) if math.isfinite(value) else Missing("no data")
