"""The columns that a table of curves may have."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from analysis.errors import InputError, did_you_mean
from analysis.tables import Column

__all__ = [
    "CLOCK",
    "COEFFICIENTS",
    "CONDITIONS",
    "CURRENT",
    "DENSITY",
    "FACTS",
    "PACKED",
    "VOLTAGE",
    "with_headers",
]

_VOLTS = {"V": 1.0, "mV": 1e-3}
_AMPS = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}
_LIGHT = {"W/m2": 1.0, "kW/m2": 1e3, "suns": 1e3, "mW/cm2": 10.0}
_CELSIUS = {"°C": 1.0}
_DENSITY = {"mA/cm2": 1e-3, "A/cm2": 1.0, "A/m2": 1e-4}
_WATTS = {"W": 1.0, "mW": 1e-3, "kW": 1e3}


class _Temperature(Column):
    """A bare `t` is more likely the time."""

    def match(self, header: object) -> str | None:
        unit = super().match(header)
        is_t = re.match(r"t\b", str(header), re.IGNORECASE) is not None
        return None if is_t and header != "T" and unit not in ("°C", "K", "°F", "F") else unit


class _Chosen(Column):
    """Matches its one alias, and not its own name."""

    def match(self, header: object) -> str | None:
        return Column(self.aliases[0], units=self.units).match(header)


# One cell that is no number costs its curve one point, and the file's other curves nothing.
VOLTAGE = Column(
    "voltage",
    ("voltage_v", "v", "u", "volts", "voltages", "voltage trace"),
    units=_VOLTS,
    lenient=True,
)
CURRENT = Column(
    "current", ("current_a", "i", "amps", "currents", "current trace"), units=_AMPS, lenient=True
)
DENSITY = Column("current_density", ("j",), units=_DENSITY, lenient=True)
PACKED = Column("ivdf", kind="text")
CONDITIONS = (
    Column(
        "irradiance",
        ("irradiance_w_m2", "g", "poa", "irr", "irradiance before"),
        units=_LIGHT,
        lenient=True,
    ),
    Column("irradiance_after", ("irradiance_after_w_m2",), units=_LIGHT, lenient=True),
    _Temperature(
        "temperature",
        (
            "temperature_c",
            "t",
            "cell temperature",
            "temp",
            "modt",
            "tmod",
            "tcell",
            "module temperature",
            "module temp",
        ),
        units=_CELSIUS,
        lenient=True,
    ),
)
# They are read as text, since a `time` may as well count the seconds of a sweep.
CLOCK = (
    Column("timestamp", ("datetime", "tmst", "date and time"), "text"),
    Column("date", kind="text"),
    Column("time", kind="text"),
    Column("time_utc_s"),
)
COEFFICIENTS = (
    Column("alpha", ("alpha_isc", "alpha_sc"), "text"),
    Column("beta", ("beta_voc", "beta_oc"), "text"),
    Column("kappa", kind="text"),
)
FACTS = (
    Column("curve", ("curve id", "curve name", "trace", "trace id", "sweep"), "text"),
    Column("site", kind="text"),
    Column("module_id", ("serial", "serial number", "dut id"), "text"),
    Column("technology", kind="text"),
    Column("cells", ("cells in series", "ns")),
    Column("area", units={"cm2": 1.0, "mm2": 0.01, "m2": 1e4}),
    Column("stated_pmax", ("stated_pmax_w", "pmp", "pmpp"), units=_WATTS, lenient=True),
    # Named only so that it is not read again, as text, in search of metadata.
    Column("power", ("p", "watts"), lenient=True),
    Column("simulated", kind="flag"),
    *CONDITIONS,
    *CLOCK,
    *COEFFICIENTS,
)

_UNIT_AT_END = re.compile(r"\s*[(\[][^()\[\]]*[)\]]\s*$")


def with_headers(columns: Sequence[Column], headers: Mapping[str, str]) -> list[Column]:
    """Point columns at the headers that the user names. An empty header leaves a column out."""
    names = [column.name for column in columns]
    for name in headers:
        if name not in names:
            hint = did_you_mean(name, names) or f" The names are {', '.join(names)}."
            raise InputError(f"there is no column `{name}` to give a header for.{hint}")
    chosen: list[Column] = []
    for column in columns:
        if header := headers.get(column.name):
            # Without its bracket, so that the unit in it is still read as one.
            stem = _UNIT_AT_END.sub("", header)
            chosen.append(_Chosen(**vars(replace(column, aliases=(stem,), required=True))))
        elif header is None and all(column.match(x) is None for x in headers.values()):
            chosen.append(column)
    return chosen
