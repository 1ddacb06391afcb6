"""Keysight N5700 DC supply. The numbers of its errors for conflicting levels are unconfirmed."""

from sim.emulators.scpi import ScpiEmulator, ScpiError, command, number, switch
from sim.emulators.supply import SupplyEmulator
from sim.world import Slot, World

__all__ = ["N5700"]

_MODELS = {(60.0, 12.5): "N5747A", (60.0, 25.0): "N5767A"}
_OVER_VOLTAGE, _OVER_CURRENT = 1, 2


class N5700(ScpiEmulator, SupplyEmulator):
    """A trip holds the output down without switching it off, so clearing it brings it back."""

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._levels = {"VOLT": 0.0, "CURR": 0.0, "PROT": 1.1 * self._rated_v, "LIM": 0.0}
        self._is_enabled = self._trips_on_current = False
        self._faults = 0

    def trip(self) -> None:
        """Trip the over-voltage protection."""
        self._faults |= _OVER_VOLTAGE
        self._apply()

    @command("*IDN?")
    def _identity(self) -> str:
        model = _MODELS.get((self._rated_v, self._rated_a), "N5700")
        return f"Agilent Technologies,{model},SIMULATED,A.05.05,REV:E"

    @command("*OPC?")
    def _is_done(self) -> str:
        return "1"

    @command("SYSTem:ERRor?")
    def _error(self) -> str:
        return self._next_error()

    @command("[SOURce]:VOLTage")
    def _set_voltage(self, level: str) -> None:
        volts = number(level, 0, 1.05 * self._rated_v)
        if 1.05 * volts > self._levels["PROT"] + 1e-3:
            raise ScpiError(221)
        # Below the low limit the setting is ignored, and no error says so.
        if volts >= self._levels["LIM"]:
            self._levels["VOLT"] = volts
            self._apply()

    @command("[SOURce]:CURRent")
    def _set_current(self, level: str) -> None:
        self._levels["CURR"] = number(level, 0, 1.05 * self._rated_a)
        self._apply()

    @command("[SOURce]:VOLTage:PROTection:[LEVel]")
    def _set_trip(self, level: str) -> None:
        volts = number(level, min(5.0, self._rated_v / 20), 1.1001 * self._rated_v)
        if volts < 1.05 * self._levels["VOLT"]:
            raise ScpiError(221)
        self._levels["PROT"] = volts

    @command("[SOURce]:VOLTage:LIMit:LOW")
    def _set_low_limit(self, level: str) -> None:
        if number(level, 0) > 0.95 * self._levels["VOLT"]:
            raise ScpiError(221)
        self._levels["LIM"] = number(level)

    @command(
        "[SOURce]:<VOLTage|CURRent>?",
        "[SOURce]:VOLTage:<PROTection>:[LEVel]?",
        "[SOURce]:VOLTage:<LIMit>:LOW?",
    )
    def _level(self, name: str) -> str:
        return f"{self._levels[name]:+.5E}"

    @command("[SOURce]:CURRent:PROTection:STATe")
    def _set_current_trip(self, state: str) -> None:
        self._trips_on_current = switch(state)

    @command("OUTPut:[STATe]")
    def _set_output(self, state: str) -> None:
        self._is_enabled = switch(state)
        self._apply()

    @command("OUTPut:[STATe]?")
    def _output(self) -> str:
        return str(int(self._is_enabled))

    @command("OUTPut:PROTection:CLEar")
    def _clear_trip(self) -> None:
        self._faults = 0
        self._apply()

    @command("MEASure:<VOLTage|CURRent>?")
    def _measure(self, quantity: str) -> str:
        return f"{self._read_voltage() if quantity == 'VOLT' else self._read_current():+.5E}"

    @command("STATus:<OPERation|QUEStionable>:CONDition?")
    def _condition(self, register: str) -> str:
        if self._trips_on_current and self._mode() == "CC":
            self._faults |= _OVER_CURRENT
            self._apply()
        operation = {"OFF": 0, "CV": 256, "CC": 1024}[self._mode()]
        return f"{operation if register == 'OPER' else self._faults:+d}"

    def _apply(self) -> None:
        self.is_on = self._is_enabled and not self._faults
        self._offer(self._levels["VOLT"], self._levels["CURR"])
