"""What every driver has, whatever its role and protocol."""

from abc import ABC, abstractmethod
from typing import ClassVar

from pydantic import BaseModel, ConfigDict, Field

from drivers.clock import Clock
from drivers.links.link import Link
from drivers.links.resource import LinkKind
from drivers.links.serial_port import SerialSettings

__all__ = ["Instrument", "Options"]


class Options(BaseModel):
    """An instrument's keys in the bench file. Drivers add their own in a subclass."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    timeout_s: float = Field(3.0, gt=0, le=600)
    baud: int = Field(9600, gt=0)
    frame: str = Field("8N1", pattern=r"^[78][NEO][12]$")
    visa_library: str = ""

    @property
    def serial(self) -> SerialSettings:
        """The port's settings, where the link is a serial one."""
        return SerialSettings(self.baud, self.frame)


class Instrument(ABC):
    """One instrument on one link. Making it sends nothing; `connect` does."""

    role: ClassVar[str]
    """The role's name in bench files and messages."""
    options_type: ClassVar[type[Options]] = Options
    link_kinds: ClassVar[tuple[LinkKind, ...]] = ("socket", "serial", "visa")
    silence_hint: ClassVar[str] = ""
    """What to check first when this model does not answer."""

    def __init__(self, link: Link, clock: Clock, options: Options | None = None) -> None:
        self.link = link
        self.clock = clock
        self.options = options or self.options_type()

    @property
    def name(self) -> str:
        """The instrument's name in the bench file."""
        return self.link.name

    @property
    def is_manual(self) -> bool:
        """Whether an operator sets and reads it."""
        return self.link.kind == "operator"

    @abstractmethod
    def connect(self) -> str:
        """Open the link and return the instrument's identity. No output is changed."""

    def close(self) -> None:
        """Close the link. Outputs stay as they are."""
        self.link.close()
