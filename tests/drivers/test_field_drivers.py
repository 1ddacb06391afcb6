"""The field drivers on exact bytes, with expected values from the makers' formulas."""

import math
import struct

import pytest
from pydantic import ValidationError
from pymodbus.framer import FramerRTU

from drivers.errors import BadReplyError, InstrumentError, LinkTimeoutError, RefusedError
from drivers.imt.reference_cell import ReferenceCell
from drivers.ivswinger.ivswinger2 import IVSwinger2
from drivers.keithley.keithley2400 import Keithley2400, Keithley2400Options, parse_readings
from tests.support import scripted

POINTS = ["0 CH0:20 CH1:2500", "1 CH0:1200 CH1:2300", "2 CH0:1490 CH1:30"]
STORED = [123456.789, 13, 300e3, 7500, 75e3, 1000, 5000, 1.01e6, 0.98e6, 0, 0, 0, -2e4, 1e4, 1.1e6]


def board(message, *lines):
    answer = "".join(f"{line}\r\n" for line in (f"Received host message: {message}", *lines))
    return {f"{message}\n".encode(): answer.encode("latin-1")}


def eeprom(values):
    return [f"EEPROM addr: {4 * at}  value: {value:.4f}" for at, value in enumerate(values)]


def swinger(before=(), points=POINTS, voc=1500, stored=(), **options):
    sweep = [
        "Bandgap total ADC: 230000 iterations: 1000",
        *before,
        "Isc CH0:0 CH1:2600",
        *points,
        f"Voc CH0:{voc} CH1:3",
        "0 Unfiltered CH0:7 Unfiltered CH1:9",
        "Output complete",
        "Waiting for go message or config message",
    ]
    replies = (
        board("Config: DUMP_EEPROM", "Ready", *stored, "Config processed", "Ready")
        | board("Ready")
        | board("Config: MAX_IV_POINTS 140", "Config processed")
        | board("Config: MIN_ISC_ADC 100", "Config processed")
        | board("Go", *sweep)
    )
    return scripted(IVSwinger2, replies, "serial", **options)


def test_swinger_counts_convert_with_the_makers_nominal_values():
    tracer, script = swinger()
    tracer.prepare()
    trace = tracer.sweep()
    assert script.sent == [b"Config: MIN_ISC_ADC 100\n", b"Go\n"]
    assert trace.voltage_v == pytest.approx([n * 25.635e-3 for n in (20, 1200, 1490, 1500)], 1e-4)
    assert trace.current_a == pytest.approx([n * 3.2124e-3 for n in (2500, 2300, 30, 0)], 1e-4)
    assert (trace.problem, trace.readings) == ("", {})
    assert "no calibration" in tracer.caveats[0]


def test_swinger_uses_its_stored_calibration_and_bandgap():
    tracer, _ = swinger(stored=eeprom(STORED))
    trace, step_v = tracer.sweep(), 1.1 * 1024 / 230 / 4096
    assert trace.voltage_v[1] == pytest.approx(1200 * step_v * 41 * 1.01 - 0.02)
    assert trace.current_a[1] == pytest.approx(2300 * step_v / 0.38 * 0.98 + 0.01)
    assert (trace.current_a[-1], tracer.caveats) == (0, ())


def test_swinger_takes_an_older_shorter_calibration_but_none_with_a_hole():
    tracer, _ = swinger(stored=eeprom([STORED[0], 7, *STORED[2:9]]))
    assert tracer.sweep().voltage_v[1] == pytest.approx(1200 * 5 / 4096 * 41 * 1.01)
    with pytest.raises(BadReplyError, match="calibration is incomplete"):
        swinger(stored=[line for line in eeprom(STORED) if "addr: 28" not in line])


def test_swinger_reads_its_pyranometer_and_probe():
    lines = [
        "ADS1115 (pyranometer temp sensor) raw value: 15200",
        "ADS1115 (pyranometer photodiode) raw value: -12800",
        "Temperature at sensor #1 is 41.25 degrees Celsius",
    ]
    tracer, _ = swinger(lines, pyranometer_a=0.001, pyranometer_b=4.0)
    mv = 200 * (1 + 0.0016 * (45 - 25))
    expected = {"irradiance_w_m2": 0.001 * mv**2 + 4 * mv, "temperature_c": 41.25}
    assert tracer.sweep().readings == pytest.approx(expected)


