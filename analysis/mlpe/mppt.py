"""MPPT efficiency after EN 50530: the energy drawn, over that on offer at the curve's peak."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import lambertw

__all__ = ["Energies", "mpp_share", "ramp_irradiance_w_m2", "tracked_energies"]

# The standard's model of crystalline silicon.
_FFU, _FFI = 0.8, 0.9
_CG_W_M2, _CV, _CR_M2_W = 2.514e-3, 8.593e-2, 1.088e-4


class Energies(NamedTuple):
    """Sums over the steps that have a reading. `covered` is their share of the time."""

    drawn_wh: float
    offered_wh: float
    covered: float

    @property
    def efficiency_pct(self) -> float:
        """The MPPT efficiency, or NaN if nothing was on offer."""
        return 100 * self.drawn_wh / self.offered_wh if self.offered_wh > 0 else math.nan


def mpp_share(irradiance_w_m2: ArrayLike) -> NDArray[np.float64]:
    """Return the peak of the EN 50530 c-Si curve at 25 °C, as a share of the power it was set to.

    It is 0.9992 at 1000 W/m², and falls faster than the light does, since the voltage falls too.
    """
    light = np.asarray(irradiance_w_m2, dtype=float)
    dark = (1 - _FFI) ** (1 / (1 - _FFU))
    voc = (_CV * np.log1p(light / _CG_W_M2) - _CR_M2_W * light) / _FFU
    v_shape = voc * (_FFU - 1) / math.log(1 - _FFI)
    # V (1 - dark (exp(V / v_shape) - 1)) peaks at this V / v_shape.
    peak = float(lambertw(math.e * (1 + 1 / dark)).real) - 1
    return np.asarray(v_shape * peak * light / 1000 / _FFI * (1 - dark * math.expm1(peak)))


def ramp_irradiance_w_m2(
    time_s: float, low_w_m2: float, high_w_m2: float, slope_w_m2_s: float, dwell_s: float
) -> float:
    """Return the light at this time in a cycle of ramp up, dwell, ramp down and dwell."""
    ramp_s = (high_w_m2 - low_w_m2) / slope_w_m2_s
    corners_s = (0, ramp_s, ramp_s + dwell_s, 2 * ramp_s + dwell_s)
    return float(np.interp(time_s, corners_s, (low_w_m2, high_w_m2, high_w_m2, low_w_m2)))


def tracked_energies(
    step_times_s: ArrayLike, p_mpp_w: ArrayLike, times_s: ArrayLike, p_dc_w: ArrayLike
) -> Energies:
    """Sum the energies over a staircase of offers, with the readings taken during it.

    Each step lasts until the next, and one of NaN watts is a pause. The power drawn in a step is
    the mean of its readings, and a step without any is left out of both sums.
    """
    starts, offered = np.asarray(step_times_s, float), np.asarray(p_mpp_w, float)[:-1]
    drawn, hours = np.asarray(p_dc_w, float), np.diff(starts) / 3600
    steps = np.searchsorted(starts, np.asarray(times_s, float), side="right") - 1
    valid = np.isfinite(drawn) & (steps >= 0) & (steps < len(hours))
    counts = np.bincount(steps[valid], minlength=len(hours))
    sums = np.bincount(steps[valid], drawn[valid], minlength=len(hours))
    scored = np.isfinite(offered)
    read = scored & (counts > 0)
    if not read.any():
        return Energies(math.nan, math.nan, 0.0)
    return Energies(
        float((sums[read] / counts[read]) @ hours[read]),
        float(offered[read] @ hours[read]),
        float(hours[read].sum() / hours[scored].sum()),
    )
