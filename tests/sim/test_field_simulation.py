"""The simulated field against pvlib, and the strictness of its emulators."""

import numpy as np
import pytest
from pvlib.pvsystem import calcparams_desoto, singlediode

from daq.curves.modules import load_module
from sim.clock import VirtualClock
from sim.emulators.registry import find_emulator
from sim.field import Field
from sim.physics.panel import Panel
from sim.settings import Settings
from sim.world import Slot, World


def world(**tables):
    return World(Settings(**tables), "", VirtualClock(), 0.0)


def talker(model, end, **tables):
    emulator = find_emulator(model)(world(**tables), Slot("it", model, link="serial"))

    def say(line, time_s=5.0):
        return b"".join(x.data for x in emulator.feed(f"{line}{end}".encode(), time_s)).decode()

    return say


@pytest.mark.parametrize(("light", "celsius"), [(1000, 25), (600, 55), (150, 5)])
def test_panel_agrees_with_pvlibs_de_soto_model(light, celsius):
    thermal_v, light_a = 60 * 8.617333e-5 * 298.15, 9 * (1 + 0.35 / 400)
    dark_a = (light_a - 38 / 400) / np.expm1(38 / thermal_v)
    circuit = calcparams_desoto(
        light, celsius, 5e-4 * light_a, thermal_v, light_a, dark_a, 400, 0.35
    )
    assert Panel().pmax_w(light, celsius) == pytest.approx(singlediode(*circuit)["p_mp"], 2e-4)


def test_the_built_in_nameplate_is_that_of_the_panel():
    assert load_module("sim-module").pmax_w == pytest.approx(Panel().pmax_w(), 2e-4)


def test_a_shorted_diode_costs_a_third_and_shade_makes_a_step():
    assert Panel(shorted_diodes=1).pmax_w() == pytest.approx(Panel().pmax_w() * 2 / 3)
    currents = np.interp([10, 30], *Panel(shade_pct=40).curve(1000, 25))
    assert currents == pytest.approx([9, 0.6 * 9], 0.02)


def test_clouds_cover_their_share_of_the_time_and_night_is_dark():
    clear, cloudy = (Field(world(weather={"cloud_cover": x})).sky for x in (0.0, 0.4))
    times = np.arange(0, 20_000, 120) + 40.0
    dimmed = [cloudy.irradiance_w_m2(t) < 0.9 * clear.irradiance_w_m2(t) for t in times]
    assert np.mean(dimmed) == pytest.approx(0.4, abs=0.1)
    assert (clear.irradiance_w_m2(3600), clear.irradiance_w_m2(13 * 3600)) == (920, 0)


def test_swinger_ignores_its_host_while_booting_and_go_before_ready():
    say = talker("ivswinger2", "\n")
    assert say("Ready", 0.5) == ""
    assert say("Go") == "Received host message: Go\r\n"
    assert say("Ready").endswith("Waiting for go message or config message\r\n")
    assert "Output complete" in say("Go")
    assert say("Config: MAX_IV_POINTS").endswith("Config not processed\r\n")
    assert say("Config: NONSENSE 1").endswith("Config not processed\r\n")
    assert "too long" in say("x" * 35)


def test_swinger_threshold_creeps_up_with_each_sweep_until_it_is_sent_again():
    say = talker("ivswinger2", "\n", weather={"noon_irradiance_w_m2": 40.0})
    say("Ready")
    timed_out = ["timed out" in say("Go", 10.0 + 2 * n) for n in range(8)]
    assert (timed_out[0], timed_out[-1]) == (False, True)
    say("Config: MIN_ISC_ADC 100")
    assert "timed out" not in say("Go", 40.0)


def test_keithley_is_strict():
    assert talker("keithley2400", "\n")("*IDN?") == ""
    say = talker("keithley2400", "\r")
    wrong = {":SOUR:VOLT:ILIM 1": "-113", ":SENS:CURR:PROT 2": "-222", ":READ?": "803"}
    for command, code in wrong.items():
        assert say(command) == "" and say(":SYST:ERR?").startswith(code)
    say(":OUTP ON;:FORM:ELEM CURR,STAT")
    current_a, status = map(float, say(":READ?").split(","))
    assert current_a == pytest.approx(-105e-6, 0.01) and int(status) & 8
