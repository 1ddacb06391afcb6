"""The workbook that HT Agorà exports from an I-V600."""

import re
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from analysis.errors import InputError
from analysis.iv.curve import Curve
from analysis.iv.module import Module
from analysis.iv.readers.source import Row, Source, filled
from analysis.tables.cells import to_text

__all__ = ["read_ht"]

_Test = dict[str, Any]

# Labels come in the user's language, but symbols and units do not change.
_RATINGS = {"pmax_w": "Pmax", "isc_a": "Isc", "voc_v": "Voc", "imp_a": "Impp", "vmp_v": "Vmpp"}
_COEFFICIENTS = {"alpha": (r"Al(f|ph)a \[%", "%/K"), "beta": (r"Beta \[%", "%/K")}
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+[ T]\d+:\d+.*")


def read_ht(source: Source) -> list[Curve]:
    """Pair the tests of the most detailed sheet with the rows of points, which are in step."""
    sheets = [list(_tests(filled(grid.rows))) for grid in source.grids]
    tests = max(sheets, key=lambda found: len(found[0]) if found else 0)
    volts, amps = ([x[1:] for x in source.rows if to_text(x[0]) == key] for key in ("VOpc", "IOpc"))
    if not volts:
        raise InputError(f"{source.path} is an HT export without points. Export the samples too")
    tests = tests or [{} for _ in volts]
    if not len(tests) == len(volts) == len(amps):
        raise InputError(
            f"{source.path} describes {len(tests)} tests but has points for {len(volts)}, so they "
            "cannot be paired. Export it again"
        )
    stamps = [next((x for x in test.values() if _DATE.fullmatch(to_text(x))), "") for test in tests]
    parts = zip(tests, volts, amps, source.times(stamps, "dmy"), strict=True)
    return [_curve(source, number, *part) for number, part in enumerate(parts, start=1)]


def _tests(rows: list[Row]) -> Iterator[_Test]:
    test: _Test = {}
    for row in rows:
        test |= {to_text(label): cell for label, cell in zip(row[::2], row[1::2], strict=False)}
        if to_text(row[0]).startswith("Pmax@Nominal"):
            yield test
            test = {}


def _find(test: _Test, pattern: str) -> Any:
    return next((cell for label, cell in test.items() if re.search(pattern, label, re.I)), None)


def _curve(source: Source, place: int, test: _Test, volts: Row, amps: Row, time: float) -> Curve:
    decimal = source.decimal([*test.values(), *volts])

    def number(pattern: str) -> float:
        return source.number(_find(test, pattern), decimal)

    # Whether a string's figures are for all of it or for one module is not known.
    single = not (number(r"(de|of) (m[oó]dul)") > 1 or number("(de|of) string") > 1)
    known: dict[str, Any] = {"name": to_text(_find(test, "^Model") or "") or None}
    for key, symbol in _RATINGS.items():
        known[key] = x if single and (x := number(f"^{symbol}@Nominal")) > 0 else None
    for key, (pattern, unit) in _COEFFICIENTS.items():
        known[key] = f"{x:g} {unit}" if abs(x := number(pattern)) > 0 else None
    try:
        module = Module(**known)
    except ValidationError as error:
        raise InputError(f"{source.path}: {error.errors()[0]['msg']}") from error
    notes = {"stated_stc_pmax_w": _find(test, "^Pmax@STC"), "stated_rs_ohm": _find(test, r"^Rs \[")}
    return source.curve(
        volts,
        amps,
        decimal,
        name=f"{source.path.stem} #{to_text(_find(test, 'de prueba|test n') or place)}",
        time_utc_s=time,
        irradiance_w_m2=number(r"^[^|]*\[W/m"),
        temperature_c=number(r"^Temp\w+ \["),
        stated_pmax_w=number("^Pmax@OPC") if single else float("nan"),
        module=module,
        metadata={key: to_text(cell) for key, cell in notes.items() if cell is not None},
    )
