"""From the many names of a module's technology to the few that the methods tell apart."""

import re
from functools import lru_cache

__all__ = ["THIN_FILMS", "family_of"]

THIN_FILMS = ("a-Si", "CIGS", "thin film")

_PATTERNS = {
    "a-Si": r"^asi|amorph",
    "CIGS": r"cigs|^cis|copperindium",
    "thin film": r"cdte|cadmium|thin|perovsk|organic",
    "multi": r"multi|poly|^mcsi",
    "mono": r"mono|perc|topcon|hit|hjt|ibc",
}


@lru_cache(maxsize=256)
def family_of(technology: str | None) -> str:
    """Return mono, multi or one of `THIN_FILMS`; or nothing, which is taken for silicon wafers."""
    text = re.sub(r"[\W_]", "", (technology or "").casefold())
    return next((name for name, pattern in _PATTERNS.items() if re.search(pattern, text)), "")
