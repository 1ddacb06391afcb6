"""Commands for field work: iv trace and iv survey."""

import typer

__all__ = ["register"]


def register(app: typer.Typer) -> None:
    """Add the commands."""
