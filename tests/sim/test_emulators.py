"""The emulators refuse what the instruments refuse, and other people's drivers can use them."""

import sys

import pytest
from pymodbus.client import ModbusTcpClient

from daq.api import load_bench, simulate
from daq.bench.served import serving
from drivers.errors import InstrumentError
from drivers.roles.sources import DatasheetCurve, En50530Curve
from tests.support import connected, ideal

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


def talk(bench, name):
    emulator = simulate(load_bench(bench)).ports[name].emulator

    def say(text, at_s=0.0):
        replies = emulator.feed(text.encode() + emulator.terminator, at_s)
        return replies[0].data.decode().strip() if replies else None

    return say


@pytest.mark.parametrize(
    ("bench", "name", "command", "query", "error"),
    [
        ("sim-microinverter", "meter", "SYST:ERR?", ":STAT:ERR?", '113,"Undefined header"'),
        ("sim-microinverter", "meter", "VOLTA:RANG 300", "STATUS:ERROR?", "113,"),
        ("sim-microinverter", "meter", "CURR:RANG 3", "STAT:ERR?", "222,"),
        ("sim-microinverter", "meter", "CURR:RANG", "STAT:ERR?", "109,"),
        ("sim-microinverter", "meter", "HARM:STAT ON", "STAT:ERR?", "241,"),
        ("sim-microinverter", "meter", "INTEG:STAR;STOP;:LFIL ON", "STAT:ERR?", "813,"),
        ("sim-microinverter", "pv", "OUTP ON", "SYST:ERR?", "-109"),
        ("sim-microinverter", "pv", "OUTP ON,(@2)", "SYST:ERR?", "-222"),
        ("sim-microinverter", "pv", 'CURV:DELE "absent"', "SYST:ERR?", "-224"),
        ("sim-optimizer", "out_volts", "READ?", "SYST:ERR?", '+550,"Command not allowed in local"'),
        ("sim-optimizer", "out_volts", "FETC?", "SYST:ERR?", "-230"),
        ("sim-optimizer", "out_volts", "NONSENSE?", "SYST:ERR?", '-113,"Undefined header"'),
    ],
)
def test_a_bad_command_gets_no_reply_and_queues_the_error(bench, name, command, query, error):
    say = talk(bench, name)
    assert say(command) is None
    assert say(query).startswith(error)
    assert say(query).lstrip("+").startswith("0,")


def test_genesys_is_silent_until_addressed_and_then_answers_everything():
    say = talk("sim-optimizer", "supply")
    assert [say(x) for x in ("IDN?", "ADR 5", "ADR 6", "")] == [None, None, "OK", "OK"]
    commands = (
        "*IDN?",
        "PV",
        "PV x",
        "PV 64",
        "PC 14",
        "PV 030.0",
        "PV?",
        "OVP 31",
        "UVL 31",
        "PV?$00",
    )
    assert list(map(say, commands)) == [
        *("C01", "C02", "C03", "E01", "C05", "OK", "030.0", "E04", "E06", "C04$A7")
    ]


def test_wt210_item_order_is_fixed_and_a_range_change_has_no_data():
    say = talk("sim-microinverter", "meter")
    say("MEAS:ITEM:PRES CLE;TIME ON;A ON;V ON;:VOLT:RANG 300V;:CURR:RANG 500MA")
    assert say("MEAS:VAL?", 0.3) == "9.91E+37,9.91E+37,0,0,0"
    volts, amps, *_ = map(float, say("MEAS:VAL?", 1.0).split(","))
    assert (volts, amps) == pytest.approx((240, 0.073), rel=0.1)
    say("VOLT:RANG 150")
    assert say("MEAS:VAL?", 2.0).startswith("9.9E+37,")


def test_terrasas_changes_reach_the_output_only_on_execute():
    say = talk("sim-microinverter", "pv")
    say("CURV:EN50530:MPP 250,30;ADD")
    say('sour:curv "EN 50530 CURVE", (@1);:OUTP ON,(@1);*WAI')
    assert float(say("MEAS:SCAL:VOLT:DC? (@1)")) == pytest.approx(0, abs=0.05)
    say("SOUR:EXEC (@1)")
    assert float(say("MEAS:SCAL:VOLT:DC? (@1)")) == pytest.approx(37.47, abs=0.05)
    say("SOUR:VOLT:PROT 35,(@1)")
    assert say("OUTP:STAT? (@1)") == "OFF"


