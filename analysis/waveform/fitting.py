"""Least-squares fits of DC and harmonics, which need no whole number of cycles.

Frequencies here are in cycles per sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from analysis.waveform.record import Samples

__all__ = [
    "REPEATS_FROM_CYCLES",
    "Fit",
    "find_frequency",
    "fit",
    "highest_order",
    "refine_frequency",
]

_Complex = NDArray[np.complex128]

# Below this many cycles too little of the record repeats to show its period.
REPEATS_FROM_CYCLES = 1.2
_SEARCH_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Fit:
    """`peaks[k]` is the complex amplitude of order k at mid-record, and `peaks[0]` is the DC."""

    samples: Samples
    peaks: _Complex
    projections: _Complex

    @property
    def phasors(self) -> _Complex:
        """The DC, then each order as an RMS phasor."""
        return np.concatenate([self.peaks[:1], self.peaks[1:] / math.sqrt(2)])

    def residual_product(self, other: "Fit") -> float:
        """Return the mean product of what the two fits leave over."""
        fitted = np.vdot(self.projections, other.peaks).real
        return float(self.samples @ other.samples - fitted) / len(self.samples)


def highest_order(frequency: float, count: int) -> int:
    """Return the last order that `count` samples can tell from its mirror image."""
    return math.floor((0.5 - 0.5 / count) / frequency + 1e-6)


def fit(samples: Samples, frequency: float, orders: int, *, odd_only: bool = False) -> Fit:
    """Fit DC and the orders 1 to `orders`."""
    count, order = len(samples), np.arange(orders + 1)
    if odd_only:
        order = order[(order == 0) | (order % 2 == 1)]
    projections = _project(samples, frequency * order)
    # With time counted from mid-record, cosines and sines are orthogonal, and the sums of
    # their products have a closed form.
    multiples = frequency * np.arange(2 * orders + 1)
    sums = count * np.sinc(count * multiples) / np.sinc(multiples)
    near, far = sums[abs(order[:, None] - order)], sums[order[:, None] + order]
    peaks = np.linalg.solve((near + far) / 2, projections.real).astype(complex)
    peaks[1:] += 1j * np.linalg.solve((near - far)[1:, 1:] / 2, projections.imag[1:])
    return Fit(samples, peaks, projections)


def _project(samples: Samples, frequencies: NDArray[np.floating]) -> _Complex:
    """Return the Fourier sums. Folding the record into a square saves most of the exponentials."""
    side = math.isqrt(len(samples)) + 1
    square = np.zeros(side * side)
    square[: len(samples)] = samples
    turn, steps = -2j * np.pi * frequencies, np.arange(side)
    within = square.reshape(side, side) @ np.exp(np.outer(steps, turn))
    starts = np.exp(np.outer(steps * side - (len(samples) - 1) / 2, turn))
    return np.asarray((within * starts).sum(axis=0))


def find_frequency(samples: Samples) -> float:
    """Return the fundamental roughly, from the spectrum."""
    count = len(samples)
    size = max(count, min(16 * count, _SEARCH_SAMPLES))
    spectrum = np.abs(np.fft.rfft(samples - samples.mean(), size))
    peak = int(np.argmax(spectrum[1:])) + 1
    # In a rectifier's current, a harmonic can be larger than the fundamental.
    for order in (7, 5, 3, 2):
        low, high = math.floor(0.95 * peak / order), math.ceil(1.05 * peak / order)
        if low * count > 1.4 * size and spectrum[low : high + 1].max() > 0.5 * spectrum[peak]:
            return peak / order / size
    return peak / size


def refine_frequency(samples: Samples, rough: float, orders: int) -> float:
    """Return the frequency that fits best, adding orders as the search narrows."""
    count = len(samples)
    frequency = _best(samples, rough, 0.5, 1)
    if frequency * count < 3:
        # Half-wave symmetry shows the period even where nothing repeats.
        frequency = _best(samples, frequency, 0.15, min(orders, 7), odd_only=True)
        frequency = _best(samples, frequency, 0.02, orders, odd_only=True)
        if frequency * count < REPEATS_FROM_CYCLES:
            return frequency
    frequency = _best(samples, frequency, 0.08, min(orders, 7))
    return _best(samples, frequency, 0.02, orders)


def _best(
    samples: Samples, near: float, cycles: float, orders: int, odd_only: bool = False
) -> float:
    """Search as far to either side of `near` as adds `cycles` to the record."""
    count = len(samples)
    reach = min(cycles / count, near / 2)
    orders = min(orders, highest_order(near + reach, count))
    if orders < 1 or (orders > 1 and (near - reach) * count < 0.7):
        return near

    def left_over(shift: float) -> float:
        fitted = fit(samples, near + shift * reach, orders, odd_only=odd_only)
        return fitted.residual_product(fitted)

    found = minimize_scalar(left_over, bounds=(-1, 1), method="bounded", options={"xatol": 1e-4})
    return near + float(found.x) * reach
