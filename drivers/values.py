"""Numbers as instruments send and take them."""

import math
import re
from collections.abc import Mapping
from typing import Self

from drivers.errors import SettingError

__all__ = [
    "Missing",
    "format_number",
    "missing_reasons",
    "parse_number",
    "parse_switch",
    "require_within",
]

# Narrower than float(), which would also take "1_0", "nan" and digits of other scripts.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_SWITCH = {"1": True, "ON": True, "0": False, "OFF": False}


class Missing(float):
    """NaN that says why there is no value."""

    reason: str

    def __new__(cls, reason: str) -> Self:
        missing = super().__new__(cls, math.nan)
        missing.reason = reason
        return missing


def missing_reasons(row: Mapping[str, object]) -> str:
    """Say, for each NaN in a row, why it has no value."""
    return "; ".join(
        f"{name}: {getattr(value, 'reason', 'no data')}"
        for name, value in row.items()
        if isinstance(value, float) and math.isnan(value)
    )


def parse_number(text: str) -> float:
    """Read one measured number. SCPI's two markers become `Missing`."""
    if not _NUMBER.fullmatch(text.strip()):
        raise ValueError("expected a number")
    value = float(text)
    if math.isclose(value, 9.91e37, rel_tol=1e-4):
        return Missing("no data")
    return Missing("over-range") if abs(value) >= 9e37 else value


def parse_switch(text: str) -> bool:
    """Read ON, OFF, 1 or 0."""
    try:
        return _SWITCH[text.strip().upper()]
    except KeyError:
        raise ValueError("expected ON, OFF, 1 or 0") from None


def format_number(value: float) -> str:
    """Write a setting in plain decimals, which every instrument here takes."""
    return f"{value:.4f}".rstrip("0").rstrip(".")


def require_within(what: str, value: float, low: float, high: float, unit: str) -> None:
    """Refuse a setting outside `low` to `high`. NaN is outside."""
    if not low <= value <= high:
        raise SettingError(f"{what} of {value:g} {unit} is outside {low:g} to {high:g} {unit}")
