"""Dranetz HDPQ over Modbus TCP. A read that touches a gap in the map is refused."""

import math

from sim.emulators.modbus import ModbusEmulator, float_words
from sim.world import Slot, World

__all__ = ["HDPQ"]

_FIRST_MAP_NUMBER = 40001


class HDPQ(ModbusEmulator):
    """The unit is on the channel that the bench file names; the others read zero."""

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._volts = self._sensor("V", 0.1, 0.05, 0.003)
        self._amps = self._sensor("I", 0.5, 0.05, 0.003)
        self._distortion = self._sensor("THD", 2.0, 0.0, 0.01)
        self._latest: tuple[int, dict[int, int]] = (-1, {})

    def _registers(self) -> dict[int, int]:
        period_s = self.slot.options.get("update_period_s", 1.0)
        update = math.floor(self.time_s / period_s)
        if update != self._latest[0]:
            self._latest = update, float_words(self._values((update - 0.5) * period_s))
        return self._latest[1]

    def _values(self, time_s: float) -> dict[int, float]:
        truth = self._truth(time_s)
        volts = self._volts.read(truth.voltage_v, 600)
        amps = math.nan if self._overloaded else self._amps.read(truth.current_a, 10)
        orders = truth.voltage_orders(50)
        odd, even = (100 * math.hypot(*orders[k::2]) / (orders[0] or math.nan) for k in (2, 1))
        distortion = math.hypot(1, truth.thd_i_pct / 100)
        by_map_number = {
            40001: volts,
            40099: volts / math.hypot(1, truth.thd_v_pct / 100),
            41001: amps,
            41057: amps / distortion,
            42001: volts * amps * truth.power_factor,
            42039: volts * amps,
            42047: truth.power_factor,
            42055: truth.power_factor * distortion,
            43105: self._distortion.read(odd, 100),
            43113: self._distortion.read(even, 100),
            43121: self._distortion.read(truth.thd_i_pct, 100),
            43137: amps / distortion * truth.thd_i_pct / 100,
        }
        wired = "ABCD".index(self.slot.options.get("phase", "A"))
        values = {
            number - _FIRST_MAP_NUMBER + 2 * channel: value if channel == wired else 0.0
            for number, value in by_map_number.items()
            for channel in range(4)
        }
        return values | {40145 - _FIRST_MAP_NUMBER: truth.frequency_hz}
