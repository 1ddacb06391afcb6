"""What an MPPT test logs beside its readings."""

from procedures.log import Column, Table

__all__ = ["OFFERS", "OUTCOMES"]

OFFERS = Table(
    "offers",
    (
        Column("time_utc_s", unit="s", source="from when it holds"),
        Column("point", "int"),
        Column("curve_power_w", unit="W", source="as set, for 1000 W/m2"),
        Column("irradiance_w_m2", unit="W/m2", source="as set; NaN ends the scored time"),
    ),
)
OUTCOMES = Table(
    "outcomes",
    (
        Column("time_utc_s", unit="s"),
        Column("point", "int"),
        Column("condition", "int", source="its place in the plan, from 0"),
        Column("status", "text"),
    ),
)
