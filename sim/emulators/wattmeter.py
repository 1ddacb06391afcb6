"""The measuring element of a Yokogawa wattmeter: ranges, updates, errors and resolution."""

import math
from dataclasses import dataclass

from sim.emulators.base import Sensor
from sim.physics.plant import Side

__all__ = ["CURRENT_RANGES", "NO_DATA", "OVER", "VOLTAGE_RANGES", "Element", "Range", "engineering"]

OVER, NO_DATA = 9.9e37, 9.91e37
VOLTAGE_RANGES = (15.0, 30.0, 60.0, 150.0, 300.0, 600.0)
CURRENT_RANGES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)


@dataclass
class Range:
    """One input's range. The update during which it changes has no data."""

    choices: tuple[float, ...]
    size: float
    auto: bool = True
    blank_update: int = -1

    def select(self, size: float, update: int) -> None:
        """Switch to this range during `update`."""
        if size != self.size:
            self.size, self.blank_update = size, update

    def follow(self, value: float, update: int) -> None:
        """In auto range, go up above 130 % and down at 30 % or less."""
        if self.auto and not 0.3 * self.size < abs(value) <= 1.3 * self.size:
            fitting = (size for size in self.choices if abs(value) <= 1.1 * size)
            self.select(next(fitting, self.choices[-1]), update)


class Element:
    """Turns the truth into the values of one update, with the meter's two markers."""

    def __init__(self, volts: Sensor, amps: Sensor, watts: Sensor) -> None:
        self.voltage = Range(VOLTAGE_RANGES, VOLTAGE_RANGES[-1])
        self.current = Range(CURRENT_RANGES, CURRENT_RANGES[-1])
        self._volts, self._amps, self._watts = volts, amps, watts

    def measure(self, truth: Side, update: int, overloaded: bool) -> dict[str, float]:
        """Return V, A, W, VA, VAR, PF, DEGR and VHZ."""
        volts = self._input(self._volts, self.voltage, truth.voltage_v, update)
        amps = self._input(self._amps, self.current, truth.current_a, update)
        amps = OVER if overloaded else amps
        values = {"V": volts, "A": amps, "VHZ": truth.frequency_hz or OVER}
        if (marker := max(volts, amps)) >= OVER:
            return values | dict.fromkeys(("W", "VA", "VAR", "PF", "DEGR"), marker)
        full_scale = self.voltage.size * self.current.size
        watts = _resolved(self._watts.read(truth.power_w, full_scale), full_scale)
        if min(volts / self.voltage.size, amps / self.current.size) < 0.005:
            return values | {"W": watts, "VA": 0.0, "VAR": 0.0, "PF": OVER, "DEGR": OVER}
        factor = max(-1.0, min(1.0, watts / (volts * amps)))
        return values | {
            "W": watts,
            "VA": volts * amps,
            "VAR": volts * amps * math.sqrt(1 - factor**2),
            "PF": round(factor, 4),
            "DEGR": round(math.degrees(math.acos(factor)), 1),
        }

    @staticmethod
    def _input(sensor: Sensor, scale: Range, truth: float, update: int) -> float:
        scale.follow(truth, update)
        if update <= scale.blank_update:
            return NO_DATA
        if abs(truth) > 1.4 * scale.size:
            return OVER
        return _resolved(sensor.read(truth, scale.size), scale.size)


def engineering(value: float, digits: int = 5) -> str:
    """Write a number as the meter does, with an exponent that is a multiple of 3."""
    if value >= OVER:
        return f"{value:.3G}"
    power = int(f"{value:.{digits - 1}E}".partition("E")[2])
    exponent = 3 * (power // 3)
    return f"{value / 10.0**exponent + 0.0:.{digits - 1 - power + exponent}f}E{exponent:+03d}"


def _resolved(value: float, full_scale: float) -> float:
    """Round to the five digits that the range shows."""
    return round(value, 4 - math.floor(math.log10(full_scale * 1.4)))
