"""Yokogawa WT210 power meter in its 488.2 command mode (manual IM 760401-01E)."""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, TypeVar

from drivers.errors import BadReplyError, InstrumentError, SettingError
from drivers.instrument import Options
from drivers.roles.meters import Harmonics, PowerMeter
from drivers.text import ScpiInstrument
from drivers.values import parse_number
from drivers.yokogawa.wt210_replies import parse_harmonics, parse_settings, parse_values

__all__ = ["WT210", "Integral", "WT210Options"]

_T = TypeVar("_T")
_ITEMS = {
    "voltage_v": "V",
    "current_a": "A",
    "power_w": "W",
    "power_factor": "PF",
    "frequency_hz": "VHZ",
}
_VOLTAGE_RANGES = (15.0, 30.0, 60.0, 150.0, 300.0, 600.0)
_CURRENT_RANGES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 20.0)
_NOT_RUNNING, _NO_SUCH_OPTION = "844", "241"
_OLD_MODE_LINE = re.compile(r"END$|[VAW] +\d[NIOPE]")
_CHOOSE_488 = "Press LOCAL and choose the command mode 488.2 in that menu"
# Whatever the last user left on the panel would change the readings without a sign.
_PLAIN_SETTINGS = (
    "CONF:SCAL OFF",
    "CONF:AVER OFF",
    "CONF:MHOL OFF",
    "CONF:LFIL OFF",
    "CONF:CFAC 3",
    "SAMP:HOLD OFF",
    "STAT:FILT1 FALL",
)


class WT210Options(Options):
    """Set `harmonics` if the meter has that option."""

    update_period_s: Literal[0.1, 0.25, 0.5, 1, 2, 5] = 0.5  # type: ignore[valid-type]
    harmonics: bool = False


@dataclass(frozen=True)
class Integral:
    """What the integrator has summed."""

    energy_wh: float
    charge_ah: float
    duration_s: float


