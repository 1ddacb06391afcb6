"""One I-V curve, as it was measured."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from analysis.iv.module import UNKNOWN, Module

__all__ = ["Curve", "Floats"]

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True, eq=False)
class Curve:
    """The points stay raw: in any order, with either sign, and NaN where one is missing.

    `irradiance_w_m2` is read before or during the sweep, and `irradiance_after_w_m2` after it.
    `module` has the ratings and coefficients that came with the curve, and `stated_pmax_w` the
    instrument's own result. `problem` says why a curve could not be read or traced.
    """

    voltage_v: Floats
    current_a: Floats
    name: str = field(default="", kw_only=True)
    time_utc_s: float = field(default=math.nan, kw_only=True)
    site: str = field(default="", kw_only=True)
    module_id: str = field(default="", kw_only=True)
    irradiance_w_m2: float = field(default=math.nan, kw_only=True)
    irradiance_after_w_m2: float = field(default=math.nan, kw_only=True)
    temperature_c: float = field(default=math.nan, kw_only=True)
    stated_pmax_w: float = field(default=math.nan, kw_only=True)
    source: str = field(default="", kw_only=True)
    problem: str = field(default="", kw_only=True)
    simulated: bool = field(default=False, kw_only=True)
    module: Module = field(default=UNKNOWN, kw_only=True)
    metadata: Mapping[str, str] = field(default_factory=dict, kw_only=True)
