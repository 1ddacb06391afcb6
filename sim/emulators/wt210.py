"""Yokogawa WT210 in 488.2 mode, or, with `old_command_mode`, as one that was left in the other."""

import math

from sim.emulators.scpi import ScpiEmulator, ScpiError, command, keyword, number, switch
from sim.emulators.wattmeter import NO_DATA, OVER, Element, Range, engineering
from sim.strict import Strict
from sim.world import Slot, World

__all__ = ["WT210"]

_NORMAL = (
    *("V", "A", "W", "VA", "VAR", "PF", "DEGRee", "VHZ", "AHZ"),
    *("WH", "WHP", "WHM", "AH", "AHP", "AHM", "TIME"),
)
_PRESETS = {"NORM": {"V", "A", "W"}, "INTEG": {"W", "WH", "AH", "TIME"}, "CLE": set()}
_SWITCHES = ("FILTer", "LFILter", "AVERaging", "SCALing", "MHOLd")
_LEFT_OVER_RATIO = 10.0


class _Panel(Strict):
    """`[simulation.wt210]`: how the last user left the meter."""

    old_command_mode: bool = False
    scaling: bool = False


class WT210(ScpiEmulator):
    """Values change once an update period, and are those of the last finished update."""

    reply_end = b"\r\n"
    error_format = '{code},"{text}"'

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        panel = world.table("wt210", _Panel)
        self._old_mode = panel.old_command_mode
        self._headers = True
        self._watching_updates = False
        self._cleared_s = 0.0
        self._reset()
        self._switches["SCAL"] = panel.scaling

    def _answer_line(self, line: str) -> str | None:
        if self._old_mode:
            return "V  1N  240.00E+0\r\nEND" if line == "OD" else None
        return super()._answer_line(line)

    @command("*RST")
    def _reset(self) -> None:
        power_pct = (0.1, 0.1) if self.slot.side == "out" else (0.3, 0.2)
        self._element = Element(
            self._sensor("V", 0.1, 0.1, 0.003),
            self._sensor("A", 0.1, 0.1, 0.005),
            self._sensor("W", *power_pct, 0.01),
        )
        self._switches = dict.fromkeys(("FILT", "LFIL", "AVER", "SCAL", "MHOL"), False)
        self._mode, self._sync, self._period_s = "RMS", "CURR", 0.25
        self._items, self._harmonic_items = set(_PRESETS["NORM"]), set[str]()
        self._harmonics_on = self._shows_frequency = False
        self._integrator = "reset"
        self._integral_s = (0.0, 0.0)
        self._latest: tuple[int, dict[str, float]] = (-2, {})

    @command("*IDN?")
    def _identity(self) -> str:
        return "YOKOGAWA,760401,0,F1.12"

    @command("*OPT?")
    def _options(self) -> str:
        return "HARM" if self.slot.options.get("harmonics") else "NONE"

    @command("*CLS")
    def _clear(self) -> None:
        self._errors.clear()
        self._cleared_s = self.time_s

    @command("STATus:ERRor?")
    def _error(self) -> str:
        return self._next_error()

    @command("STATus:QMESsage", "COMMunicate:VERBose", "COMMunicate:REMote", "SAMPle:HOLD")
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

    @command("[CONFigure]:MODE")
    def _set_mode(self, mode: str) -> None:
        self._unlocked()
        self._mode = keyword(mode, "RMS", "VMEan", "DC")

    @command("[CONFigure]:SYNChronize")
    def _set_sync(self, source: str) -> None:
        self._unlocked()
        self._sync = keyword(source, "VOLTage", "CURRent", "OFF")

    @command("[CONFigure]:SYNChronize?")
    def _get_sync(self) -> str:
        return self._headed(":SYNC", self._sync)

    @command("[CONFigure]:CFACtor")
    def _set_crest_factor(self, factor: str) -> None:
        self._unlocked()
        number(factor, 3, 3)

    @command(f"[CONFigure]:<{'|'.join(_SWITCHES)}>:[STATe]")
    def _set_switch(self, name: str, state: str) -> None:
        self._unlocked()
        self._switches[name] = switch(state)

    @command("[CONFigure]:<VOLTage|CURRent>:RANGe")
    def _set_range(self, side: str, size: str) -> None:
        self._unlocked()
        scale = self._range(side)
        if number(size) not in scale.choices:
            raise ScpiError(222)
        scale.auto = False
        scale.select(number(size), self._update() + 1)

    @command("[CONFigure]:<VOLTage|CURRent>:AUTO")
    def _set_auto(self, side: str, state: str) -> None:
        self._unlocked()
        self._range(side).auto = switch(state)

    @command("[CONFigure]:<VOLTage|CURRent>:RANGe?")
    def _get_range(self, side: str) -> str:
        return self._headed(f":{side}:RANG", engineering(self._range(side).size, 4))

    @command("[CONFigure]:<VOLTage|CURRent>:AUTO?")
    def _get_auto(self, side: str) -> str:
        return self._headed(f":{side}:AUTO", str(int(self._range(side).auto)))

    @command("[CONFigure]:<VOLTage|CURRent>?")
    def _get_input(self, side: str) -> str:
        return f"{self._get_range(side)};{self._get_auto(side)}"

    @command("SAMPle:RATE")
    def _set_rate(self, period: str) -> None:
        self._unlocked()
        if number(period) not in (0.1, 0.25, 0.5, 1, 2, 5):
            raise ScpiError(222)
        self._period_s = number(period)
        self._element.voltage.blank_update = self._element.current.blank_update = -1

    @command("DISPlay3:FUNCtion")
    def _set_display(self, function: str) -> None:
        self._shows_frequency = keyword(function, *_NORMAL) == "VHZ"

    @command("DISPlay3:ELEMent")
    def _set_display_element(self, element: str) -> None:
        number(element, 1, 1)

    @command("MEASure:[NORMal]:ITEM:PRESet")
    def _preset_items(self, preset: str) -> None:
        self._items = set(_PRESETS[keyword(preset, "NORMal", "INTEGrate", "CLEar")])

    @command(f"MEASure:[NORMal]:ITEM:<{'|'.join(_NORMAL)}>")
    def _set_item(self, item: str, state: str) -> None:
        _toggle(self._items, item, switch(state))

    @command("MEASure:[NORMal]:VALue?")
    def _values(self) -> str:
        values = {} if self._harmonics_on else self._measured() | self._integrals()
        names = (name.rstrip("e") for name in _NORMAL)
        return ",".join(_field(name, values) for name in names if name in self._items)

    @command("HARMonics:STATe")
    def _set_harmonics(self, state: str) -> None:
        self._needs_option()
        self._unlocked()
        self._harmonics_on = switch(state)

    @command("HARMonics:ELEMent", "HARMonics:SYNChronize", "HARMonics:THD")
    def _set_up_harmonics(self, *arguments: str) -> None:
        self._needs_option()
        keyword(",".join(arguments), "1", "V,1", "A,1", "IEC")

    @command("MEASure:HARMonics:ITEM:PRESet")
    def _preset_harmonic_items(self, preset: str) -> None:
        self._needs_option()
        keyword(preset, "CLEar")
        self._harmonic_items.clear()

    @command("MEASure:HARMonics:ITEM:<SYNChronize|VTHD|V|ATHD|A>")
    def _set_harmonic_item(self, item: str, state: str) -> None:
        self._needs_option()
        _toggle(self._harmonic_items, item, switch(state))

    @command("MEASure:HARMonics:VALue?")
    def _harmonic_values(self) -> str:
        self._needs_option()
        truth, measured = self._truth(self._middle_s), self._measured()
        groups = {
            "SYNC": [truth.frequency_hz],
            "VTHD": [truth.thd_v_pct],
            "V": [measured["V"], *truth.voltage_orders(50)],
            "ATHD": [truth.thd_i_pct],
            "A": [measured["A"], *truth.current_orders(50)],
        }
        valid = self._harmonics_on and max(measured["V"], measured["A"]) < OVER
        values = (x for name in groups if name in self._harmonic_items for x in groups[name])
        return ",".join(engineering(value if valid else NO_DATA) for value in values)

    @command("INTEGrate:MODE")
    def _set_integrator_mode(self, mode: str) -> None:
        self._unlocked()
        keyword(mode, "NORMal", "CONTinuous")

    @command("INTEGrate:TIMer")
    def _set_timer(self, hours: str, minutes: str, seconds: str) -> None:
        self._unlocked()
        for value, most in ((hours, 10000), (minutes, 59), (seconds, 59)):
            number(value, 0, most)

    @command("INTEGrate:STARt")
    def _start(self) -> None:
        if self._integrator == "running":
            raise ScpiError(842, "Integration is in progress")
        self._integrator, self._integral_s = "running", (self.time_s, math.inf)

    @command("INTEGrate:STOP")
    def _stop(self) -> None:
        if self._integrator != "running":
            raise ScpiError(844, "Integration is not in progress")
        self._integrator, self._integral_s = "stopped", (self._integral_s[0], self.time_s)

    @command("INTEGrate:RESet")
    def _reset_integrator(self) -> None:
        if self._integrator == "running":
            raise ScpiError(845, "Integration is in progress")
        self._integrator, self._integral_s = "reset", (0.0, 0.0)

    def _update(self, time_s: float | None = None) -> int:
        """Return the number of the last update that has finished."""
        return math.floor((self.time_s if time_s is None else time_s) / self._period_s + 1e-6)

    @property
    def _middle_s(self) -> float:
        return (self._update() - 0.5) * self._period_s

    def _measured(self) -> dict[str, float]:
        if self._latest[0] != self._update():
            truth = self._truth(self._middle_s)
            values = self._element.measure(truth, self._update(), self._overloaded)
            if self._mode == "DC" and truth.frequency_hz:
                values["V"] = values["A"] = 0.0
            if not self._shows_frequency:
                values["VHZ"] = NO_DATA
            if self._switches["SCAL"] and values["W"] < OVER:
                values["A"] *= _LEFT_OVER_RATIO
                values["W"] *= _LEFT_OVER_RATIO
            self._latest = self._update(), values
        return self._latest[1]

    def _integrals(self) -> dict[str, float]:
        start_s, end_s = self._integral_s
        seconds = min(end_s, self.time_s) - start_s
        steps = 200 if seconds and self._items & {"WH", "AH"} else 0
        sides = [self._truth(start_s + seconds * (k + 0.5) / steps) for k in range(steps)]
        hours = seconds / 3600 / max(steps, 1)
        return {
            "WH": hours * sum(side.power_w for side in sides),
            "AH": hours * sum(side.current_a for side in sides),
            "TIME": seconds,
        }

    def _range(self, side: str) -> Range:
        return self._element.voltage if side == "VOLT" else self._element.current

    def _headed(self, header: str, value: str) -> str:
        return f"{header} {value}" if self._headers else value

    def _unlocked(self) -> None:
        if self._integrator != "reset":
            raise ScpiError(813, "Invalid operation")

    def _needs_option(self) -> None:
        if not self.slot.options.get("harmonics"):
            raise ScpiError(241)


def _toggle(items: set[str], item: str, wanted: bool) -> None:
    (items.add if wanted else items.discard)(item)


def _field(name: str, values: dict[str, float]) -> str:
    if name == "TIME":
        minutes, seconds = divmod(int(values.get(name, 0)), 60)
        return f"{minutes // 60},{minutes % 60},{seconds}"
    return engineering(values.get(name, NO_DATA), 6 if name in ("WH", "AH") else 5)
