"""A simulated 60-cell module, by pvlib's De Soto model."""

import numpy as np
from pvlib import pvsystem

from analysis.iv.curve import Curve
from analysis.iv.module import Module

RS_OHM = 0.3


def parameters(g=1000.0, t=25.0, rs=RS_OHM, rsh=None):
    il, i0, rs, usual, slope = pvsystem.calcparams_desoto(g, t, 0.0045, 1.6, 9.0, 4e-10, 600, rs)
    return il, i0, rs, rsh or usual, slope


def truth(g=1000.0, t=25.0, **changes):
    found = pvsystem.singlediode(*parameters(g, t, **changes))
    return {key: float(value) for key, value in found.items()}


def sweep(g=800.0, t=45.0, start=0.0, stop=1.0, points=100, **changes):
    v = truth(g, t, **changes)["v_oc"] * np.linspace(start, stop, points)
    return v, pvsystem.i_from_v(v, *parameters(g, t, **changes))


def curve(g=800.0, t=45.0, **changes):
    return Curve(*sweep(g, t, **changes), name="c", irradiance_w_m2=g, temperature_c=t)


STC = truth()
BETA_V_K = (truth(t=50)["v_oc"] - STC["v_oc"]) / 25
DATASHEET = Module(alpha="0.0045 A/K", beta=f"{BETA_V_K} V/K")
