"""What is known about the module that a curve was taken on."""

from typing import Annotated, Any

from pydantic import Field, ValidationInfo, field_validator

from analysis.iv.units import parse_coefficient
from analysis.settings import Settings

__all__ = ["UNKNOWN", "Module"]

_Positive = Annotated[float | None, Field(gt=0)]


class Module(Settings):
    """The keys of a module file. Ratings are at STC, and every key may be left out.

    `cells` counts those in series. `b1`, `b2` and `a` are the irradiance factors of procedure 2
    in its 2021 and 2009 editions, and have no unit. `rs` and `kappa` serve procedure 1, and
    procedure 2 as well unless it has its own `rs_p2` and `kappa_p2`.
    """

    name: str | None = None
    technology: str | None = None
    cells: Annotated[int | None, Field(gt=0, lt=100_000)] = None
    pmax_w: _Positive = None
    isc_a: _Positive = None
    voc_v: _Positive = None
    imp_a: _Positive = None
    vmp_v: _Positive = None
    alpha: str | None = None
    beta: str | None = None
    rs: str | None = None
    kappa: str | None = None
    rs_p2: str | None = None
    kappa_p2: str | None = None
    b1: float | None = None
    b2: float | None = None
    a: float | None = None

    @field_validator("alpha", "beta", "rs", "kappa", "rs_p2", "kappa_p2", mode="before")
    @classmethod
    def _has_unit(cls, value: Any, info: ValidationInfo) -> Any:
        if value is not None:
            parse_coefficient(str(info.field_name).removesuffix("_p2"), str(value))
        return value

    def over(self, other: "Module") -> "Module":
        """Return this module, with whatever it leaves open taken from `other`."""
        return other.model_copy(update=self.model_dump(exclude_none=True))


UNKNOWN = Module()
