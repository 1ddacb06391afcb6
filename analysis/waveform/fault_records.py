"""COMTRADE records: a .cfg with its .dat, or both in one .cff."""

import re
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from analysis.errors import InputError
from analysis.tables import limits
from analysis.tables.decoding import decode, read_bytes
from analysis.waveform.record import AMPS, VOLTS, Channel, Recording, Samples, even_rate

__all__ = ["is_comtrade", "read_comtrade"]

_PART = re.compile(rb"--- *file type: *(\w+)[^\n]*--- *\r?\n", re.IGNORECASE)
_FACTORS = {unit.casefold(): factor for unit, factor in (VOLTS | AMPS).items()}


def is_comtrade(path: Path) -> bool:
    """Say whether this file is a part of a COMTRADE record."""
    suffix = path.suffix.lower()
    return suffix in (".cfg", ".cff") or (suffix == ".dat" and _beside(path, ".cfg").exists())


def read_comtrade(path: Path, encoding: str | None, sample_rate_hz: float | None) -> Recording:
    """Read the voltage and current channels, as primary values."""
    record = _load(path, encoding)
    times_s, notes = np.asarray(record.time), []
    # The library fills up with zeros where the data ends early.
    if times_s.size < 2 or not times_s[-1] > 0:
        raise InputError(
            f"{path} is cut short: its data has {np.count_nonzero(times_s[1:]) + 1} of "
            f"{times_s.size} samples at most"
        )
    rates = record.cfg.sample_rates
    if changes := [n for n in range(1, len(rates)) if rates[n][0] != rates[0][0]]:
        times_s = times_s[: rates[changes[0] - 1][1]]
        notes.append(f"The sample rate changes after {len(times_s)} samples. The rest is not used.")
    channels = [
        _channel(about, np.asarray(values[: len(times_s)]), record)
        for about, values in zip(record.cfg.analog_channels, record.analog, strict=True)
        if about.uu.strip().casefold() in _FACTORS
    ]
    if not channels:
        raise InputError(f"{path} has no channel in volts or amperes")
    rate = sample_rate_hz or even_rate(times_s, lambda index: f"{path}, sample {index + 1}")
    return Recording(str(path), channels, rate, 0.0, record.trigger_time, notes)


def _beside(path: Path, suffix: str) -> Path:
    spellings = [path.with_suffix(x) for x in (suffix, suffix.upper())]
    return next((x for x in spellings if x.exists()), spellings[0])


def _parts(path: Path) -> tuple[bytes, bytes]:
    if path.suffix.lower() != ".cff":
        return read_bytes(_beside(path, ".cfg")), read_bytes(_beside(path, ".dat"))
    pieces = _PART.split(read_bytes(path))
    parts = dict(zip(map(bytes.upper, pieces[1::2]), pieces[2::2], strict=True))
    return parts.get(b"CFG", b""), parts.get(b"DAT", b"")


def _load(path: Path, encoding: str | None) -> Any:
    settings, data = _parts(path)
    text = re.sub(r"\r\n?", "\n", decode(settings, str(path), encoding))
    try:
        cfg = comtrade.Cfg(ignore_warnings=True)
        cfg.read(text)
        count = cfg.sample_rates[-1][1]
        limits.check_shape(str(path), count, cfg.channels_count, limits.MAX_TEXT_CELLS)
        record = comtrade.Comtrade(
            ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
        )
        is_text = cfg.ft.upper() == "ASCII"
        record.read(text, decode(data, str(path), encoding).strip("\x1a\r\n ") if is_text else data)
    except InputError:
        raise
    except (ValueError, IndexError, TypeError, MemoryError, comtrade.ComtradeError) as error:
        raise InputError(f"{path} is damaged, or is not a COMTRADE record: {error}") from error
    return record


def _channel(about: Any, values: Samples, record: Any) -> Channel:
    name, unit = about.name.strip(), about.uu.strip()
    if record.rev_year == "1991" and record.ft.upper() == "BINARY":
        # That edition's mark for a missing sample is also the count -1, which every sine crosses.
        values = np.where(np.isnan(values), about.b - about.a, values)
    factor, note = 1e6 if unit == "MV" else _FACTORS[unit.casefold()], ""
    if about.pors.strip().upper() == "S" and about.primary > 0 and about.secondary > 0:
        factor *= about.primary / about.secondary
        note = f"{name} was converted to primary values, at {about.primary:g}:{about.secondary:g}."
    phase = f"{about.ph.strip()} {about.ccbm.strip()}".strip().casefold()
    return Channel(name, unit[-1].upper(), factor * values, phase, 1e-6 * about.skew, note)
