"""What Yokogawa's WT meters share: the wait for an update, the ranges and the integrator."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeVar

from drivers.errors import InstrumentError, SettingError
from drivers.instrument import Options
from drivers.roles.meters import Harmonics, PowerMeter
from drivers.text import ScpiInstrument
from drivers.values import parse_number
from drivers.yokogawa.replies import parse_settings

__all__ = ["CURRENT_RANGES", "Integral", "Wattmeter", "WattmeterOptions"]

_T = TypeVar("_T")
CURRENT_RANGES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_VOLTAGE_RANGES = (15.0, 30.0, 60.0, 150.0, 300.0, 600.0)
_NOT_RUNNING = "844"


class WattmeterOptions(Options):
    """Set `harmonics` if the meter has that option."""

    update_period_s: Literal[0.1, 0.25, 0.5, 1, 2, 5] = 0.5  # type: ignore[valid-type]
    harmonics: bool = False


@dataclass(frozen=True)
class Integral:
    """What the integrator has summed."""

    energy_wh: float
    charge_ah: float
    duration_s: float


class Wattmeter(ScpiInstrument, PowerMeter):
    """One element, on direct inputs at crest factor 3."""

    options: WattmeterOptions
    options_type: ClassVar[type[Options]] = WattmeterOptions
    error_query = "STAT:ERR?"
    waits_for_update = True
    _item_of: ClassVar[dict[str, str]]
    """The model's name for each channel: voltage, current and power first."""
    _inputs: ClassVar[str]
    """The model's command group for the inputs."""
    _range_query: ClassVar[str]
    """Asks for the current's range and auto state, then the voltage's."""
    _items: tuple[str, ...]
    _last = (math.nan, math.nan)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it can read."""
        return tuple(self._item_of)

    @property
    def has_harmonics(self) -> bool:
        """Whether the bench file says that the option is fitted."""
        return self.options.harmonics

    def trigger(self) -> None:
        """Forget the last update, so that `read` waits for the next."""
        self.query("STAT:EESR?", lambda reply: int(parse_settings(reply)[0]))

    def read(self) -> dict[str, float]:
        """Return the first update after `trigger`."""
        values = self._read_items()
        reading = {name: values[item] for name, item in self._item_of.items() if item in values}
        self._last = reading["voltage_v"], reading["current_a"]
        return reading

    def auto_range(self) -> None:
        """Let both ranges follow the signal."""
        self.set(f"{self._inputs}:VOLT:AUTO ON;:{self._inputs}:CURR:AUTO ON")

    def fix_ranges(self) -> dict[str, float]:
        """Hold the smallest ranges that cover the last reading; they read up to 140 %."""
        volts, amps = self._last
        if math.isnan(volts) or math.isnan(amps):
            return {}
        return self.set_ranges(
            _covering(volts, _VOLTAGE_RANGES), _covering(amps, self._current_ranges)
        )

    def set_ranges(self, voltage_v: float, current_a: float) -> dict[str, float]:
        """Hold these ranges, and return them as read back."""
        for value, ranges in ((voltage_v, _VOLTAGE_RANGES), (current_a, self._current_ranges)):
            if value not in ranges:
                raise SettingError(f"{self.name} has no range of {value:g}, only {ranges}")
        self.set(
            f"{self._inputs}:VOLT:AUTO OFF;RANG {voltage_v:g};"
            f":{self._inputs}:CURR:AUTO OFF;RANG {current_a:g}"
        )
        self._require_ranges(voltage_v, current_a)
        # The update under way when a range changes has no data.
        self.trigger()
        self.read()
        return {"voltage_v": voltage_v, "current_a": current_a}

    def read_harmonics(self, count: int) -> list[Harmonics]:
        """Take `count` readings, each from an update of its own."""
        if not self.has_harmonics:
            raise SettingError(f"{self.name}: set `harmonics = true` if the option is fitted")
        return self._read_harmonics(count)

    def start_integrator(self) -> None:
        """Sum energy and charge from zero, until stopped. Fix the ranges first."""
        self.reset_integrator()
        self.set("INTEG:MODE NORM;TIM 0,0,0")
        self.write("INTEG:STAR")
        self.clock.sleep(0.2)  # Commands sent sooner can fail.
        self.check()

    def stop_integrator(self) -> Integral:
        """Stop, and return the sums."""
        self.set("INTEG:STOP")
        before = self._items
        self._select(("WH", "AH", "TIME"))
        self.trigger()
        values = self._read_items()
        self._select(before)
        return Integral(values["WH"], values["AH"], values["TIME"])

    def reset_integrator(self) -> None:
        """Stop and clear the integrator, which unlocks the settings."""
        self.set("INTEG:STOP", tolerate=[_NOT_RUNNING])
        self.set("INTEG:RES")

    @abstractmethod
    def _select(self, items: tuple[str, ...]) -> None:
        """Have the meter send these items, and note them in `_items`."""

    @abstractmethod
    def _read_items(self) -> dict[str, float]:
        """Return the selected items of the first update after `trigger`."""

    @abstractmethod
    def _read_harmonics(self, count: int) -> list[Harmonics]:
        """Take the readings, and leave the meter as it was."""

    @property
    def _current_ranges(self) -> tuple[float, ...]:
        return CURRENT_RANGES

    def _select_channels(self, *, ac: bool) -> None:
        self._select(tuple(self._item_of.values())[: None if ac else 3])

    def _require_ranges(self, voltage_v: float, current_a: float) -> None:
        found = self.query(
            self._range_query, lambda reply: [parse_number(x) for x in parse_settings(reply)]
        )
        if found != [current_a, 0, voltage_v, 0]:
            raise InstrumentError(f"{self.name} did not hold {voltage_v:g} V and {current_a:g} A")

    def _greet(self) -> None:
        # The blank line ends whatever an earlier program left half sent.
        self.write("")
        self.write("*CLS")
        self.write("STAT:QMES ON")

    def _fresh(self, query: str, parse: Callable[[str], _T], reply_bytes: int = 100) -> _T:
        self.write("COMM:WAIT 1")
        transfer_s = reply_bytes * self.options.serial.byte_time_s
        return self.query(query, parse, extra_s=2 * self.options.update_period_s + transfer_s)


def _covering(value: float, ranges: tuple[float, ...]) -> float:
    return next((size for size in ranges if abs(value) <= size), ranges[-1])