def test_swinger_finds_a_reading_behind_the_warning_that_has_no_line_end():
    warning = "WARNING: TMP36 pyranometer temp sensor not stable"
    tracer, _ = swinger([f"{warning}ADS1115 (pyranometer photodiode) raw value: 12800"])
    assert tracer.sweep().readings == pytest.approx({"irradiance_w_m2": 860})
    assert "pyranometer_b" in tracer.caveats[-1]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        (["WARNING: pyranometer photodiode not stable"], "not stable"),
        (["Temperature at sensor #1 is -127.00 degrees Celsius"], "does not answer"),
        ([f"Temperature at sensor #{k} is 30.00 degrees Celsius" for k in (1, 2)], "which of the"),
    ],
)
def test_swinger_sensor_without_a_sure_value_is_missing(lines, reason):
    (value,) = swinger(lines)[0].sweep().readings.values()
    assert math.isnan(value) and reason in value.reason


@pytest.mark.parametrize(
    ("sweep", "problem"),
    [
        ({"before": ["Polling for stable Isc timed out"]}, "no steady Isc"),
        ({"voc": 0}, "no module is connected"),
        ({"voc": 4095}, "voltage is beyond"),
        ({"points": ["0 CH0:20 CH1:4095", *POINTS[1:]]}, "current is beyond"),
    ],
)
def test_swinger_sweep_that_failed_says_why(sweep, problem):
    assert problem in swinger(**sweep)[0].sweep().problem


@pytest.mark.parametrize("points", [POINTS[::2], [*POINTS[:2], "2 CH0:14\xfe\x0090 CH1:30"]])
def test_swinger_lost_or_garbled_point_is_an_error(points):
    with pytest.raises(BadReplyError):
        swinger(points=points)[0].sweep()


def test_swinger_skips_a_stale_sweep_and_raises_a_refusal():
    tracer, script = swinger()
    script.unread = script.replies[b"Go\n"].replace(b"1200", b"1100")
    assert tracer.sweep().voltage_v[1] == pytest.approx(1200 * 25.635e-3, 1e-4)
    script.replies |= board("Config: MIN_ISC_ADC 100", "ERROR: Unknown", "Config not processed")
    with pytest.raises(RefusedError, match="ERROR: Unknown"):
        tracer.prepare()


IDENTITIES = [
    "KEITHLEY INSTRUMENTS INC.,MODEL 2400,1212298,C30   Mar 17 2006 09:29:29/A02  /K/J",
    "KEITHLEY INSTRUMENTS INC.,MODEL 2410,4406455,C34 Sep 21 2016 15:30:00/A02  /L/M",
]


def keithley(points=(), identity=IDENTITIES[0], kind="serial", **options):
    data = ",".join(f"{x:+.6E}" for v, i, status in points for x in (v, i, 9.91e37, 1, status))
    answers = {"*IDN?": identity, ":SYST:ERR?": '0,"No error"', ":OUTP?": "0", ":READ?": data}
    end = "\r" if kind == "serial" else "\n"
    replies = {f"{ask}{end}".encode(): f"{x}{end}".encode() for ask, x in answers.items()}
    return scripted(Keithley2400, replies, kind, **{"points": 3} | options)


@pytest.mark.parametrize(("identity", "kind"), [(IDENTITIES[0], "serial"), (IDENTITIES[1], "visa")])
def test_keithley_real_identities(identity, kind):
    assert keithley(identity=identity, kind=kind)[0].identity == identity


def test_keithley_2450_speaks_another_language_and_is_refused():
    with pytest.raises(InstrumentError, match="expected a Keithley2400"):
        keithley(identity="KEITHLEY INSTRUMENTS,MODEL 2450,1,1.6")


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (
            "+4.016779E+00,+1.001000E+00,+9.910000E+37,+6.041777E+02,+3.584400E+04",
            (4.016779, 1.001, math.nan, 604.1777, 35844),
        ),
        (
            "+0.000000E+00,-5.033000E-11,+9.910000E+37,+3.540547E+03,+2.048200E+04",
            (0, -5.033e-11, math.nan, 3540.547, 20482),
        ),
    ],
)
def test_keithley_real_readings(reply, expected):
    (reading,) = parse_readings(reply)
    assert tuple(reading) == pytest.approx(expected, nan_ok=True)


