"""The built-in procedures and their views, named so that each loads only when needed."""

from typing import NamedTuple

__all__ = ["KINDS", "Kind"]


class Kind(NamedTuple):
    """Where a `Procedure` and its `View` class are."""

    procedure: str
    view: str


KINDS = {
    "sweep": Kind("procedures.sweep:PROCEDURE", "daq.views.sweep:SweepView"),
    "log": Kind("procedures.monitor:PROCEDURE", "daq.views.monitor:MonitorView"),
}
