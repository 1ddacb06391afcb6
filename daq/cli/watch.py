"""The watch command."""

import time
from pathlib import Path
from typing import Annotated

import typer

from daq.cli.common import Json, emit, tell

__all__ = ["register"]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command("watch", rich_help_panel="Measure")(_watch)


def _watch(
    path: Annotated[Path, typer.Argument(help="A run file, or a folder of them.")],
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any free one.")] = 0,
    as_json: Json = False,
) -> None:
    """Serve a live, read-only page on this computer, until stopped."""
    from daq.session.signals import StopRequest
    from daq.watch.server import serving

    with StopRequest() as stop, serving(path, port) as url:
        if as_json:
            emit({"url": url}, (), as_json)
        else:
            print(url, flush=True)
        tell(f"Watching {path}. Open that address in a browser. Ctrl-C stops only the page.")
        while not stop():
            time.sleep(0.1)
