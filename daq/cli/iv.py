"""Commands for I-V curves."""

import typer

from daq.cli import iv_field

__all__ = ["register"]


def register(app: typer.Typer) -> None:
    """Add the commands."""
    iv_app = typer.Typer(no_args_is_help=True, help="Trace, import and analyze I-V curves.")
    iv_field.register(iv_app)
    app.add_typer(iv_app, name="iv", rich_help_panel="Analyze")
