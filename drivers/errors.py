"""What can go wrong between a procedure and an instrument."""

__all__ = [
    "BadReplyError",
    "InstrumentError",
    "Interrupted",
    "LinkBusyError",
    "LinkClosedError",
    "LinkError",
    "LinkTimeoutError",
    "RefusedError",
    "SettingError",
]


class SettingError(ValueError):
    """A value that the instrument cannot take. Nothing was sent."""


class InstrumentError(Exception):
    """An instrument, or the way to it, failed."""


class RefusedError(InstrumentError):
    """The instrument understood that it was spoken to, and reported an error."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code


class LinkError(InstrumentError):
    """An exchange failed. The link gets back in step before the next one."""


class LinkTimeoutError(LinkError):
    """No complete reply came in time."""


class LinkClosedError(LinkError):
    """The connection is gone, or could not be made."""


class LinkBusyError(LinkError):
    """Another program holds the instrument."""


class BadReplyError(LinkError):
    """A reply came that cannot be the answer to the question."""


class Interrupted(KeyboardInterrupt):
    """The user or the system asked the run to stop."""
