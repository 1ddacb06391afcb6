"""Matching a header's words to the columns that a command wants."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

__all__ = ["Column", "plain"]

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)


def plain(text: object) -> str:
    """Drop letter case, spacing and punctuation, so that spellings compare equal."""
    return re.sub(r"[\W_]", "", str(text).casefold().replace("%", "pct"))


@dataclass(frozen=True)
class Column:
    """A wanted column. `units` gives, for each unit that a header may state, its factor to ours."""

    name: str
    aliases: tuple[str, ...] = ()
    kind: Literal["number", "text", "flag", "date"] = "number"
    units: Mapping[str, float] = field(default_factory=dict)
    required: bool = False

    def match(self, header: object) -> str | None:
        """Return the unit that this header states ("" for none), or None if it is not ours."""
        text = str(header).strip()
        if plain(text) in self._names:
            return next((x for x in self.units if self._ends_in(text, x)), "")
        if (parts := _BRACKETED.fullmatch(text)) and plain(parts[1]) in self._names:
            return parts[2].strip()
        for unit in self.units:
            if self._ends_in(text, unit) and plain(text).removesuffix(plain(unit)) in self._names:
                return unit
        return None

    def factor(self, unit: str) -> float | None:
        """Return what converts `unit` to ours, or None if it is unknown. mW is not MW."""
        if not unit or not self.units:
            return 1.0
        if unit in self.units:
            return self.units[unit]
        alike = [factor for name, factor in self.units.items() if plain(name) == plain(unit)]
        return alike[0] if len(set(alike)) == 1 else None

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset(map(plain, (self.name, *self.aliases)))

    @staticmethod
    def _ends_in(text: str, unit: str) -> bool:
        words = re.split(r"[\s_/,(\[]+", text.replace("%", " %").rstrip(")] "))
        return len(words) > 1 and bool(plain(unit)) and plain(words[-1]) == plain(unit)
