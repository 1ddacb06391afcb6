"""Simulated I-V curves with known answers, from pvlib's single-diode model of real modules."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from pvlib import pvsystem

from analysis.iv.curve import Curve, Floats
from analysis.iv.module import Module

_PARAMETERS = ("alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust")


@cache
def _library() -> pd.DataFrame:
    modules = pvsystem.retrieve_sam("CECMod").T
    silicon = modules[modules["Technology"].isin(["Mono-c-Si", "Multi-c-Si"])]
    return silicon[[*_PARAMETERS, "beta_oc", "N_s"]].astype(float)


@dataclass(frozen=True)
class Fleet:
    """Crystalline modules of the CEC library, a row each."""

    modules: pd.DataFrame

    @classmethod
    def draw(cls, count: int, random: np.random.Generator) -> "Fleet":
        """Pick so many at random."""
        return cls(_library().iloc[random.choice(len(_library()), count, replace=False)])

    def truth(self, g_w_m2: Any, t_c: Any) -> pd.DataFrame:
        """Return pvlib's key points."""
        return pd.DataFrame(pvsystem.singlediode(*self._diode(g_w_m2, t_c)))

    def sweeps(self, g_w_m2: Any, t_c: Any, points: int = 150) -> tuple[Floats, Floats]:
        """Return voltages and currents without noise, a row a module."""
        v = self.truth(g_w_m2, t_c)["v_oc"].to_numpy()[:, None] * np.linspace(0, 1, points)
        return v, pvsystem.i_from_v(v, *(x[:, None] for x in self._diode(g_w_m2, t_c)))

    def datasheets(self, *, listed: bool = False) -> list[Module]:
        """Return alpha and beta as a lab would measure them on these very modules.

        The library's own `listed` ones differ, since its fit adjusts both by a median of 10 %.
        """
        slopes = (self.truth(1000, 50) - self.truth(1000, 25)) / 25
        alphas = self.modules["alpha_sc"] if listed else slopes["i_sc"]
        betas = self.modules["beta_oc"] if listed else slopes["v_oc"]
        return [
            Module(alpha=f"{a} A/K", beta=f"{b} V/K") for a, b in zip(alphas, betas, strict=True)
        ]

    def _diode(self, g_w_m2: Any, t_c: Any) -> list[Floats]:
        each = np.ones(len(self.modules))
        parameters = (self.modules[name].to_numpy() for name in _PARAMETERS)
        found = pvsystem.calcparams_cec(g_w_m2 * each, t_c * each, *parameters)
        return [np.asarray(x * each) for x in found]


def field_curves(
    count: int, seed: int, noise: float = 0.001, *, listed: bool = False
) -> tuple[list[Curve], Fleet]:
    """Return one curve of each of `count` modules, at 550 to 1100 W/m² and 30 to 65 °C.

    `noise` is the standard deviation of both current and voltage, as a share of Isc and Voc.
    """
    random = np.random.default_rng(seed)
    fleet = Fleet.draw(count, random)
    g, t = random.uniform(550, 1100, count), random.uniform(30, 65, count)
    v, i = (
        x + noise * x.max(axis=1, keepdims=True) * random.standard_normal(x.shape)
        for x in fleet.sweeps(g, t)
    )
    curves = [
        Curve(
            v[n],
            i[n],
            name=f"c{n}",
            irradiance_w_m2=g[n],
            temperature_c=t[n],
            module=module,
            simulated=True,
        )
        for n, module in enumerate(fleet.datasheets(listed=listed))
    ]
    return curves, fleet
