"""The error for anything that the user can put right in a file or an option."""

from collections.abc import Iterable
from difflib import get_close_matches

__all__ = ["InputError", "did_you_mean"]


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy."""


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest choice, or nothing if none is near."""
    near = get_close_matches(word, list(choices), n=1)
    return f" Did you mean `{near[0]}`?" if near else ""
