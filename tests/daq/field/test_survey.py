"""iv survey, on the All-India survey's own figures and on modules whose truth is known."""

from datetime import UTC, datetime
from pathlib import Path

import pytest
from openpyxl import load_workbook

from analysis.errors import InputError
from analysis.iv.curve import Curve
from analysis.iv.survey.results import SurveyOptions, analyze_survey
from daq.curves.modules import load_module
from daq.field.surveying import survey
from daq.field.tracing import trace
from sim.physics.panel import Panel


@pytest.fixture
def results(tmp_path):
    def run(*tables, weather=None, **options):
        paths = [tmp_path / f"table{n}.csv" for n in range(len(tables))]
        for path, text in zip(paths, tables, strict=True):
            path.write_text(text, encoding="utf-8")
        if weather:
            (tmp_path / "weather.csv").write_text(weather, encoding="utf-8")
        weather = weather and tmp_path / "weather.csv"
        return survey(paths, SurveyOptions(**options), weather=weather).results

    return run


def medians(found, quantity="pmax"):
    return {x["group"]: x[quantity]["median_pct_yr"] for x in found["groups"]}


def rates(found):
    return [x["pmax_rate_pct_yr"] for x in found["modules"]]


def test_the_medians_of_the_all_india_survey(cli, data):
    table = data / "survey" / "all-india-2013-modules.csv"
    by_zone = ("iv", "survey", table, "--by", "Climatic zone", "--json")
    found = cli(*by_zone, "--only", "material=crystalline").json
    expected = {"Hot & Humid": 1.29, "Composite": 0.555, "Hot & Dry": 2.12, "Temperate": 0.145}
    assert medians(found) == pytest.approx(expected | {"Cold": 0.15})
    assert medians(found, "isc")["Hot & Humid"] == pytest.approx(0.98)
    assert found["overall"]["modules"] == 57
    pooled = cli(*by_zone)
    assert [x["crystalline"]["isc"] for x in pooled.json["groups"]] == [
        x["isc"] for x in found["groups"]
    ]
    assert "thin-film modules are pooled" in pooled.err
    assert {"1/A", "13/C", "26/C"} <= set(pooled.json["champions"])


def test_the_surveys_spellings_and_ages_in_months(data):
    table = data / "survey" / "all-india-2013-modules.csv"
    found = survey([table], SurveyOptions(by=["shaded area", "soiling"])).results
    assert [x["modules"] for x in found["groups"]] == [21, 25, 14, 3, 2, 15, 46]
    assert found["modules"][1]["age_years"] == 0.5
    assert "Voc rate means a gain of 129 %" in found["modules"][6]["notes"][0]


def test_the_reports_sample_curve_gives_its_printed_rate(cli, data):
    Path("modules.csv").write_text(
        "module,curve,rated power,installed,date,irradiance,temperature,alpha (A/K),beta\n"
        "A,sample-trace.csv,75,2000,2013-05-20,835,42.5,0.003617,-23.93 mV/K\n"
    )
    curve = ("--traces", data / "survey" / "sample-trace.csv", "--procedure", "1a")
    (module,) = cli("iv", "survey", "modules.csv", *curve, "--json").json["modules"]
    assert module["pmax_rate_pct_yr"] == pytest.approx(2.50, abs=0.02), module


def test_rates_against_the_nameplate(results):
    found = results(
        "Module,Rated power (kW),Rated Isc,Rated Voc,Age,Pmax (STC),Isc STC (mA),STC Voc\n"
        "A,0.2,8,32,10 years,170,7200,32\nB,0.2,,,6 months,199,,\nC,0.2,,,,150,,\n"
        "D,,,,5 years,9,,\n"
    )
    first = found["modules"][0]
    quantities = [first[f"{name}_rate_pct_yr"] for name in ("pmax", "isc", "voc", "ff")]
    assert quantities == pytest.approx([1.5, 1.0, 0, 10 * (1 - 0.85 / 0.9)])
    assert rates(found)[1] == pytest.approx(1.0)
    assert [x["why_no_rate"][:13] for x in found["modules"]] == [
        "",
        "",
        "it has no age",
        "it has no rat",
    ]
    assert (found["overall"]["count"], found["warnings"]) == (2, [])


