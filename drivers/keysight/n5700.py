"""Agilent and Keysight N5700 and N8700 DC supplies."""

from typing import ClassVar

from pydantic import Field

from drivers.errors import InstrumentError, SettingError
from drivers.instrument import Options
from drivers.roles.sources import Ratings
from drivers.supply import RemoteSupply
from drivers.text import ScpiInstrument
from drivers.values import format_number, parse_number, parse_switch

__all__ = ["N5700", "N5700Options"]

# Only the models whose ratings were confirmed. `VOLT? MAX` is not the rating, but more.
_RATINGS = {"N5747A": (60.0, 12.5), "N5763A": (12.5, 120.0), "N5767A": (60.0, 25.0)}
# Other Keysight families use the bits 1 and 2.
_MODES = {256: "CV", 1024: "CC"}
_FAULTS = {
    1: "over-voltage",
    2: "over-current",
    4: "mains failure",
    16: "over-temperature",
    512: "inhibit input",
}


class N5700Options(Options):
    """The ratings are needed unless the driver knows the model."""

    rated_voltage_v: float | None = Field(None, gt=0)
    rated_current_a: float | None = Field(None, gt=0)


class N5700(ScpiInstrument, RemoteSupply):
    """It ignores some settings without an error, so each level is read back."""

    options: N5700Options
    options_type = N5700Options
    link_kinds = ("socket", "visa")
    identity_pattern = r"(Agilent|Keysight)[^,]*, *N[58]7\d\d"
    silence_hint = "An N5700 listens on port 5025"
    status_queries: ClassVar[dict[str, str]] = {
        "set voltage": "VOLT?",
        "set current": "CURR?",
        "trip voltage": "VOLT:PROT?",
        "fault bits": "STAT:QUES:COND?",
    }

    @property
    def ratings(self) -> Ratings:
        """The ratings in the bench file, or else those of the model."""
        if not self.identity:
            raise InstrumentError(f"{self.name}: connect first, to learn its ratings")
        model = self.identity.split(",")[1].strip().upper()
        known_v, known_a = _RATINGS.get(model, (None, None))
        volts = self.options.rated_voltage_v or known_v
        amps = self.options.rated_current_a or known_a
        if volts is None or amps is None:
            raise SettingError(
                f"{self.name}: the ratings of an {model} are not built in. Copy them from its "
                "plate into `rated_voltage_v` and `rated_current_a`"
            )
        return Ratings(volts, amps, volts * amps)

    def output_on(self) -> None:
        """Switch the output on."""
        self.set("OUTP ON")
        self.check()

    def output_off(self) -> None:
        """Switch the output off."""
        self.link.send(self._encode("OUTP OFF"))

    def is_output_on(self) -> bool:
        """Ask the instrument. An output that a trip holds down still counts: it can come back."""
        return self.query("OUTP?", parse_switch)

    def mode(self) -> str:
        """Return CV, CC, OFF, or ON while it does not regulate."""
        condition = self.query("STAT:OPER:COND?", int)
        for bit, mode in _MODES.items():
            if condition & bit:
                return mode
        return "OFF" if self._faults() else super().mode()

    def read(self) -> dict[str, float]:
        """Return the readback, which is meant for supervision."""
        return {
            "voltage_v": self.query("MEAS:VOLT?", parse_number),
            "current_a": self.query("MEAS:CURR?", parse_number),
        }

    def check(self) -> None:
        """Raise any queued error, or a protection that holds the output down."""
        super().check()
        if faults := self._faults():
            raise InstrumentError(f"{self.name} holds its output down: {', '.join(faults)}")

    def _arm(self, trip_v: float) -> None:
        # Clearing a trip brings the output back as it was, so first it must be off and at zero.
        for command in ("OUTP OFF", "VOLT:LIM:LOW 0", "CURR:PROT:STAT OFF"):
            self.set(command)
        self._send_voltage(0)
        self._send_current(0)
        self.set("OUTP:PROT:CLE")
        self._set_level("VOLT:PROT", trip_v, self.ratings.voltage_v / 100)

    def _highest_voltage(self, trip_v: float) -> float:
        return trip_v / 1.05

    def _send_voltage(self, voltage_v: float) -> None:
        self._set_level("VOLT", voltage_v, self.ratings.voltage_v / 1000)

    def _send_current(self, current_a: float) -> None:
        self._set_level("CURR", current_a, self.ratings.current_a / 1000)

    def _set_level(self, header: str, value: float, tolerance: float) -> None:
        self.set(f"{header} {format_number(value)}")
        self._read_back(header, value, tolerance)

    def _faults(self) -> list[str]:
        condition = self.query("STAT:QUES:COND?", int)
        return [fault for bit, fault in _FAULTS.items() if condition & bit]
