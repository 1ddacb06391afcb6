"""Keysight 34461A multimeter."""

from sim.emulators.multimeter import KeysightMultimeter

__all__ = ["Keysight34461A"]


class Keysight34461A(KeysightMultimeter):
    """It measures without SYSTem:REMote, which it does not know."""

    identity = "Keysight Technologies,34461A,SIMULATED,A.02.14-02.40-02.14-00.49-03-01"
