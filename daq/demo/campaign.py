"""A campaign with stress, in which some units fail."""

from collections.abc import Callable
from pathlib import Path

from daq.report.blocks import Section

__all__ = ["campaign"]


def campaign(folder: Path, tell: Callable[[str], None]) -> list[Section]:
    """Measure into `folder`, and return this part of the report."""
    return []
