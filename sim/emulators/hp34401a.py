"""HP 34401A multimeter, measuring DC volts across the terminals or across a shunt."""

from sim.emulators.scpi import ScpiEmulator, ScpiError, command, keyword, number, switch
from sim.world import Slot, World

__all__ = ["HP34401A"]

# Per range: percent of reading and percent of range, at one year.
_ACCURACY = {
    0.1: (0.0050, 0.0035),
    1.0: (0.0040, 0.0007),
    10.0: (0.0035, 0.0005),
    100.0: (0.0045, 0.0006),
    1000.0: (0.0045, 0.0010),
}
_NPLC = (0.02, 0.2, 1.0, 10.0, 100.0)


class HP34401A(ScpiEmulator):
    """On RS-232 it measures nothing until it has had SYSTem:REMote."""

    def __init__(self, world: World, slot: Slot) -> None:
        super().__init__(world, slot)
        self._rs232 = slot.link != "visa"
        self._remote = not self._rs232
        self.reply_end = b"\r\n" if self._rs232 else b"\n"
        self._sensors = {
            size: self._sensor(f"{size} V", *spec, 0.0002) for size, spec in _ACCURACY.items()
        }
        self._reset()

    @command("*RST")
    def _reset(self) -> None:
        self._range, self._nplc = 10.0, 10.0
        self._auto = self._autozero = True
        self._high_impedance = False
        self._counts = {"SAMP": 1, "TRIG": 1}
        self._source = "IMM"
        self._stored: list[float] = []
        self._done_s = 0.0

    @command("*IDN?")
    def _identity(self) -> str:
        return "HEWLETT-PACKARD,34401A,0,9-5-2"

    @command("*CLS")
    def _clear(self) -> None:
        self._errors.clear()

    @command("SYSTem:ERRor?")
    def _error(self) -> str:
        return self._next_error()

    @command("SYSTem:<REMote|LOCal>")
    def _set_remote(self, state: str) -> None:
        if not self._rs232:
            raise ScpiError(514, "Command allowed only with RS-232")
        self._remote = state == "REM"

    @command("CONFigure:VOLTage:[DC]")
    def _configure(self, size: str = "DEF", resolution: str = "DEF") -> None:
        self._reset()
        if size.upper() != "DEF":
            self._set_range(size)

    @command("[SENSe]:FUNCtion")
    def _set_function(self, function: str) -> None:
        if function.upper() not in ('"VOLT"', '"VOLT:DC"', '"VOLTAGE:DC"'):
            raise ScpiError(224)

    @command("[SENSe]:FUNCtion?")
    def _function(self) -> str:
        return '"VOLT"'

    @command("[SENSe]:VOLTage:[DC]:RANGe")
    def _set_range(self, size: str) -> None:
        wanted = number(size, 0, 1000)
        self._range, self._auto = min(x for x in _ACCURACY if x >= wanted), False

    @command("[SENSe]:VOLTage:[DC]:RANGe:AUTO")
    def _set_auto(self, state: str) -> None:
        self._auto = switch(state)

    @command("[SENSe]:VOLTage:[DC]:NPLCycles")
    def _set_nplc(self, cycles: str) -> None:
        wanted = number(cycles, 0.02, 100)
        self._nplc = min(x for x in _NPLC if x >= wanted)

    @command("[SENSe]:VOLTage:[DC]:<RANGe|NPLCycles>?")
    def _setting(self, name: str) -> str:
        return f"{self._range if name == 'RANG' else self._nplc:+.8E}"

    @command("[SENSe]:VOLTage:[DC]:RANGe:AUTO?")
    def _is_auto(self) -> str:
        return str(int(self._auto))

    @command("[SENSe]:ZERO:AUTO")
    def _set_autozero(self, state: str) -> None:
        self._autozero = state.upper() != "ONCE" and switch(state)

    @command("INPut:IMPedance:AUTO")
    def _set_impedance(self, state: str) -> None:
        self._high_impedance = switch(state)

    @command("[SENSe]:<ZERO>:AUTO?", "INPut:<IMPedance>:AUTO?")
    def _is_on(self, name: str) -> str:
        return str(int(self._autozero if name == "ZERO" else self._high_impedance))

    @command("TRIGger:SOURce")
    def _set_source(self, source: str) -> None:
        self._source = keyword(source, "IMMediate", "BUS", "EXTernal")

    @command("TRIGger:SOURce?")
    def _trigger_source(self) -> str:
        return self._source

    @command("<SAMPle|TRIGger>:COUNt")
    def _set_count(self, name: str, count: str) -> None:
        self._counts[name] = int(number(count, 1, 512))

    @command("<SAMPle|TRIGger>:COUNt?")
    def _count(self, name: str) -> str:
        return f"{self._counts[name]:+.8E}"

    @command("ROUTe:TERMinals?")
    def _terminals(self) -> str:
        return "FRON"

    @command("INITiate")
    def _initiate(self) -> None:
        if not self._remote:
            raise ScpiError(550, "Command not allowed in local")
        count = self._counts["SAMP"] * self._counts["TRIG"] if self._source == "IMM" else 0
        each_s = self._nplc / self.world.settings.grid.frequency_hz * (1 + self._autozero)
        self._stored = [self._measure(self.time_s + (k + 0.5) * each_s) for k in range(count)]
        self._done_s = self.time_s + count * each_s

    @command("FETCh?")
    def _fetch(self) -> str:
        if not self._stored:
            raise ScpiError(230)
        self.time_s = max(self.time_s, self._done_s)
        return ",".join(f"{value:+.8E}" for value in self._stored)

    @command("READ?")
    def _read(self) -> str:
        self._initiate()
        return self._fetch()

    @command("MEASure:[VOLTage]:[DC]?")
    def _configure_and_read(self, size: str = "DEF", resolution: str = "DEF") -> str:
        self._configure(size, resolution)
        return self._read()

    def _measure(self, time_s: float) -> float:
        truth, shunt_ohm = self._truth(time_s), self.slot.options.get("shunt_ohm")
        volts = truth.current_a * shunt_ohm if shunt_ohm else truth.voltage_v
        volts = 0.0 if truth.frequency_hz else volts
        if self._auto:
            self._range = min((x for x in _ACCURACY if volts <= 1.2 * x), default=1000.0)
        if self._overloaded or volts > 1.2 * self._range:
            return 9.9e37
        step = self._range * 1e-6
        return step * round(self._sensors[self._range].read(volts, self._range) / step)
