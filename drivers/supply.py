"""What remote DC supplies share: a voltage that must stay clear of its trip level."""

from abc import abstractmethod

from drivers.errors import InstrumentError, SettingError
from drivers.roles.sources import DcSupply
from drivers.text import TextInstrument
from drivers.values import require_within

__all__ = ["RemoteSupply"]


class RemoteSupply(TextInstrument, DcSupply):
    """A tracker holds a supply at its current limit, so that limit is the current protection."""

    _protection: tuple[float, float] | None = None

    @property
    def channels(self) -> tuple[str, ...]:
        """The readback's channels."""
        return ("voltage_v", "current_a")

    def protect(self, voltage_v: float, current_a: float) -> None:
        """Start from 0 V and 0 A, set the over-voltage trip, and note the most current to allow."""
        rated = self.ratings
        require_within(f"{self.name}: a trip level", voltage_v, 0, 1.1 * rated.voltage_v, "V")
        require_within(f"{self.name}: a current limit", current_a, 0, rated.current_a, "A")
        self._arm(voltage_v)
        self._protection = voltage_v, current_a

    def check_voltage(self, voltage_v: float, protection_v: float) -> None:
        """Refuse a voltage above the rating, or too close to the trip level."""
        require_within(f"{self.name}: a voltage", voltage_v, 0, self.ratings.voltage_v, "V")
        if voltage_v > (highest := self._highest_voltage(protection_v)):
            raise SettingError(
                f"{self.name}: with the trip at {protection_v:g} V the voltage can be at most "
                f"{highest:g} V, not {voltage_v:g} V"
            )

    def set_voltage(self, voltage_v: float) -> None:
        """Set the voltage."""
        self.check_voltage(voltage_v, self._limits[0])
        self._send_voltage(voltage_v)

    def set_current(self, current_a: float) -> None:
        """Set the current limit."""
        require_within(f"{self.name}: a current", current_a, 0, self._limits[1], "A")
        self._send_current(current_a)

    @abstractmethod
    def _arm(self, trip_v: float) -> None:
        """Bring the supply to a known state, with this trip level."""

    @abstractmethod
    def _highest_voltage(self, trip_v: float) -> float:
        """Return the most that the model takes with this trip level."""

    @abstractmethod
    def _send_voltage(self, voltage_v: float) -> None:
        """Send a voltage that has been checked."""

    @abstractmethod
    def _send_current(self, current_a: float) -> None:
        """Send a current limit that has been checked."""

    @property
    def _limits(self) -> tuple[float, float]:
        if not self.identity:
            raise InstrumentError(f"{self.name}: connect first, to learn its ratings")
        return self._protection or (1.1 * self.ratings.voltage_v, self.ratings.current_a)
