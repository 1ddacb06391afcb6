"""Sandia's series of curves, as pvlib's test data has it: three lines a curve."""

from analysis.errors import InputError
from analysis.iv.curve import Curve
from analysis.iv.module import Module
from analysis.iv.readers.source import Row, Source
from analysis.tables.cells import to_text
from analysis.tables.numbers import is_number

__all__ = ["read_sandia"]

_SUMMARY = ("isc", "imp", "vmp", "voc", "poa", "tcell", "ee")


def read_sandia(source: Source) -> list[Curve]:
    """Line 1 has cells, alpha in A/K, beta in V/K and a name; line 2 the number of curves."""
    start = next((n for n, row in enumerate(source.rows) if len(row) >= 4 and is_number(row[0])), 0)
    if len(source.rows) < start + 2:
        raise InputError(f"{source.path} looks like Sandia's series, but has no curves")
    about, counts, *rows = source.rows[start:]
    decimal = source.decimal(cell for row in [about[:3], *rows[:3]] for cell in row)
    try:
        cells, alpha, beta = (source.number(cell, decimal) for cell in about[:3])
        name = ", ".join(map(to_text, about[3:]))
        module = Module(name=name, cells=int(cells), alpha=f"{alpha} A/K", beta=f"{beta} V/K")
    except ValueError as error:
        raise InputError(f"{source.path}: line 1 must be cells, alpha, beta, name") from error
    triples = [rows[n : n + 3] for n in range(0, len(rows), 3)]
    if len(rows) != 3 * source.number(counts[0], decimal) or any(
        len(triple[0]) != len(_SUMMARY) for triple in triples
    ):
        raise InputError(
            f"{source.path} announces {to_text(counts[0])} curves of three lines each, but has "
            f"{len(rows)} lines, or some are out of step. Is it cut short?"
        )
    return [_curve(source, n, triple, module, decimal) for n, triple in enumerate(triples, start=1)]


def _curve(source: Source, number: int, rows: list[Row], module: Module, decimal: str) -> Curve:
    x = {key: source.number(cell, decimal) for key, cell in zip(_SUMMARY, rows[0], strict=True)}
    # A curve with fewer points than the longest is filled up with NaN.
    volts, amps = ([cell for cell in row if to_text(cell) != "NaN"] for row in rows[1:])
    return source.curve(
        volts,
        amps,
        decimal,
        name=f"{source.path.stem} #{number}",
        irradiance_w_m2=x["ee"],
        temperature_c=x["tcell"],
        stated_pmax_w=x["imp"] * x["vmp"],
        module=module,
    )