def test_rates_against_earlier_rows_and_columns(results):
    rows = (
        "module,date,stc_pmax_w,rated_pmax_w,installed\nA,2024,180,250,2014\nA,2019,200,250,2014\n"
    )
    assert rates(results(rows)) == pytest.approx([2.8])
    assert rates(results(rows, against="earlier")) == pytest.approx([2.0])
    columns = (
        "module,date,stc_pmax_w,earlier_pmax_w,earlier_date\nA,2024-01-01,192,200,2020-01-01\n"
    )
    assert rates(results(columns)) == pytest.approx([1.0])


def test_values_that_are_not_at_stc_give_no_rate(results):
    found = results("rated pmax,age,pmax,irradiance\n100,10,70,835\n100,10,90,1000\n")
    assert "not at STC" in found["modules"][0]["why_no_rate"] and rates(found)[1] == 1
    assert "taken to be at STC" in results("rated pmax,age,pmax\n100,10,70\n")["warnings"][0]


def test_a_checklist_joins_by_site_and_module_and_groups_by_any_column(results):
    measured = "site,module,pmax rate\nS,a,1\nS,b,3\nT,a,0.1\nT,b,0.2\n"
    checklist = (
        "Site,Module,Discoloration,Corrosion,Make,Shading,"
        "Accessible,Well mounted,Latitude,Tilt,Azimuth\n"
        "s,A,light,none,X,0 %,yes,yes,20,20,180\ns,B,dark,heavy,Y,0%,yes,yes,20,20,180\n"
        "T,A,none,no,x,25-75 %,no,yes,20,45,180\nT,B,,,,,,,,,\n"
    )
    by_defect = {"corrosion": 3, "discoloration": 2, "no defect": 0.1, "(not stated)": 0.2}
    assert medians(results(measured, checklist, by=["defects"])) == by_defect
    found = results(measured, checklist, by=["make"])
    assert medians(found) == {"X": 0.55, "Y": 3, "(not stated)": 0.2}
    assert [x["installation_score"] for x in found["modules"]] == [4, 4, 1, None]
    assert found["overall"]["installation_score"] == {"mean": 2.5, "min": 1, "max": 4}
    assert found["champions"] == ["T/A"]


def test_a_full_stop_or_a_decimal_zero_changes_no_meaning(results):
    checklist = "site,module,corrosion,hot spots\n4.0,1.0,None.,No.\n"
    (module,) = results("site,module,pmax rate\n4,1,1\n", checklist)["modules"]
    assert (module["defects"], module["pmax_rate_pct_yr"]) == ([], 1)


def test_a_repeated_name_is_not_merged_silently(results):
    found = results("module,pmax rate\nSP75,1\nSP75,2\n")
    assert rates(found) == [1, 2] and "several rows" in found["warnings"][0]
    with pytest.raises(InputError, match=r"row 2 and .*row 3 name the same"):
        results("module,pmax rate\nSP75,1\nSP75,2\n", "module,soiling\nSP75,heavy\n")


WEATHER = "site,month,max temperature (°F),humidity (%)\n" + "".join(
    f"{site},{month}.0,{degrees},40\n"
    for site, degrees in (("S", 95), ("T", 70))
    for month in range(1, 13)
)


def test_the_weather_gives_the_zones_that_are_not_stated(results):
    found = results("site,zone,pmax rate\nS,,1\nT,warm and humid,2\n", weather=WEATHER)
    assert medians(found) == {"Hot & Dry": 1, "Hot & Humid": 2}
    assert "gives the zone Cold" in found["modules"][1]["notes"][0]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ("age,pmax rate\n-3,1\n", {}, "row 2, column 'age': -3 is outside"),
        ("rated pmax,stc pmax\n0,1\n", {}, "0 is not above 0"),
        ("module,installed\nA,03/04/2020\n", {}, "--date-order"),
        ("module,accessible\nA,partly\n", {}, "neither yes nor no"),
        ("module,alpha\nA,0.05\n", {}, "with a unit"),
        ("module,pmax rate\n", {}, "no modules|no rows|no data"),
        ("curve,voltage,current\nA,1,2\n", {}, "--traces"),
        ("soiling,pmax rate\nheavy,1\n", {"by": ["soilng"]}, "Did you mean `soiling`"),
        ("soiling,pmax rate\nheavy,1\n", {"only": {"soiling": ["light"]}}, "There are heavy"),
        ("site\nS\n", {"accept": ["step"]}, "Did you mean `steps`"),
        ("site\nS\n", {"weather": WEATHER.replace("S,7.0,95,40\n", "")}, "S has no row for July"),
        ("site\nS\n", {"weather": WEATHER.replace("°F", "°C")}, "row 2: 95 °C"),
    ],
)
def test_bad_input_is_named(results, table, options, message):
    with pytest.raises(InputError, match=message):
        results(table, **options)


