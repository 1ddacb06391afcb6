"""The commands that the WT210 and the WT310 have in common, and the updates behind them."""

import math
from abc import abstractmethod
from typing import ClassVar

from sim.emulators.integrator import Integrator
from sim.emulators.scpi import ScpiEmulator, ScpiError, command, keyword, number, switch
from sim.emulators.wattmeter import OVER, Element, Range, engineering
from sim.physics.plant import Side
from sim.world import Slot, World

__all__ = ["YokogawaMeter"]

_LEFT_OVER_RATIO = 10.0


class YokogawaMeter(ScpiEmulator):
    """Values change once an update period, and are those of the last finished update.

    Each model has its own name for the group of input commands, here written `{inputs}`.
    """

    inputs: ClassVar[str]
    error_format = '{code},"{text}"'

    def __init__(self, world: World, slot: Slot, *, scaling: bool) -> None:
        super().__init__(world, slot)
        self._headers = True
        self._watching_updates = False
        self._cleared_s = 0.0
        self._reset()
        self._switches["SCAL"] = scaling

    @abstractmethod
    def _new_element(self) -> Element:
        """Return the measuring element, with the model's accuracy."""

    def _reset(self) -> None:
        self._element = self._new_element()
        self._switches = {"SCAL": False}
        self._mode, self._sync, self._period_s = "RMS", "CURR", 0.25
        self._integrator = Integrator()
        self._latest: tuple[int, dict[str, float]] = (-2, {})

    @command("*CLS")
    def _clear(self) -> None:
        self._errors.clear()
        self._cleared_s = self.time_s

    @command("STATus:ERRor?")
    def _error(self) -> str:
        return self._next_error()

    @command("STATus:QMESsage", "COMMunicate:VERBose", "COMMunicate:REMote")
    def _accept_switch(self, state: str) -> None:
        switch(state)

    @command("COMMunicate:HEADer")
    def _set_headers(self, state: str) -> None:
        self._headers = switch(state)

    @command("STATus:FILTer1")
    def _set_filter(self, edge: str) -> None:
        self._watching_updates = keyword(edge, "RISE", "FALL", "BOTH", "NEVer") in ("FALL", "BOTH")

    @command("STATus:EESR?")
    def _events(self) -> str:
        updated = self._watching_updates and self._update() > self._update(self._cleared_s)
        self._cleared_s = self.time_s
        return str(int(updated))

    @command("COMMunicate:WAIT")
    def _wait(self, mask: str) -> None:
        if number(mask) != 1 or not self._watching_updates:
            raise ScpiError(221)  # The real meter would wait for ever.
        self.time_s = max(self.time_s, (self._update(self._cleared_s) + 1) * self._period_s)

    @command("[{inputs}]:MODE")
    def _set_mode(self, mode: str) -> None:
        self._integrator.require_reset()
        self._mode = keyword(mode, "RMS", "VMEan", "DC")

    @command("[{inputs}]:SYNChronize")
    def _set_sync(self, source: str) -> None:
        self._integrator.require_reset()
        self._sync = keyword(source, "VOLTage", "CURRent", "OFF")

    @command("[{inputs}]:SYNChronize?")
    def _get_sync(self) -> str:
        return self._headed(":SYNC", self._sync)

    @command("[{inputs}]:CFACtor")
    def _set_crest_factor(self, factor: str) -> None:
        self._integrator.require_reset()
        number(factor, 3, 3)

    @command("[{inputs}]:CFACtor?")
    def _get_crest_factor(self) -> str:
        return self._headed(":CFAC", "3")

    @command("[{inputs}]:<VOLTage|CURRent>:RANGe")
    def _set_range(self, side: str, size: str) -> None:
        self._integrator.require_reset()
        scale = self._range(side)
        if number(size) not in scale.choices:
            raise ScpiError(222)
        scale.auto = False
        scale.select(number(size), self._update() + 1)

    @command("[{inputs}]:<VOLTage|CURRent>:AUTO")
    def _set_auto(self, side: str, state: str) -> None:
        self._integrator.require_reset()
        self._range(side).auto = switch(state)

    @command("[{inputs}]:<VOLTage|CURRent>:RANGe?")
    def _get_range(self, side: str) -> str:
        return self._headed(f":{side}:RANG", engineering(self._range(side).size, 4))

    @command("[{inputs}]:<VOLTage|CURRent>:AUTO?")
    def _get_auto(self, side: str) -> str:
        return self._headed(f":{side}:AUTO", str(int(self._range(side).auto)))

    @command("INTEGrate:MODE")
    def _set_integrator_mode(self, mode: str) -> None:
        self._integrator.require_reset()
        keyword(mode, "NORMal", "CONTinuous")

    @command("INTEGrate:TIMer")
    def _set_timer(self, hours: str, minutes: str, seconds: str) -> None:
        self._integrator.require_reset()
        for value, most in ((hours, 10000), (minutes, 59), (seconds, 59)):
            number(value, 0, most)

    @command("INTEGrate:<STARt|STOP|RESet>")
    def _integrate(self, action: str) -> None:
        self._integrator.act(action, self.time_s)

    def _set_switch(self, name: str, state: str) -> None:
        self._integrator.require_reset()
        self._switches[name] = switch(state)

    def _set_rate(self, period: str) -> None:
        self._integrator.require_reset()
        if number(period) not in (0.1, 0.25, 0.5, 1, 2, 5):
            raise ScpiError(222)
        self._period_s = number(period)
        self._element.voltage.blank_update = self._element.current.blank_update = -1

    def _update(self, time_s: float | None = None) -> int:
        """Return the number of the last update that has finished."""
        return math.floor((self.time_s if time_s is None else time_s) / self._period_s + 1e-6)

    def _updated_truth(self) -> Side:
        return self._truth((self._update() - 0.5) * self._period_s)

    def _measured(self) -> dict[str, float]:
        if self._latest[0] != self._update():
            truth = self._updated_truth()
            values = self._element.measure(truth, self._update(), self._overloaded)
            if self._mode == "DC" and truth.frequency_hz:
                values["V"] = values["A"] = 0.0
            if self._switches["SCAL"] and values["W"] < OVER:
                values["A"] *= _LEFT_OVER_RATIO
                values["W"] *= _LEFT_OVER_RATIO
            self._latest = self._update(), values
        return self._latest[1]

    def _range(self, side: str) -> Range:
        return self._element.voltage if side == "VOLT" else self._element.current

    def _headed(self, header: str, value: str) -> str:
        return f"{header} {value}" if self._headers else value

    def _needs_option(self) -> None:
        if not self.slot.options.get("harmonics"):
            raise ScpiError(241)