def test_keithley_sweep_on_the_wire():
    points = [(0, -0.5, 20480), (0.35, -0.48, 20480), (0.7, 0.6, 20488)]
    tracer, script = keithley(points, start_v=0.0, stop_v=0.7, current_limit_a=0.6, four_wire=True)
    trace = tracer.sweep()
    assert [x.decode() for x in script.sent if x != b":SYST:ERR?\r"] == [
        f"{command}\r"
        for command in (
            *("*RST", ":OUTP:SMOD HIMP", ":SOUR:FUNC VOLT", ':SENS:FUNC "CURR"'),
            *(":SENS:CURR:PROT 0.600000", ":SENS:CURR:NPLC 1", ":SYST:RSEN ON"),
            *(":SOUR:VOLT:STAR 0", ":SOUR:VOLT:STOP 0.7", ":SOUR:VOLT:STEP 0.35"),
            *(":SOUR:VOLT:MODE SWE", ":SOUR:SWE:SPAC LIN", ":SOUR:DEL 0.01", ":TRIG:COUN 3"),
            *(":OUTP ON", ":READ?", ":OUTP OFF", ":OUTP?"),
        )
    ]
    assert (trace.voltage_v, trace.current_a, trace.problem) == ((0, 0.35), (0.5, 0.48), "")


def test_keithley_limit_under_isc_is_a_problem_and_not_a_flat_top():
    trace = keithley([(0, -1, 20488), (0.3, -1, 20488), (0.6, -0.2, 20480)])[0].sweep()
    assert "current_limit_a" in trace.problem and "stop_v" in trace.notes[0]


@pytest.mark.parametrize(
    ("points", "error"), [([], LinkTimeoutError), ([(0, 0, 0)], BadReplyError)]
)
def test_keithley_output_goes_off_when_the_sweep_fails(points, error):
    tracer, script = keithley(points)
    with pytest.raises(error):
        tracer.sweep()
    assert script.sent[-2:] == [b":READ?\r", b":OUTP OFF\r"]


def test_keithley_raises_a_queued_error_before_switching_on():
    tracer, script = keithley()
    script.replies[b":SYST:ERR?\r"] = [b'-113, "Undefined header"\r', b'0,"No error"\r']
    with pytest.raises(RefusedError, match="-113 Undefined header"):
        tracer.sweep()
    assert b":OUTP ON\r" not in script.sent


@pytest.mark.parametrize("keys", [{"stop_v": 40.0}, {"current_limit_a": 2.0}, {"stop_v": -0.02}])
def test_keithley_refuses_a_sweep_beyond_its_ratings(keys):
    with pytest.raises(ValidationError):
        Keithley2400Options(**keys)


def reference_cell(words, **options):
    def framed(body):
        return body + FramerRTU.compute_CRC(body).to_bytes(2)

    replies = {
        framed(struct.pack(">BBHH", 1, 4, 0, n)): framed(
            struct.pack(f">BBB{n}H", 1, 4, 2 * n, *words[:n])
        )
        for n in (1, len(words))
    }
    sensor, script = scripted(ReferenceCell, replies, "serial", **options)
    return sensor.read(sensor.channels), script.sent


def test_reference_cell_reads_nine_registers_with_signed_temperatures():
    words = [8355, 0, 0, 32, 0, 0, 0, 65536 - 123, 0]
    values, sent = reference_cell(words, external_probe="module", wind=True)
    assert sent == [bytes.fromhex("01 04 0000 0009 300c")]
    assert list(values.values()) == [835.5, -12.3, 0.0, 3.2]
    assert list(reference_cell(words)[0]) == ["irradiance_w_m2", "cell_temperature_c"]


def test_reference_cell_probe_that_is_not_fitted_and_full_scale_are_missing():
    values, _ = reference_cell([15000, 0, 0, 0, 0, 0, 0, 450, 0], external_probe="module")
    assert values["irradiance_w_m2"].reason == "over-range"
    assert "none is fitted" in values["temperature_c"].reason


@pytest.mark.parametrize(
    ("firmware", "words"), [(1.52, [9000, 0, 0, 0, 0, 1450, 1210]), (1.5, [9000, 700, 460, 0])]
)
def test_reference_cell_older_firmware(firmware, words):
    values, _ = reference_cell(words, firmware=firmware, external_probe="air")
    assert values == {"irradiance_w_m2": 900, "cell_temperature_c": 45, "air_temperature_c": 21}
