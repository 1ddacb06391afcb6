"""A PV system: its layout, failure modes, ways of monitoring and prices."""

from collections.abc import Collection, Iterable
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from analysis.errors import did_you_mean
from analysis.risk.ranks import Bands, Rank
from analysis.settings import Settings

__all__ = ["Economics", "FailureMode", "Monitoring", "Solution", "SystemModel"]

_Percent = Annotated[float, Field(ge=0, le=100)]
_Yearly = Annotated[float, Field(gt=-100, lt=100)]


class FailureMode(Settings):
    """One failure costs `loss_pct` of the power of one `part`, which is a key of the layout."""

    name: str
    part: str
    loss_pct: _Percent
    rate_per_hour: Annotated[float, Field(ge=0, lt=1)]
    detection: Rank
    safety: Rank
    assumed: list[Literal["detection", "safety"]] = Field(default_factory=list)
    severity: Rank | None = None
    occurrence: Rank | None = None


class Monitoring(Settings):
    """What every product of a kind reports (`base`), and what only some add to it."""

    base: list[str]
    additional: list[str] = Field(default_factory=list)
    base_panel_loss_over_pct: _Percent = 100
    additional_panel_loss_over_pct: _Percent = 100


class Solution(Settings):
    """A choice of inverters, and of devices such as optimizers."""

    name: str
    monitoring: str
    efficiency_pct: Annotated[float, Field(gt=1, le=100)]
    inverters: PositiveInt
    price_per_inverter: NonNegativeFloat
    devices: NonNegativeInt = 0
    price_per_device: NonNegativeFloat = 0
    inverter_rate_factor: PositiveFloat = 1
    loss_pct: dict[str, _Percent] = Field(default_factory=dict)


class Economics(Settings):
    """The site's sun and prices."""

    assumed: bool = False
    currency: str
    price_per_kwh: PositiveFloat
    peak_sun_hours_per_day: Annotated[float, Field(gt=0, le=24)]
    sun_hours_per_year: Annotated[float, Field(gt=0, le=8784)]
    years: Annotated[int, Field(gt=0, le=100)]
    degradation_pct_per_year: _Yearly
    inflation_pct_per_year: _Yearly
    discount_pct_per_year: _Yearly


class SystemModel(Settings):
    """`layout` counts each part. A FMEA needs neither `economics` nor `solutions`."""

    title: str = "PV system"
    panel_power_w: PositiveFloat
    layout: dict[str, NonNegativeInt]
    critical_performance_rpn: PositiveInt
    critical_safety_rpn: PositiveInt
    occurrence: Bands
    severity: Bands
    modes: dict[str, FailureMode]
    monitoring: dict[str, Monitoring] = Field(default_factory=dict)
    economics: Economics | None = None
    solutions: dict[str, Solution] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        for key, mode in self.modes.items():
            _check(f"modes.{key}.part", [mode.part], self.layout, "layout")
        for key, kind in self.monitoring.items():
            _check(f"monitoring.{key}", [*kind.base, *kind.additional], self.modes, "modes")
        for key, solution in self.solutions.items():
            _check(f"solutions.{key}", [solution.monitoring], self.monitoring, "monitoring")
            _check(f"solutions.{key}.loss_pct", solution.loss_pct, self.modes, "modes")
        if not self.layout.get("panels", 0) >= self.layout.get("strings", 0) > 0:
            raise ValueError("`layout` needs at least one of `strings`, and no fewer `panels`")
        return self

    def present_modes(self) -> dict[str, FailureMode]:
        """Return the modes of the parts that this system has."""
        return {key: mode for key, mode in self.modes.items() if self.layout[mode.part]}


def _check(key: str, names: Iterable[str], known: Collection[str], table: str) -> None:
    for name in names:
        if name not in known:
            hint = did_you_mean(name, known).removesuffix("?")
            raise ValueError(f"`{key}` names {name!r}, which `{table}` lacks.{hint}".rstrip("."))
