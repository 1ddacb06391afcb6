"""Dranetz HDPQ power-quality analyzer over Modbus TCP (vendor map 3.0)."""

import math
from typing import Literal

from drivers.analyzer import AnalyzerOptions, ModbusAnalyzer
from drivers.roles.meters import Harmonics
from drivers.values import Missing

__all__ = ["HDPQ", "HDPQOptions"]

# Wire addresses for channel A; B, C and D follow at two registers each.
_PER_PHASE = {"voltage_v": 0, "current_a": 1000, "power_w": 2000, "power_factor": 2046}
_FREQUENCY = 144
_I_FUNDAMENTAL, _V_ODD, _V_EVEN, _I_THD = 1056, 3104, 3112, 3120
_DERIVED = "V THD is derived from the odd and even distortion"


class HDPQOptions(AnalyzerOptions):
    """`phase` is the channel that the unit is wired to."""

    phase: Literal["A", "B", "C", "D"] = "A"


class HDPQ(ModbusAnalyzer):
    """One channel of the analyzer. The map has gaps, so each value is read on its own."""

    options: HDPQOptions
    options_type = HDPQOptions
    link_kinds = ("socket",)
    silence_hint = "Check that Modbus is switched on in the analyzer, and its `unit_id`"

    def connect(self) -> str:
        """See that it answers. The map has no identity, so the one returned is ours."""
        self._value(_FREQUENCY)
        return f"Modbus unit {self.options.unit_id}, taken for an HDPQ (it gives no identity)"

    def _channel(self, channel: str) -> float:
        if channel == "frequency_hz":
            return self._value(_FREQUENCY)
        return self._phase(_PER_PHASE[channel])

    def _harmonics(self) -> Harmonics:
        """The map has no single orders."""
        thd_v = math.hypot(self._phase(_V_ODD), self._phase(_V_EVEN))
        return Harmonics(
            thd_v_pct=Missing("no data") if math.isnan(thd_v) else thd_v,
            thd_i_pct=self._phase(_I_THD),
            i_rms_a=self._phase(_PER_PHASE["current_a"]),
            i_fundamental_a=self._phase(_I_FUNDAMENTAL),
            note=_DERIVED,
        )

    def _phase(self, address: int) -> float:
        return self._value(address + 2 * "ABCD".index(self.options.phase))
