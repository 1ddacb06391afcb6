"""The far end of the operator's link."""

from collections.abc import Callable

from drivers.errors import LinkClosedError
from drivers.links.transport import IsComplete

__all__ = ["PromptTransport"]

_YES = ("", "y", "yes", "ok")


class PromptTransport:
    """Shows each request with `tell`, or puts it with `ask`, which may raise EOFError."""

    def __init__(self, ask: Callable[[str], str], tell: Callable[[str], None], yes: bool) -> None:
        self._ask = ask
        self._tell = tell
        self._yes = yes
        self._request = ""

    def open(self) -> None:
        """There is nothing to open."""

    def close(self) -> None:
        """There is nothing to close."""

    def write(self, data: bytes) -> None:
        """Keep the request until its answer is wanted."""
        self._request = data.decode().strip()

    def read(self, is_complete: IsComplete, timeout_s: float) -> bytes:
        """Return the answer, however long the operator takes."""
        verb, _, text = self._request.partition(": ")
        if verb == "tell":
            self._tell(text)
            return b"\n"
        if verb == "confirm" and self._yes:
            return b"assumed\n"
        try:
            answer = self._ask(f"{text}: ") if verb == "ask" else self._go_ahead(verb, text)
        except (EOFError, OSError) as error:
            remedy = "Add --yes to go on without asking" if verb == "confirm" else "Use a terminal"
            raise LinkClosedError(f"nobody answered {text!r}. {remedy}") from error
        return answer.strip().encode(errors="replace") + b"\n"

    def drain(self) -> bytes:
        """Nothing is ever left over."""
        return b""

    def _go_ahead(self, verb: str, text: str) -> str:
        while True:
            answer = self._ask(f"{text} [Enter to go on] ").strip().lower()
            if answer in ("n", "no"):
                raise LinkClosedError(f"the answer to {text!r} was no")
            # A confirmation switches a source on, which a stray barcode scan must not do.
            if verb != "confirm" or answer in _YES:
                return answer
            self._tell("Press Enter to go on, or type no to stop.")