class WT210(ScpiInstrument, PowerMeter):
    """The meter, on direct inputs at crest factor 3."""

    options: WT210Options
    options_type = WT210Options
    identity_pattern = r"YOKOGAWA, *760401,"
    error_query = "STAT:ERR?"
    waits_for_update = True
    silence_hint = (
        f"A WT210 in its older command mode stays silent like this. {_CHOOSE_488}; "
        "also check the baud rate, the frame and the null-modem cable"
    )
    _has_options = False
    _items: tuple[str, ...] = ("V", "A", "W")
    _last = (math.nan, math.nan)

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it can read."""
        return tuple(_ITEMS)

    @property
    def has_harmonics(self) -> bool:
        """Whether the bench file says that the option is fitted."""
        return self.options.harmonics

    def connect(self) -> str:
        """Open the link, make sure of the command mode and the option, and return the identity."""
        try:
            identity = super().connect()
        except BadReplyError as error:
            raise BadReplyError(f"{error}. Is it in its older mode? {_CHOOSE_488}") from error
        self._has_options = self.query("*OPT?", str) != "NONE"
        if self.has_harmonics and not self._has_options:
            raise SettingError(
                f"{self.name}: `harmonics` is true, but this WT210 reports no options. "
                "Set it to false, and measure THD with a power-quality analyzer"
            )
        return identity

    def prepare(self, channels: Collection[str], *, ac: bool) -> None:
        """Set every setting that bears on a reading."""
        self.set("COMM:HEAD OFF")
        # Many settings are locked until the integrator is reset, not merely stopped.
        self.reset_integrator()
        if self._has_options:
            self.set("HARM:STAT OFF", tolerate=[_NO_SUCH_OPTION])
        for command in _PLAIN_SETTINGS:
            self.set(command)
        self.set(f"CONF:MODE {'RMS' if ac else 'DC'}")
        self.set(f"CONF:SYNC {'VOLT' if ac else 'OFF'}")
        self.set(f"CONF:FILT {'ON' if ac else 'OFF'}")
        self.set(f"SAMP:RATE {self.options.update_period_s:g}")
        if ac:
            # The meter measures a frequency only while a display shows it.
            self.set("DISP3:FUNC VHZ;ELEM 1")
        self._select(("V", "A", "W", "PF", "VHZ") if ac else ("V", "A", "W"))
        self.auto_range()

    def trigger(self) -> None:
        """Forget the last update, so that `read` waits for the next."""
        self.query("STAT:EESR?", lambda reply: int(parse_settings(reply)[0]))

    def read(self) -> dict[str, float]:
        """Return the first update after `trigger`."""
        values = self._fresh("MEAS:NORM:VAL?", lambda reply: parse_values(reply, self._items))
        self._last = values["V"], values["A"]
        return {channel: values[item] for channel, item in _ITEMS.items() if item in values}

    def auto_range(self) -> None:
        """Let both ranges follow the signal."""
        self.set("CONF:VOLT:AUTO ON;:CONF:CURR:AUTO ON")

    def fix_ranges(self) -> dict[str, float]:
        """Hold the smallest ranges that cover the last reading; they read up to 140 %."""
        volts, amps = self._last
        return self.set_ranges(_covering(volts, _VOLTAGE_RANGES), _covering(amps, _CURRENT_RANGES))

    def set_ranges(self, voltage_v: float, current_a: float) -> dict[str, float]:
        """Hold these ranges, and return them as read back."""
        for value, ranges in ((voltage_v, _VOLTAGE_RANGES), (current_a, _CURRENT_RANGES)):
            if value not in ranges:
                raise SettingError(f"{self.name} has no range of {value:g}, only {ranges}")
        self.set(f"CONF:VOLT:AUTO OFF;RANG {voltage_v:g};:CONF:CURR:AUTO OFF;RANG {current_a:g}")
        found = self.query(
            ":CURR:RANG?;:CURR:AUTO?;:VOLT?",
            lambda reply: [parse_number(field) for field in parse_settings(reply)],
        )
        if found != [current_a, 0, voltage_v, 0]:
            raise InstrumentError(f"{self.name} did not hold {voltage_v:g} V and {current_a:g} A")
        # The update under way when a range changes has no data.
        self.trigger()
        self.read()
        return {"voltage_v": voltage_v, "current_a": current_a}

    def read_harmonics(self, count: int) -> list[Harmonics]:
        """Switch to harmonics, take `count` readings, and switch back."""
        if not self.has_harmonics:
            raise SettingError(f"{self.name}: set `harmonics = true` if the option is fitted")
        for command in ("STAT ON", "ELEM 1", "SYNC V,1", "THD IEC"):
            self.set(f"HARM:{command}")
        self.set("MEAS:HARM:ITEM:PRES CLE;SYNC ON;VTHD ON;V ON;ATHD ON;A ON")
        self.clock.sleep(2.0)  # The phase-locked loop needs this long.
        readings = []
        for _ in range(count):
            self.trigger()
            readings.append(self._fresh("MEAS:HARM:VAL?", parse_harmonics, reply_bytes=1300))
        self.set("HARM:STAT OFF")
        return readings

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
        before, summed = self._items, ("WH", "AH", "TIME")
        self._select(summed)
        self.trigger()
        values = self._fresh("MEAS:NORM:VAL?", lambda reply: parse_values(reply, summed))
        self._select(before)
        return Integral(values["WH"], values["AH"], values["TIME"])

    def reset_integrator(self) -> None:
        """Stop and clear the integrator, which unlocks the settings."""
        self.set("INTEG:STOP", tolerate=[_NOT_RUNNING])
        self.set("INTEG:RES")

    def _greet(self) -> None:
        # The blank line ends whatever an earlier program left half sent.
        self.write("")
        self.write("*CLS")
        self.write("STAT:QMES ON")

    def _check_identity(self, identity: str) -> None:
        if _OLD_MODE_LINE.match(identity):
            raise InstrumentError(f"{self.name} is in its older command mode. {_CHOOSE_488}")
        super()._check_identity(identity)

    def _select(self, items: tuple[str, ...]) -> None:
        self.set("MEAS:NORM:ITEM:PRES CLE;" + ";".join(f"{item} ON" for item in items))
        self._items = items

    def _fresh(self, query: str, parse: Callable[[str], _T], reply_bytes: int = 100) -> _T:
        self.write("COMM:WAIT 1")
        transfer_s = reply_bytes * self.options.serial.byte_time_s
        return self.query(query, parse, extra_s=2 * self.options.update_period_s + transfer_s)


def _covering(value: float, ranges: tuple[float, ...]) -> float:
    return next((size for size in ranges if abs(value) <= size), ranges[-1])
