"""Drops and degradation rates of the I-V parameters. Positive always means worse."""

import pandas as pd

from analysis.risk.fmeca.rules import Technology

__all__ = ["LABELS", "degradation", "drop_key", "rate_key"]

LABELS = {"pmax": "Pmax", "isc": "Isc", "voc": "Voc", "ff": "FF", "rs": "Rs", "rsh": "Rsh"}

_COLUMNS = {"pmax": "pmax_w", "isc": "isc_a", "voc": "voc_v", "ff": "ff_pct"}


def drop_key(parameter: str) -> str:
    """Return the name of a parameter's drop."""
    return f"{parameter}_drop_pct"


def rate_key(parameter: str) -> str:
    """Return the name of a parameter's degradation rate."""
    return f"{parameter}_rate_pct_per_year"


def degradation(points: pd.DataFrame, technology: Technology) -> pd.DataFrame:
    """Return Rs, Rsh, and each parameter's drop and rate, for the rows of an `IvSheet.frame`.

    Drop = (rated - measured) / rated × 100 and rate = drop / age. Rs grows with damage, so its
    sign is turned.
    """
    rated_rs, rated_rsh = _resistances(points, "rated_", technology)
    rs, rsh = _resistances(points, "", technology)
    drops = {name: 1 - points[key] / points[f"rated_{key}"] for name, key in _COLUMNS.items()}
    drops |= {"rs": rs / rated_rs - 1, "rsh": 1 - rsh / rated_rsh}
    return pd.DataFrame(
        {"rs_ohm": rs, "rsh_ohm": rsh}
        | {drop_key(name): 100 * drop for name, drop in drops.items()}
        | {rate_key(name): 100 * drop / points["age_years"] for name, drop in drops.items()}
    )


def _resistances(
    points: pd.DataFrame, prefix: str, technology: Technology
) -> tuple[pd.Series, pd.Series]:
    """The empirical closed forms of Dobos (2012). They need Imp and Vmp, and are NaN without."""
    isc, voc, imp, vmp = (points[prefix + key] for key in ("isc_a", "voc_v", "imp_a", "vmp_v"))
    series = technology.series * (voc - vmp).where(voc > vmp) / imp.where(imp > 0)
    shunt = technology.shunt * voc / (isc - imp).where(isc > imp)
    return series, shunt