@pytest.fixture
def running():
    bench = ideal("sim-microinverter")
    truth = simulate(bench, "A-1")
    rig = connected(bench, truth)
    rig.instruments["pv"].load_curve(En50530Curve(200, 32))
    rig.instruments["pv"].output_on()
    rig.instruments["meter"].prepare((), ac=True)
    rig.clock.sleep(60)
    return rig, truth


def test_wt210_integrator_sums_power_over_time_and_is_unlocked_by_prepare(running):
    rig, truth = running
    meter = rig.instruments["meter"]
    meter.start_integrator()
    rig.clock.sleep(3600)
    with pytest.raises(InstrumentError, match="813"):
        meter.auto_range()
    integral = meter.stop_integrator()
    assert integral.duration_s == 3600
    assert integral.energy_wh == pytest.approx(truth.state().out.power_w, rel=2e-4)
    meter.prepare((), ac=True)


def test_terrasas_datasheet_curve_can_be_loaded_again_and_a_profile_is_stopped(running):
    rig, truth = running
    source = rig.instruments["pv"]
    truth.ports["pv"].emulator.profile_running = True
    source.protect(50, 10)
    for _ in range(2):
        source.load_curve(DatasheetCurve(voc_v=36.7, isc_a=8.4, vmp_v=29.1, imp_a=7.9))
    rig.clock.sleep(60)
    assert not truth.ports["pv"].emulator.profile_running
    assert truth.state().available_w == pytest.approx(29.1 * 7.9, rel=0.01)
    assert source.read_mpp_accuracy() == pytest.approx(99.8)


def test_wt210_left_in_its_older_mode_gets_a_clear_message():
    bench = ideal("sim-microinverter", wt210={"old_command_mode": True})
    with pytest.raises(InstrumentError, match=r"meter: .*older command mode.*488\.2"):
        connected(bench, simulate(bench))


@posix
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasures_own_drivers_run_the_optimizer_bench(tmp_path):
    from pymeasure.instruments.hp import HP34401A
    from pymeasure.instruments.tdk import TDK_Gen40_38

    bench = ideal("sim-optimizer", supply={"rated_voltage_v": 40, "rated_current_a": 38})
    with serving(bench, tmp_path / "served.toml", speed=1e4) as server:
        visa = {"visa_library": "@py", "timeout": 20_000}
        supply = TDK_Gen40_38(server.resources["supply"], **visa)
        meter = HP34401A(server.resources["out_volts"], read_termination="\r\n", **visa)
        supply.over_voltage, supply.voltage_setpoint, supply.current_setpoint = 40, 32, 5
        supply.output_enabled = True
        meter.remote_control_enabled = True
        meter.function_, meter.range_, meter.nplc = "DCV", 100, 100
        volts = [meter.reading for _ in range(6)][-1]

        assert supply.id == ["LAMBDA", "GEN40-38"]
        assert (supply.output_enabled, supply.mode, supply.voltage_setpoint) == (True, "CC", 32)
        assert (supply.voltage, supply.current) == pytest.approx((32, 5), rel=0.003)
        assert meter.id == "HEWLETT-PACKARD,34401A,0,9-5-2"
        assert (meter.function_, meter.range_, meter.autorange) == ("DCV", 100, False)
        assert meter.check_errors() == []
        assert volts**2 / 8.51 == pytest.approx(0.996 * 0.998 * 160, rel=0.002)
        supply.adapter.close()
        meter.adapter.close()


def test_pymodbus_own_client_reads_the_hdpq(tmp_path):
    with serving(ideal("sim-microinverter"), tmp_path / "served.toml") as server:
        port = int(server.resources["analyzer"].split("::")[2])
        with ModbusTcpClient("127.0.0.1", port=port, timeout=20) as client:
            words = client.read_holding_registers(144, count=2).registers
            assert client.convert_from_registers(words, client.DATATYPE.FLOAT32) == 60
            assert client.read_holding_registers(146, count=2).exception_code == 2
