"""Switching a unit on in the right order: DC first, then the grid."""

from drivers.roles.sources import Source
from procedures.log import Log
from procedures.rig import Rig
from procedures.sampling import Sampler

__all__ = ["protect", "switch_on"]


def protect(source: Source, log: Log, trip_v: float, trip_a: float) -> None:
    """Set the source's protections, with its output off."""
    source.protect(trip_v, trip_a)
    log.event("protection", f"{source.name}: limited to {trip_v:g} V and {trip_a:g} A")


def switch_on(source: Source, rig: Rig, sampler: Sampler, log: Log, *, ac: bool) -> None:
    """Ask the operator, switch on, and from then on watch the source with each reading."""
    first = ", with the grid disconnected" if ac else ""
    rig.operator.confirm(f"{source.name} is about to switch on. Is the unit wired{first}?")
    source.output_on()
    sampler.live_source = source
    log.event("output_on", f"{source.name}: output on")
    if ac:
        rig.operator.confirm("DC is on. Now connect the grid.")
        log.event("grid", "the grid is connected")
