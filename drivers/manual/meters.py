"""Meters that the operator reads."""

import math
from collections.abc import Collection
from typing import ClassVar

from drivers.instrument import Options
from drivers.manual.operator import Operator
from drivers.multimeter import ShuntOptions
from drivers.roles.meters import (
    Harmonics,
    HarmonicsMeter,
    Meter,
    Multimeter,
    PowerMeter,
    PowerQualityAnalyzer,
)
from drivers.values import Missing

__all__ = [
    "ManualAnalyzer",
    "ManualMeter",
    "ManualMultimeter",
    "ManualOptions",
    "ManualPowerMeter",
]

_PROMPTS = {
    "voltage_v": ("voltage in V", -math.inf, math.inf),
    "current_a": ("current in A", -math.inf, math.inf),
    "power_w": ("power in W", -math.inf, math.inf),
    "power_factor": ("power factor", -1.0, 1.0),
    "frequency_hz": ("frequency in Hz", 0.0, math.inf),
}


class ManualOptions(Options):
    """`identity` says which instrument this is, such as its model and asset number."""

    identity: str = "not named"


class _PowerMeterOptions(ManualOptions):
    harmonics: bool = False


class _MultimeterOptions(ManualOptions, ShuntOptions):
    pass


class ManualMeter(Meter):
    """Asks only for the channels that the run uses."""

    options: ManualOptions
    options_type: ClassVar[type[Options]] = ManualOptions
    link_kinds = ("operator",)
    waits_for_update = True
    _wanted: Collection[str] = ()

    @property
    def operator(self) -> Operator:
        """Who answers for this instrument."""
        return Operator(self.link)

    def connect(self) -> str:
        """Return the identity from the bench file."""
        return f"manual: {self.options.identity}"

    def prepare(self, channels: Collection[str], *, ac: bool) -> None:
        """Note which values to ask for."""
        self._wanted = channels

    def read(self) -> dict[str, float]:
        """Ask for each value."""
        return {name: self._ask(*_PROMPTS[name]) for name in self.channels if name in self._wanted}

    def _ask(self, what: str, low: float = -math.inf, high: float = math.inf) -> float:
        return self.operator.ask_number(f"{self.name}: {what}", low, high)


class _ManualAcMeter(ManualMeter, HarmonicsMeter):
    @property
    def channels(self) -> tuple[str, ...]:
        return tuple(_PROMPTS)

    def read_harmonics(self, count: int) -> list[Harmonics]:
        """Ask once, however many readings a remote meter would take."""
        thd_v, thd_i = self._ask("voltage THD in %", 0), self._ask("current THD in %", 0)
        return [Harmonics(thd_v, thd_i, Missing("not asked"), Missing("not asked"))]


class ManualPowerMeter(_ManualAcMeter, PowerMeter):
    """A power meter without remote control."""

    options: _PowerMeterOptions
    options_type = _PowerMeterOptions

    @property
    def has_harmonics(self) -> bool:
        """Whether the bench file says that it shows THD."""
        return self.options.harmonics


class ManualAnalyzer(_ManualAcMeter, PowerQualityAnalyzer):
    """An analyzer without a public protocol, such as the Dranetz PX5."""


class ManualMultimeter(ManualMeter, Multimeter):
    """A voltmeter without remote control."""

    options: _MultimeterOptions
    options_type = _MultimeterOptions

    @property
    def channels(self) -> tuple[str, ...]:
        """The voltage, or the current and the shunt's voltage."""
        return self.options.channels

    def read(self) -> dict[str, float]:
        """Ask for the voltage on the display."""
        if self.options.shunt_ohm is None:
            return self.options.reading(self._ask("voltage in V"))
        millivolts = self._ask("shunt voltage in mV")
        return self.options.reading(millivolts if math.isnan(millivolts) else millivolts / 1000)
