"""Blocks as one self-contained HTML page."""

import base64
import io
import time
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from daq.files import check_new, replacing
from daq.plain import iso_utc
from daq.report.blocks import Block, Plot, Section

__all__ = ["blocks_html", "write_page"]


def write_page(
    path: Path,
    title: str,
    sections: Sequence[Section],
    *,
    simulated: bool = False,
    force: bool = False,
) -> None:
    """Write a page that needs no other file and no network."""
    check_new(path, force)
    page = (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            sections=sections,
            simulated=simulated,
            version=version("pvbench"),
            written=iso_utc(time.time()),
        )
    )
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def blocks_html(blocks: Iterable[Block]) -> str:
    """Return the blocks as a piece of a page that has page.css."""
    return _templates().get_template("blocks.html").render(blocks=blocks)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("daq.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(image=_image, kind=lambda block: type(block).__name__)
    return templates


def _image(plot: Plot) -> str:
    data = io.BytesIO()
    if plot.dense:
        plot.figure.savefig(data, format="png", dpi=170)
    else:
        plot.figure.savefig(data, format="svg", metadata={"Date": None, "Creator": None})
    kind = "png" if plot.dense else "svg+xml"
    return f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
