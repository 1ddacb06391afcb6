"""TDK-Lambda Genesys supply, in the GEN serial language."""

import re
from collections.abc import Callable

from sim.emulators.base import LineEmulator
from sim.emulators.supply import SupplyEmulator
from sim.world import Slot, World

__all__ = ["Genesys"]

_REMOTE = {"0": "LOC", "1": "REM", "2": "LLO", "LOC": "LOC", "REM": "REM", "LLO": "LLO"}
_SWITCH = {"0": False, "1": True, "OFF": False, "ON": True}


class _RefusalError(Exception):
    """Carries the code that is sent in place of OK."""


class Genesys(LineEmulator, SupplyEmulator):
    """Silent until addressed; after that it answers every line."""

    terminator = reply_end = b"\r"

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._addressed = False
        self._previous = ""
        self._reset()

    def trip(self) -> None:
        """Trip the over-voltage protection."""
        self._tripped, self.is_on = True, False
        self._apply()

    def _answer_line(self, line: str) -> str | None:
        text, dollar, checksum = line.replace("\n", "").partition("$")
        try:
            if dollar and checksum.upper() != _checksum(text):
                raise _RefusalError("C04")
            self._previous = self._previous if text == "\\" else text.upper()
            reply = self._execute(*self._previous.partition(" ")[::2])
        except _RefusalError as refusal:
            reply = str(refusal)
        if not self._addressed:
            return None
        return f"{reply}${_checksum(reply)}" if dollar else reply

    def _execute(self, word: str, argument: str) -> str:
        if word == "ADR":
            self._addressed = _number(argument) == self.slot.options.get("address", 6)
        elif not self._addressed or word in ("", "CLS"):
            pass
        elif word.endswith("?"):
            return self._query(word[:-1])
        elif word in (actions := {"RST": self._reset, "OVM": self._open_ovp}):
            actions[word]()
        else:
            self._set(word, argument)
        return "OK"

    def _reset(self) -> None:
        self._levels = {"PV": "0", "PC": "0", "UVL": "0"}
        self._open_ovp()
        self._flags = {"FLD": False, "AST": False}
        self._remote = "REM"
        self._tripped = self.is_on = False
        self._apply()

    def _open_ovp(self) -> None:
        self._levels["OVP"] = f"{1.1 * self._rated_v:g}"

    def _set(self, word: str, argument: str) -> None:
        if word not in (*self._levels, *self._flags, "OUT", "RMT"):
            raise _RefusalError("C01")
        if not argument:
            raise _RefusalError("C02")
        if word in self._levels:
            self._check_level(word, _number(argument))
            self._levels[word] = argument
        elif argument not in (_REMOTE if word == "RMT" else _SWITCH):
            raise _RefusalError("C03")
        elif word == "RMT":
            self._remote = _REMOTE[argument]
        elif word == "OUT":
            self.is_on = _SWITCH[argument]
            self._tripped &= not self.is_on
        else:
            self._flags[word] = _SWITCH[argument]
        self._apply()

    def _check_level(self, word: str, value: float) -> None:
        volts, ovp, uvl = (float(self._levels[name]) for name in ("PV", "OVP", "UVL"))
        faults = {
            "PV": {"E01": value > min(1.05 * self._rated_v, 0.95 * ovp), "E02": value < uvl},
            "PC": {"C05": value > 1.05 * self._rated_a},
            "OVP": {
                "E04": value < volts + 0.05 * self._rated_v,
                "C05": value > 1.1001 * self._rated_v,
            },
            "UVL": {"E06": value > volts},
        }
        for code, broken in faults[word].items():
            if broken:
                raise _RefusalError(code)

    def _query(self, word: str) -> str:
        if word in self._levels:
            return self._levels[word]
        if word in (switches := {**self._flags, "OUT": self.is_on}):
            return "ON" if switches[word] else "OFF"
        answers: dict[str, Callable[[], str]] = {
            "IDN": lambda: f"LAMBDA,GEN{self._rated_v:g}-{self._rated_a:g}",
            "REV": lambda: "1.0",
            "SN": lambda: "SIMULATED",
            "DATE": lambda: "2026/01/01",
            "RMT": lambda: self._remote,
            "MV": self._measure_voltage,
            "MC": self._measure_current,
            "MODE": self._mode,
            "STAT": self._status,
            "FLT": self._faults,
            "DVC": self._display,
            "STT": self._summary,
        }
        if word not in answers:
            raise _RefusalError("C01")
        return answers[word]()

    def _measure_voltage(self) -> str:
        return _five_digits(self._read_voltage(), self._rated_v)

    def _measure_current(self) -> str:
        return _five_digits(self._read_current(), self._rated_a)

    def _status(self) -> str:
        bits = {"CV": 1, "CC": 2, "OFF": 0}[self._mode()] + (8 if self._tripped else 4)
        bits += 16 * self._flags["AST"] + 32 * self._flags["FLD"] + 128 * (self._remote == "LOC")
        return f"{bits:02X}"

    def _faults(self) -> str:
        return "10" if self._tripped else "00"

    def _display(self) -> str:
        volts, amps, ovp, uvl = (float(self._levels[name]) for name in ("PV", "PC", "OVP", "UVL"))
        return (
            f"{self._measure_voltage()},{_five_digits(volts, self._rated_v)},"
            f"{self._measure_current()},{_five_digits(amps, self._rated_a)},{ovp:05.2f},{uvl:05.2f}"
        )

    def _summary(self) -> str:
        return (
            f"MV({self._measure_voltage()}),PV({self._levels['PV']}),"
            f"MC({self._measure_current()}),PC({self._levels['PC']}),"
            f"SR({self._status()}),FR({self._faults()})"
        )

    def _apply(self) -> None:
        self._offer(float(self._levels["PV"]), float(self._levels["PC"]))


def _number(text: str) -> float:
    if not text:
        raise _RefusalError("C02")
    if len(text) > 12 or not re.fullmatch(r"\d+\.?\d*|\.\d+", text):
        raise _RefusalError("C03")
    return float(text)


def _five_digits(value: float, rated: float) -> str:
    return f"{max(value, 0.0):06.{5 - len(str(int(rated)))}f}"


def _checksum(text: str) -> str:
    return f"{sum(text.encode('latin-1')) % 256:02X}"
