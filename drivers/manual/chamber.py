"""A chamber that the operator sets and reads."""

from drivers.errors import SettingError
from drivers.manual.meters import ManualOptions
from drivers.manual.operator import Operator
from drivers.roles.chamber import Chamber, Climate
from drivers.values import Missing, require_within

__all__ = ["ManualChamber"]


class _ChamberOptions(ManualOptions):
    min_temperature_c: float = -70.0
    max_temperature_c: float = 180.0
    humidity: bool = True


class ManualChamber(Chamber):
    """A chamber or oven without remote control. Humidity is asked for only while it is set."""

    options: _ChamberOptions
    options_type = _ChamberOptions
    link_kinds = ("operator",)
    _is_damp = False

    @property
    def caveats(self) -> tuple[str, ...]:
        """Say where the dose comes from."""
        return (
            f"The values of {self.name} are manual: the operator typed them, and the conditions "
            "are taken to have held from one reading to the next.",
        )

    @property
    def _operator(self) -> Operator:
        return Operator(self.link)

    def connect(self) -> str:
        """Return the identity from the bench file."""
        return f"manual: {self.options.identity}"

    def check_climate(self, temperature_c: float, humidity_pct: float | None) -> None:
        """Refuse what lies beyond the range in the bench file."""
        low, high = self.options.min_temperature_c, self.options.max_temperature_c
        require_within(f"{self.name}: a temperature", temperature_c, low, high, "°C")
        if humidity_pct is not None and not self.options.humidity:
            raise SettingError(f"{self.name} has no humidity control")

    def set_temperature(self, temperature_c: float) -> None:
        """Have the temperature set."""
        self.check_climate(temperature_c, None)
        self._do(f"set the temperature to {temperature_c:g} °C")

    def set_humidity(self, humidity_pct: float | None) -> None:
        """Have the humidity set."""
        self._is_damp = humidity_pct is not None
        if humidity_pct is not None:
            self._do(f"set the humidity to {humidity_pct:g} %")
        elif self.options.humidity:
            self._do("switch humidity control OFF")

    def output_on(self) -> None:
        """Have it started."""
        self._do("START the chamber")

    def output_off(self) -> None:
        """Have it stopped."""
        self._operator.tell(f"{self.name}: STOP the chamber")

    def is_output_on(self) -> bool:
        """Ask."""
        return not self._operator.ask_yes_no(f"{self.name}: is the chamber stopped?")

    def read_climate(self) -> Climate:
        """Ask for what its display shows."""
        temperature_c = self._operator.ask_number(f"{self.name}: temperature in °C", -100, 300)
        if not self._is_damp:
            return Climate(temperature_c, Missing("not asked"))
        humidity_pct = self._operator.ask_number(f"{self.name}: humidity in %", 0, 100)
        return Climate(temperature_c, humidity_pct)

    def _do(self, what: str) -> None:
        self._operator.instruct(f"{self.name}: {what}")
