"""An operator for a simulated bench, who does what a prompt says and reads off the truth."""

import math
import re
from collections.abc import Callable, Mapping

from daq.config.bench import Bench
from daq.rehearsal.stand_in import wiring_of
from drivers.errors import LinkClosedError
from sim.bench import SimulatedBench
from sim.clock import VirtualClock
from sim.physics.sources import PvModule, Supply

__all__ = ["SECONDS_A_PROMPT", "SimulatedOperator"]

SECONDS_A_PROMPT = 10.0
_N = r"([-+.\de]+)"
_READINGS = {
    "voltage in V": "voltage_v",
    "current in A": "current_a",
    "power in W": "power_w",
    "power factor": "power_factor",
    "frequency in Hz": "frequency_hz",
    "voltage THD in %": "thd_v_pct",
    "current THD in %": "thd_i_pct",
}


class SimulatedOperator:
    """`answer` and `notice` take the place of the terminal's question and message."""

    def __init__(self, bench: Bench, truth: SimulatedBench, curves: Mapping[str, PvModule]) -> None:
        self.prompts = 0
        self._bench = bench
        self._truth = truth
        self._curves = curves
        self._wiring = wiring_of(bench)
        self._is_on = False
        self._supply = {"voltage": 0.0, "current limit": 0.0}
        self._module: PvModule | None = None
        self._irradiance = 1000.0

    def notice(self, text: str) -> None:
        """Do what a message says."""
        self._act(text.partition(": ")[2])

    def answer(self, prompt: str) -> str:
        """Do what a prompt says, or return what it asks for."""
        name, _, text = prompt.partition(": ")
        self.prompts += 1
        if isinstance(clock := self._truth.world.clock, VirtualClock):
            clock.sleep(SECONDS_A_PROMPT)
        if not text.endswith(": "):
            self._act(text)
            return ""
        if text.startswith("is the output off?"):
            return "n" if self._is_on else "y"
        value = self._reading(name, text.removesuffix(": "))
        return "-" if math.isnan(value) else f"{value:.6g}"

    def _reading(self, name: str, what: str) -> float:
        state = self._truth.state()
        on_input = self._wiring.side_of(name) == "dc"
        side = state.dc if on_input else state.out
        if what == "shunt voltage in mV":
            shunt_ohm: float = self._bench.instruments[name].options.model_dump()["shunt_ohm"]
            return 1000 * side.current_a * shunt_ohm
        if what not in _READINGS:
            raise LinkClosedError(f"a dry run has no answer to {what!r}")
        return float(getattr(side, _READINGS[what]))

    def _act(self, text: str) -> None:
        actions: Mapping[str, Callable[..., None]] = {
            r"switch the output (ON|OFF)": self._switch,
            rf"set the (voltage|current limit) to {_N} [VA]": self._set_supply,
            rf"load an EN 50530 c-Si curve of {_N} W at {_N} V": self._load_en50530,
            rf"load a curve with Voc {_N} V, Isc {_N} A, Vmp {_N} V and Imp {_N} A": self._load,
            r"load the curve ['\"](.*)['\"], at": self._load_named,
            rf"set the irradiance to {_N}": self._set_irradiance,
            rf"set the curve's maximum power to {_N}": self._set_power,
        }
        for pattern, action in actions.items():
            if match := re.match(pattern, text):
                action(*match.groups())
                self._apply()

    def _switch(self, state: str) -> None:
        self._is_on = state == "ON"

    def _set_supply(self, what: str, value: str) -> None:
        self._supply[what] = float(value)

    def _load_en50530(self, power: str, voltage: str) -> None:
        self._module, self._irradiance = PvModule.en50530(float(power), float(voltage)), 1000.0

    def _load(self, *points: str) -> None:
        voc, isc, vmp, imp = map(float, points)
        self._module, self._irradiance = PvModule(voc, isc, vmp / voc, imp / isc), 1000.0

    def _load_named(self, name: str) -> None:
        self._module, self._irradiance = self._curves.get(name), 1000.0

    def _set_irradiance(self, value: str) -> None:
        self._irradiance = float(value)

    def _set_power(self, power: str) -> None:
        if module := self._module:
            self._module = PvModule.en50530(float(power), module.voc_v * module.voltage_fill)

    def _apply(self) -> None:
        module, world = self._module, self._truth.world
        source = module.curve(self._irradiance) if module else Supply(*self._supply.values())
        world.plant.set_source(world.clock.now(), source if self._is_on else None)
