"""Roles for I-V curves: what sweeps a module, and what measures its light and heat."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from drivers.instrument import Instrument

__all__ = ["Sensor", "Trace", "Tracer"]


@dataclass(frozen=True)
class Trace:
    """One sweep. The current of a lit module is positive.

    `readings` has what the tracer's own sensors gave, under the channel names of `Sensor`.
    `problem` says why the points are no curve, and `notes` what was done to them or is amiss.
    """

    voltage_v: tuple[float, ...] = ()
    current_a: tuple[float, ...] = ()
    readings: Mapping[str, float] = field(default_factory=dict)
    problem: str = ""
    notes: tuple[str, ...] = ()


class Tracer(Instrument):
    """Sweeps a cell or module. One that can source power is `Switchable` as well."""

    role = "tracer"

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a reader of its curves must be told. Known once it has swept."""
        return ()

    def prepare(self) -> None:
        """Do all that takes time, so that `sweep` starts right after the light is read."""

    @abstractmethod
    def sweep(self) -> Trace:
        """Take one curve, and leave the module open. Call `prepare` before each."""


class Sensor(Instrument):
    """Measures the conditions of a curve.

    Channels are `irradiance_w_m2`, `temperature_c` (the module's), `cell_temperature_c` (a
    reference cell's own), `air_temperature_c` and `wind_m_s`. No value is `Missing`.
    """

    role = "sensor"

    @property
    @abstractmethod
    def channels(self) -> tuple[str, ...]:
        """The channels that it can read."""

    @abstractmethod
    def read(self, channels: Collection[str]) -> dict[str, float]:
        """Return those of `channels` that it has."""
