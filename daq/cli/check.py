"""The check command."""

from typing import Annotated

import typer

from daq.cli.common import Json, emit
from daq.report.blocks import Block, Field, Note, tabulate

__all__ = ["register"]

_FIELDS = (
    Field("name", "Name"),
    Field("model", "Model"),
    Field("ok", "Answers"),
    Field("output_on", "Output on"),
    Field("identity", "Identity"),
)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("check", rich_help_panel="Measure")(_check)


def _check(
    bench: Annotated[str, typer.Argument(help="A bench file, or the name of a built-in.")],
    as_json: Json = False,
) -> None:
    """See whether each instrument of a bench answers."""
    from daq.session.check import check

    result = check(bench)
    blocks: list[Block] = [tabulate(result["instruments"], _FIELDS)]
    blocks += [Note(x["error"], "danger") for x in result["instruments"] if x["error"]]
    blocks += [Note("This bench is simulated.", "info")] if result["simulated"] else []
    emit(result, blocks, as_json)
    if not result["ok"]:
        raise typer.Exit(3)
