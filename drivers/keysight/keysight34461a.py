"""Agilent and Keysight 34461A and 34465A multimeters, over LAN, USB or GPIB."""

from drivers.multimeter import ScpiMultimeter, SteppedNplcOptions

__all__ = ["Keysight34461A"]


class Keysight34461A(ScpiMultimeter):
    """The meter. Unlike its forerunner it needs no step into remote control."""

    options_type = SteppedNplcOptions
    link_kinds = ("socket", "visa")
    identity_pattern = r"(Agilent|Keysight)[^,]*, *3446[15]A"
    silence_hint = "A 34461A listens on port 5025"
