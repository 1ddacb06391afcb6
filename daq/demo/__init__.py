"""The demonstration: pvbench's jobs on simulated benches, and one report of them all."""

from collections.abc import Callable
from itertools import count
from pathlib import Path

from analysis.errors import InputError
from daq.demo.campaign import campaign
from daq.demo.characterize import characterize
from daq.demo.field import field
from daq.report.page import write_page

__all__ = ["run_demo"]

_PARTS = (characterize, campaign, field)


def run_demo(folder: Path | None, tell: Callable[[str], None]) -> Path:
    """Fill an empty folder, or a new one, with run files, and return the report's path."""
    if folder is None:
        names = (f"pvbench-demo-{n}".removesuffix("-1") for n in count(1))
        folder = next(path for path in map(Path, names) if not path.exists())
    if folder.is_file() or (folder / "report.html").exists() or any(folder.glob("*.h5")):
        raise InputError(f"{folder} is in use, and nothing is overwritten. Choose another --out")
    sections = [section for part in _PARTS for section in part(folder, tell)]
    write_page(folder / "report.html", "pvbench demonstration", sections, simulated=True)
    return folder / "report.html"
