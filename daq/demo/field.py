"""Field I-V traces, and a survey of them."""

from collections.abc import Callable
from pathlib import Path

from daq.report.blocks import Section

__all__ = ["field"]


def field(folder: Path, tell: Callable[[str], None]) -> list[Section]:
    """Measure into `folder`, and return this part of the report."""
    return []
