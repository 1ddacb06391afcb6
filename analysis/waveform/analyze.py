"""Frequency, RMS, power and harmonics of a waveform."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.waveform.doubts import drift_warnings, result_warnings, signal_warnings
from analysis.waveform.fitting import Fit, find_frequency, fit, highest_order, refine_frequency
from analysis.waveform.record import Samples, Waveform

__all__ = ["analyze_waveform"]

# A long window averages noise away, but a drifting frequency smears its high orders. Short
# windows show whether that has happened.
_WINDOW_CYCLES = 50
_SHORT_WINDOW_CYCLES = 10
_MIN_CYCLES = 0.995
_MIN_SAMPLES = 16
_MAX_ORDERS = 200
_KEYS = {
    "voltage": ("v_rms_v", "v_dc_v", "v_fundamental_v", "thd_v_pct", "v_pct"),
    "current": ("i_rms_a", "i_dc_a", "i_fundamental_a", "thd_i_pct", "i_pct"),
}
_POWER_KEYS = ("p_w", "s_va", "q_fundamental_var", "power_factor", "displacement_power_factor")


@dataclass(frozen=True)
class _Fitted:
    """The frequency and the length of each window, and each signal's fit in it."""

    frequencies: list[float]
    counts: list[int]
    orders: int
    fits: dict[str, list[Fit]]


def analyze_waveform(
    waveform: Waveform,
    *,
    frequency_hz: float | None = None,
    max_order: int = 50,
    window_cycles: int | None = None,
) -> dict[str, Any]:
    """Return the figures that `pvbench waveform --json` prints. What is unknown is NaN.

    THD is relative to the fundamental. RMS and power are those of whole cycles, DC included.
    """
    _check(waveform, frequency_hz, max_order, window_cycles)
    rate_hz = waveform.sample_rate_hz or math.nan
    given = frequency_hz and frequency_hz / rate_hz
    fitted = short = _fit_windows(waveform, given, max_order, window_cycles or _WINDOW_CYCLES)
    if fitted.frequencies[0] * fitted.counts[0] > 2 * _SHORT_WINDOW_CYCLES:
        short = _fit_windows(waveform, given, max_order, _SHORT_WINDOW_CYCLES)
    if window_cycles is None and any(_is_smeared(fitted, short, name) for name in fitted.fits):
        fitted = short
    _check_periodic(fitted, rate_hz, bool(given))
    cycles = float(np.dot(fitted.frequencies, fitted.counts))
    result: dict[str, Any] = {"frequency_hz": rate_hz * cycles / len(waveform)}
    spectra, warnings = {}, list(waveform.warnings)
    for name, keys in _KEYS.items():
        figures, spectra[name] = _figures(fitted, name)
        result |= dict(zip(keys, figures, strict=False))
        if name in fitted.fits:
            warnings += signal_warnings(name, waveform.signals[name], short.fits[name])
            warnings += drift_warnings(name, figures[-1], _figures(short, name)[0][-1])
    s_va = result["v_rms_v"] * result["i_rms_a"]
    result |= _power(fitted, waveform.current_skew_s * rate_hz, s_va)
    result |= {
        "harmonics": _harmonics(spectra, fitted.orders),
        "highest_order": fitted.orders,
        "cycles": cycles,
        "windows": len(fitted.counts),
        "samples": len(waveform),
        "sample_rate_hz": rate_hz,
        "voltage_channel": waveform.voltage_channel,
        "current_channel": waveform.current_channel,
        "simulated": waveform.simulated,
    }
    return result | {"warnings": warnings + result_warnings(result, max_order, bool(given))}


def _check(
    waveform: Waveform, frequency_hz: float | None, max_order: int, window_cycles: int | None
) -> None:
    if window_cycles is not None and window_cycles < 2:
        raise InputError(f"--window-cycles must be at least 2, not {window_cycles}")
    if not 2 <= max_order <= _MAX_ORDERS:
        raise InputError(f"--max-order must be from 2 to {_MAX_ORDERS}, not {max_order}")
    if frequency_hz is not None:
        if waveform.sample_rate_hz is None:
            raise InputError("--frequency needs a time column, or --sample-rate HZ")
        if not 0 < frequency_hz < waveform.sample_rate_hz / 2:
            raise InputError("--frequency must be above 0 Hz and below half the sample rate")
    if len(waveform) < _MIN_SAMPLES:
        raise InputError(f"{len(waveform)} samples are too few. At least {_MIN_SAMPLES} are needed")
    for name, values in waveform.signals.items():
        # Instruments write 9.9E+37 for a reading that is out of range.
        if (bad := ~(np.abs(values) < 1e30)).any():
            raise InputError(
                f"sample {bad.argmax() + 1} of the {name} is missing or out of range. "
                "Take another part with --start and --duration"
            )


