"""Options that several commands take, declared once as the fields of a dataclass."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

__all__ = ["with_groups"]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of each dataclass parameter, and hand the command the dataclass."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: x.annotation for name, x in own.items() if is_dataclass(x.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def run(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{key: given.pop(key) for key in members[name]})
        command(**given)

    flat = [x for name in own for x in (members[name].values() if name in groups else [own[name]])]
    flat = [x.replace(kind=inspect.Parameter.KEYWORD_ONLY) for x in flat]
    run.__dict__["__signature__"] = inspect.Signature(flat)
    run.__annotations__ = {x.name: x.annotation for x in flat}
    run.__doc__ = command.__doc__
    return run
