"""The model against published check values and closed forms."""

import math
from statistics import fmean

import pytest

from daq.api import load_bench, simulate
from sim.physics.plant import Grid, Load, Plant
from sim.physics.sources import PvModule, Supply
from sim.physics.unit import Unit


@pytest.mark.parametrize(
    ("irradiance", "voc", "pmp", "vmp"), [(1000, 37.47, 299.76, 29.91), (200, 35.55, 56.88, 28.38)]
)
def test_en50530_curve(irradiance, voc, pmp, vmp):
    curve = PvModule.en50530(300, 30).curve(irradiance)
    assert (curve.voc_v, curve.max_power_w, curve.vmp_v) == pytest.approx(
        (voc, pmp, vmp), abs=0.006
    )


@pytest.mark.parametrize(
    ("kind", "bench", "load", "efficiency", "cec", "pf", "thd_v", "thd_i"),
    [
        ("A", "sim-supply", 100, 95.6, 96.0, 0.997, 2.75, 2.59),
        ("B", "sim-supply", 100, 95.4, 94.9, 0.992, 2.43, 4.98),
        ("C", "sim-supply", 220 / 2.4, 93.6, None, 0.996, 3.24, 3.89),
        ("D", "sim-supply", 100, 92.0, None, 0.999, 2.20, 2.68),
        ("E", "sim-optimizer", 100, 99.6, 99.6, 1, 0, 0),
    ],
)
def test_units_are_tuned_to_the_averages_of_moorthy_2015(
    kind, bench, load, efficiency, cec, pf, thd_v, thd_i
):
    config = load_bench(bench)
    benches = [simulate(config, f"{kind}-{serial}") for serial in range(60)]
    outputs = []
    for truth in benches:
        offered_w = truth.unit.input_w(2.4 * load, 32) / 0.998
        truth.world.plant.set_source(0, Supply(32, offered_w / 32))
        outputs.append(truth.world.plant.state(100).out)
    efficiencies = [truth.true_efficiency_pct(load) for truth in benches]
    assert len(set(efficiencies)) == len(benches)
    assert fmean(efficiencies) == pytest.approx(efficiency, abs=0.06)
    assert benches[0].true_cec_pct() == (cec and pytest.approx(cec, abs=0.3))
    assert fmean(out.power_factor for out in outputs) == pytest.approx(pf, abs=0.0005)
    assert fmean(out.thd_v_pct for out in outputs) == pytest.approx(thd_v, rel=0.015)
    assert fmean(out.thd_i_pct for out in outputs) == pytest.approx(thd_i, rel=0.015)


def test_a_unit_waits_tracks_and_clips():
    plant = Plant(Unit(start_delay_s=10.0, tracking_time_s=2.0), Grid(), Load())
    curve = PvModule.en50530(100, 32).curve(1000)
    plant.set_source(0, curve)
    assert (plant.state(9).out.power_w, plant.state(9).dc.voltage_v) == (0, curve.voc_v)
    assert plant.state(12).dc.power_w == pytest.approx(0.998 * curve.max_power_w * (1 - 1 / math.e))
    plant.set_source(100, bright := PvModule.en50530(320, 32).curve(1000))
    clipped = plant.state(200)
    assert clipped.out.power_w == pytest.approx(250, abs=0.01)
    assert clipped.dc.current_a == pytest.approx(bright.current_a(clipped.dc.voltage_v))


def test_an_optimizer_obeys_ohms_law_through_shunt_and_resistor():
    plant = Plant(Unit(output="dc"), Grid(), Load(), shunt_ohm=0.010204)
    plant.set_source(0, Supply(32, 7))
    out = plant.state(100).out
    assert out.voltage_v / out.current_a == pytest.approx(8.510204)
    assert out.voltage_v * out.current_a == pytest.approx(out.power_w)