def curve(year, light=900.0, metadata=(), **ailments):
    voltage, current = Panel(**ailments).curve(light, 45)
    swept = (voltage > -0.5) & (current > -0.2)
    return Curve(
        voltage[swept],
        current[swept],
        time_utc_s=datetime(year, 6, 1, tzinfo=UTC).timestamp(),
        module_id="A",
        metadata=dict(metadata),
        irradiance_w_m2=light,
        temperature_c=45.0,
        module=load_module("sim-module"),
    )


def test_the_rate_against_an_earlier_trace_leaves_out_those_in_doubt():
    later = [curve(2024, current_loss_pct=10), curve(2024, shade_pct=50), curve(2024, light=200.0)]
    (module,) = analyze_survey([], [*later, curve(2020, current_loss_pct=2)]).results["modules"]
    before_w, after_w = (Panel(current_loss_pct=x).pmax_w() for x in (2, 10))
    assert module["pmax_rate_pct_yr"] == pytest.approx(25 * (1 - after_w / before_w), abs=0.03)
    assert (module["against"], module["traces"]) == ("earlier", 1)
    assert "isc_mismatch" in module["flags"]


def test_an_age_belongs_to_the_day_on_which_it_was_stated(results):
    curves = [curve(2020, metadata={"age": "6 years"}), curve(2024, current_loss_pct=10)]
    assert analyze_survey([], curves).results["modules"][0]["age_years"] == pytest.approx(10)
    rows = "module,date,stc_pmax_w,rated_pmax_w,age\nA,2020,240,250,6\nA,2024,200,250,\n"
    assert rates(results(rows)) == pytest.approx([2.0])
    baseline_only = results("rated pmax,age,initial pmax\n100,10,97\n")
    assert baseline_only["overall"]["count"] == 0


def test_a_step_bars_a_trace_unless_accepted_and_a_clean_repeat_replaces_a_dirty_one():
    def module(curves, **options):
        return analyze_survey([], curves, options=SurveyOptions(**options)).results["modules"][0]

    assert "in doubt (steps)" in module([curve(2024, shade_pct=50)])["why_no_rate"]
    assert module([curve(2024, shade_pct=50)], accept=["steps"])["traces"] == 1
    washed = module([curve(2024, current_loss_pct=15), curve(2024)])
    assert washed["stc_pmax_w"] == pytest.approx(Panel().pmax_w(), 3e-3)
    unlike = module([curve(2024, added_rs_ohm=0.5), curve(2024)])
    assert "Are all of this one module" in unlike["notes"][0]


def test_from_logged_traces_through_the_checklist_to_the_report(cli):
    metadata = {"age": "10", "owner": "<b>school</b>"}
    trace(
        "sim-tracer", "a.h5", site="S", module_id="browned", module="sim-module", metadata=metadata
    )
    assert cli("iv", "survey", "a.h5", "--template", "list.xlsx").status == 0
    book = load_workbook("list.xlsx")
    headers = [cell.value for cell in book["modules"][1]]
    book["modules"].cell(2, 1 + headers.index("discoloration"), "dark")
    book.save("list.xlsx")
    files = ("--report", "a.html", "--out", "a.csv", "--json")
    found = cli("iv", "survey", "list.xlsx", "a.h5", "--by", "discoloration", *files).json
    true_rate = 10 * (1 - Panel(current_loss_pct=12).pmax_w() / 257.9)
    assert medians(found) == pytest.approx({"dark": true_rate}, abs=0.05)
    page = Path("a.html").read_text(encoding="utf-8")
    assert found["simulated"] and "S/browned (simulated)" in page and "S/browned #1 in a.h5" in page
    assert "&lt;b&gt;school" in page and "<b>school" not in page
    (again,) = cli("iv", "survey", "a.csv", "--json").json["modules"]
    assert (again["pmax_rate_pct_yr"], again["simulated"]) == (pytest.approx(rates(found)[0]), True)
    assert cli("iv", "survey", "a.h5", "--report", "a.html").status == 2