def _fit_windows(waveform: Waveform, given: float | None, max_order: int, cycles: int) -> _Fitted:
    """Cut the record into equal parts of at least `cycles`, and fit each at its own frequency."""
    signals = waveform.signals
    reference = next((values for values in signals.values() if np.ptp(values) > 0), None)
    if reference is None:
        raise InputError("the samples are all the same, so there is no waveform")
    rough = given or find_frequency(reference)
    parts = max(1, math.floor(rough * len(waveform) / cycles + 0.01))
    pieces = np.array_split(reference, parts)
    frequencies = [given or refine_frequency(x - x.mean(), rough, max_order) for x in pieces]
    counts = [len(piece) for piece in pieces]
    if (length := frequencies[0] * counts[0]) < _MIN_CYCLES:
        raise InputError(f"the record is about {length:.2f} cycles long. It needs a whole one")
    if (orders := min(max_order, *map(highest_order, frequencies, counts))) < 1:
        raise InputError("the record has too few samples in a cycle. Sample faster")
    fits = {
        name: list(map(partial(fit, orders=orders), np.array_split(values, parts), frequencies))
        for name, values in signals.items()
    }
    return _Fitted(frequencies, counts, orders, fits)


def _is_smeared(long: _Fitted, short: _Fitted, name: str) -> bool:
    long_pct, short_pct = (_figures(fitted, name)[0][-1] for fitted in (long, short))
    return short_pct - long_pct > max(0.1, 0.05 * long_pct)


def _check_periodic(fitted: _Fitted, rate_hz: float, is_given: bool) -> None:
    name, fits = next(
        (name, fits)
        for name, fits in fitted.fits.items()
        if any(np.ptp(x.samples) > 0 for x in fits) or name == list(fitted.fits)[-1]
    )
    for index, window in enumerate(fits):
        spread = window.samples.std()
        is_mostly_fitted = window.residual_product(window) < spread**2 / 2
        if not (is_mostly_fitted and abs(window.phasors[1]) > 0.3 * spread > 0):
            start_s = sum(fitted.counts[:index]) / rate_hz
            where = f" from {start_s:.3g} s" if start_s > 0 else ""
            remedy = (
                "Check --frequency" if is_given else "Choose a part with --start and --duration"
            )
            raise InputError(f"the {name} has no clear fundamental{where}. {remedy}")


def _figures(fitted: _Fitted, name: str) -> tuple[tuple[float, ...], Samples]:
    """Return RMS, DC, fundamental and THD, and the RMS of each order from 1 up."""
    orders = fitted.orders
    if (fits := fitted.fits.get(name)) is None:
        return (math.nan,) * 4, np.full(orders, math.nan)
    squares = np.mean([np.abs(x.phasors) ** 2 for x in fits], axis=0)
    rest = max(0.0, float(np.mean([x.residual_product(x) for x in fits])))
    rms, dc = math.sqrt(squares.sum() + rest), float(np.mean([x.peaks[0].real for x in fits]))
    spectrum = np.sqrt(squares[1:])
    # A constant leaves only rounding in the orders.
    if spectrum[0] <= 1e-9 * rms:
        return (rms, dc, 0.0, math.nan), np.zeros(orders)
    thd_pct = 100 * math.sqrt(squares[2:].sum()) / spectrum[0] if orders > 1 else math.nan
    return (rms, dc, float(spectrum[0]), float(thd_pct)), spectrum


def _power(fitted: _Fitted, skew_samples: float, s_va: float) -> dict[str, float]:
    if len(fitted.fits) < 2:
        return dict.fromkeys(_POWER_KEYS, math.nan)
    powers_w, fundamentals = [], []
    lead = 2j * np.pi * np.nan_to_num(skew_samples) * np.arange(fitted.orders + 1)
    for volts, amps, frequency in zip(*fitted.fits.values(), fitted.frequencies, strict=True):
        orders = volts.phasors * np.conj(amps.phasors) * np.exp(lead * frequency)
        powers_w.append(orders.real.sum() + volts.residual_product(amps))
        fundamentals.append(orders[1])
    p_w, first = float(np.mean(powers_w)), complex(np.mean(fundamentals))
    power_factor = min(1.0, max(-1.0, p_w / s_va)) if s_va else math.nan
    displacement = first.real / abs(first) if abs(first) > 1e-9 * s_va else math.nan
    return dict(zip(_POWER_KEYS, (p_w, s_va, first.imag, power_factor, displacement), strict=True))


def _harmonics(spectra: dict[str, Samples], orders: int) -> list[dict[str, float]]:
    rows: list[dict[str, float]] = [{"order": order + 1} for order in range(orders)]
    for name, spectrum in spectra.items():
        for row, value in zip(rows, spectrum.tolist(), strict=True):
            row[_KEYS[name][0]] = value
            row[_KEYS[name][4]] = 100 * value / float(spectrum[0]) if spectrum[0] else math.nan
    return rows
