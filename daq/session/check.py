"""Seeing whether each instrument of a bench answers."""

from pathlib import Path
from typing import Any

from analysis.errors import InputError
from daq.bench.assemble import assemble
from daq.bench.prompts import PromptTransport
from daq.bench.site import open_site
from daq.config.bench import Bench, load_bench
from daq.session.display import Display
from drivers.errors import InstrumentError, SettingError
from drivers.instrument import Instrument
from drivers.roles.sources import Switchable
from procedures.rig import RoleError
from procedures.wiring import find_wiring

__all__ = ["check"]


def check(bench: Bench | str | Path) -> dict[str, Any]:
    """Connect to each instrument and identify it. No output is changed."""
    bench = bench if isinstance(bench, Bench) else load_bench(bench)
    display = Display()
    with open_site(bench, PromptTransport(display.ask, display.tell, yes=True)) as site:
        rig = assemble(bench, site.clock, site.transports.__getitem__)
        try:
            find_wiring(rig)
        except RoleError as error:
            raise InputError(f"{bench.source}: {error}") from error
        instruments = [
            {"name": name, "model": bench.instruments[name].model, **_probe(instrument)}
            for name, instrument in rig.instruments.items()
        ]
    ok = all(instrument["ok"] for instrument in instruments)
    return {"ok": ok, "simulated": bench.is_simulated, "instruments": instruments}


def _probe(instrument: Instrument) -> dict[str, Any]:
    found: dict[str, Any] = {"identity": None, "ok": False, "output_on": None, "error": None}
    try:
        found["identity"] = instrument.connect()
        if isinstance(instrument, Switchable) and not instrument.is_manual:
            found["output_on"] = instrument.is_output_on()
        found["ok"] = True
    except (InstrumentError, SettingError) as error:
        found["error"] = str(error)
    finally:
        instrument.close()
    return found
