import csv
import math

import pandas as pd
import pytest
from pytest import approx

from analysis.errors import InputError
from analysis.risk.fmeca import fmeca, rank_defect, read_inspection, read_iv_sheet
from daq.config.risk import load_fmeca_rules

RULES = load_fmeca_rules()
RATED = "Module,Rated Isc,Rated Voc,Rated Imax,Rated Vmax,Rated Pmax"
HEADER = f"{RATED},Measured Isc,Measured Voc,Measured Imax,Measured Vmax,Measured Pmax,Age"
# Pmax loses 4, 15, 10 and 30 % in ten years: B by its current, D by its fill factor.
IV = f"""{HEADER}
A,5,50,4,25,100,4.8,50,3.84,25,96,10
B,5,50,4,25,100,4.25,50,3.4,25,85,10
C,5,50,4,25,100,5,50,4,22.5,90,10
D,5,50,4,25,100,5,50,4,17.5,70,10
"""
VI = """Module,Cell crack,Backsheet burn mark,Frame bent
A,1,0,0
B,1,0,0
C,0,1,0
D,0,0,0
E,1,1,0
"""


@pytest.fixture
def study(tmp_path):
    def run(iv=IV, vi=VI, rules=RULES, age=None):
        (tmp_path / "iv.csv").write_text(iv, encoding="utf-8")
        (tmp_path / "vi.csv").write_text(vi, encoding="utf-8")
        sheets = read_iv_sheet(tmp_path / "iv.csv"), read_inspection(tmp_path / "vi.csv", rules)
        return fmeca(*sheets, rules, age)

    return run


def by_name(result):
    return {row["defect"]: row for row in result.summary["defects"]}


@pytest.mark.parametrize(("plant", "total"), [("model-j", 764), ("model-hp", 1224)])
def test_the_workbooks_give_every_printed_row(data, plant, total):
    folder = data / "fmeca" / plant
    inspection = read_inspection(folder / "VI.xlsx", RULES)
    result = fmeca(read_iv_sheet(folder / "IV data.xlsx"), inspection, RULES)
    found = by_name(result)
    expected = pd.read_csv(folder / "expected.csv").set_index("defect")
    assert set(found) == set(expected.index)
    for name, row in expected.iterrows():
        for key in ("count", "severity", "occurrence", "detection", "rpn"):
            assert found[name][key] == row[key], (name, key)
        assert found[name]["cnf_per_1000"] == approx(row["cnf_per_1000"], abs=0.005)
        assert found[name]["mean_pmax_rate_pct_per_year"] == approx(
            row["mean_pmax_rate"], abs=0.005
        )
    assert result.summary["global_rpn"] == total
    without = (expected["severity"] * expected["occurrence"]).sum()
    assert result.summary["global_rpn_without_detection"] == without
    assert result.summary["warnings"] == []


def test_the_defects_are_the_86_of_the_thesis(data):
    with (data / "fmeca" / "defects.csv").open() as file:
        listed = {row["defect"]: row["kind"] for row in csv.DictReader(file)}
    assert {name: defect.kind for name, defect in RULES.defects.items()} == listed


# Moorthy (2015), tables 19 to 22: rate, CNF/1000, then severity, occurrence, detection and RPN.
JVA = {
    "Backsheet bubble": (0.74, 13.01, 5, 8, 2, 80),
    "Backsheet burn mark": (0.67, 0.30, 8, 3, 2, 48),
    "Backsheet crack /cut under cell": (1.01, 3.18, 10, 6, 2, 120),
    "Backsheet delamination": (0.64, 3.02, 10, 6, 2, 120),
    "Bypass diode open circuit (Equipment needed)": (0.49, 1.06, 8, 5, 6, 240),
    "Cell Interconnect ribbon burn mark": (0.62, 0.30, 5, 3, 2, 30),
    "Cell Interconnect ribbon corrosion": (0.75, 2.72, 5, 6, 2, 60),
    "Cell moisture penetration": (0.83, 4.08, 6, 6, 2, 72),
    "Encapsulant delamination near interconnect or fingers": (0.80, 4.54, 5, 6, 2, 60),
    "Encapsulant delamination over the cell": (0.75, 17.39, 5, 8, 2, 80),
    "Encapsulant discoloration (yellowing/browning)": (0.73, 24.05, 5, 9, 2, 90),
    "Frame grounding minor corrosion": (0.64, 3.93, 8, 6, 2, 96),
    "Interconnect Discoloration": (0.72, 26.32, 5, 9, 2, 90),
}


def test_the_rank_rules_give_the_13_jva_rows():
    ranks = {name: rank_defect(RULES, name, row[1], row[0]) for name, row in JVA.items()}
    keys = ("severity", "occurrence", "detection", "rpn")
    for name, row in JVA.items():
        assert tuple(ranks[name][key] for key in keys) == row[2:], name
    assert sum(row["rpn"] for row in ranks.values()) == 1186


@pytest.mark.parametrize(
    ("rate", "severity"),
    [
        (-1, 1),
        (0.3, 2),
        (0.35, 3),
        (0.5, 4),
        (0.6, 5),
        (0.8, 5),
        (1, 6),
        (1.5, 7),
        (2, 8),
        (2.01, 9),
    ],
)
def test_a_rate_on_a_bound_keeps_its_rank_despite_rounding(rate, severity):
    for noisy in (rate - 1e-14, rate, rate + 1e-14):
        assert rank_defect(RULES, "Cell crack", 1, noisy)["severity"] == severity


def test_a_small_plant_by_hand(study):
    result = study()
    crack, burn = by_name(result)["Cell crack"], by_name(result)["Backsheet burn mark"]
    # 3 of 5 in 10 years; the rates of A and B only.
    assert (crack["cnf_per_1000"], crack["mean_pmax_rate_pct_per_year"]) == approx((60, 0.95))
    assert [crack[x] for x in ("rpn", "rpn_isc", "rpn_voc", "rpn_ff")] == [120, 120, 20, 20]
    assert burn["rpn"] == 8 * 9 * 2
    totals = [result.summary[f"{x}_rpn"] for x in ("global", "safety", "performance")]
    assert totals == [264, 144, 120]
    modules = result.modules.set_index("module")
    assert modules["rpn"].to_dict() == {"A": 60, "B": 140, "C": 144, "D": 0, "E": 264}
    assert modules.index[modules["replace"]].tolist() == ["C", "E"]
    assert modules.index[modules["warranty_claim"]].tolist() == ["B", "D"]
    shares = {name: part["share_pct"] for name, part in result.summary["split"].items()}
    assert shares == {"safety": 25, "reliability": 50, "durability": 25}


def test_the_correlation_leaves_out_safety_failures_and_outliers(study):
    result = study()
    assert result.modules["module"][result.modules["in_correlation"]].tolist() == ["A", "B"]
    (crack,) = result.summary["correlation"]["defects"]
    assert crack["dominant_parameter"] == "isc"
    assert crack["median_rate_pct_per_year"]["isc"] == approx(0.95)


def test_a_line_through_modules_that_lose_only_current(study):
    iv = IV.replace("5,50,4,17.5,70", "4.5,50,3.6,25,90")
    lines = study(iv).summary["correlation"]["rate_lines"]
    assert lines["isc"] == approx({"slope": 1, "intercept": 0, "r_squared": 1}, abs=1e-9)
    assert math.isnan(lines["voc"]["slope"])


def test_resistances_follow_the_closed_forms(study):
    modules = study().modules.set_index("module")
    assert modules.loc["D", ["rs_ohm", "rsh_ohm"]].tolist() == approx([0.32 * 32.5 / 4, 4.92 * 50])
    assert modules.loc["D", "rs_rate_pct_per_year"] == approx(3)


def test_a_defect_only_on_untraced_modules_has_no_rate(study):
    result = study(vi=VI.replace("E,1,1,0", "E,1,1,1"))
    bent = by_name(result)["Frame bent"]
    assert math.isnan(bent["mean_pmax_rate_pct_per_year"])
    assert (bent["severity"], bent["rpn"]) == (None, None)
    assert not result.summary["complete"]
    assert result.summary["global_rpn_at_most"] == 264 + 9 * 8 * 2
    assert math.isnan(result.modules["rpn"].iloc[-1])
    assert "'Frame bent' was seen only on modules that were not traced" in str(result.summary)


def test_occurrence_counts_module_years_where_ages_differ(study):
    vi = "Module,Age,Cell crack\nA,,1\nB,,0\nC,,0\nD,,0\nE,60,0\n"
    assert by_name(study(vi=vi))["Cell crack"]["cnf_per_1000"] == approx(10)
    mixed = study(IV.replace("70,10", "70,20")).summary["warnings"]
    assert any("Ages run from 10 to 20" in warning for warning in mixed)
    assert by_name(study(age=5))["Cell crack"]["mean_pmax_rate_pct_per_year"] == approx(1.9)


def test_other_spellings_and_a_users_own_defect(study):
    vi = "PID,module,cell interconnect discoloration,Hotspot over 20°C,Cleaned\nx,a,x,x,x\n,b,,,\n"
    found = by_name(study(vi=vi, rules=load_fmeca_rules("own-defects")))
    assert {name: row["detection"] for name, row in found.items()} == {
        "Potential-induced degradation": 8,
        "Interconnect Discoloration": 2,
        "Hotspot over 20 deg C (Equipment needed)": 4,
    }


def test_an_unmatched_module_is_named_and_kept_out_of_the_rpn(study):
    result = study(IV + "Z,5,50,4,25,100,2.5,50,2,25,50,10\n")
    assert any("iv.csv, row 6: 'Z' not found" in line for line in result.summary["warnings"])
    assert (result.summary["global_rpn"], result.summary["warranty_claims"]) == (264, 3)


def test_a_dead_module_is_a_claim(study):
    modules = study(IV.replace("5,50,4,17.5,70", "0,0,0,0,0")).modules.set_index("module")
    assert modules.loc["D", "pmax_rate_pct_per_year"] == approx(10)


@pytest.mark.parametrize(
    ("sheet", "old", "new", "message"),
    [
        ("vi", "Cell crack", "Cel crack", "vi.csv, row 1: 'Cel crack'.* nearest is 'Cell crack'"),
        ("vi", "Frame bent", "Snail trails", "'Snail trails' is no known defect"),
        ("vi", "E,", "a,", "vi.csv, rows 2, 6: duplicate module 'A'"),
        ("vi", "E,1", "E,2", "vi.csv, row 6"),
        ("vi", "E,", ",", "row 6: the module has no name"),
        ("iv", "D,", "B,", "iv.csv, rows 3, 5: duplicate module 'B'"),
        ("iv", "4.8,50,3.84", "3.8,50,3.84", "row 2: Measured Imax is larger than Isc"),
        ("iv", "22.5,90", "52.5,90", "row 4: Measured Vmax is larger than Voc"),
        ("iv", "96,10", "-96,10", "row 2: Measured Pmax is negative"),
        ("iv", "96,10", "196,10", "row 2: Measured Pmax is over 1.5 times its rating"),
        ("iv", "96,10", "96,0", "row 2: Age must be over 0"),
        ("iv", "96,10", "96,", "row 2: Age is missing"),
        ("iv", "4.8,50", ",50", "row 2: Measured Isc is missing"),
        ("iv", "A,5", "A,0", "row 2: Rated Isc must be over 0"),
    ],
)
def test_bad_input_is_named_with_sheet_and_row(study, sheet, old, new, message):
    with pytest.raises(InputError, match=message):
        study(**{sheet: {"iv": IV, "vi": VI}[sheet].replace(old, new)})


@pytest.mark.parametrize(
    ("iv", "vi", "warning"),
    [
        (IV.replace("3.84,25,96", ",,0.096"), VI, "row 2: Measured Pmax is under 15 %"),
        (IV.replace("Age", "Age,Irradiance (W/m2)"), VI, "taken to be at STC"),
        (IV, "Module,Age,Cell crack\nA,10,x\nB,2,x\n", "row 3: Age differs"),
    ],
)
def test_doubtful_inputs_are_named(study, iv, vi, warning):
    assert any(warning in x for x in study(iv, vi).summary["warnings"])
    assert not any(warning in x for x in study().summary["warnings"])


def test_other_spellings_of_the_headers(study):
    iv = IV.replace("Rated Isc", "Isc (rated)").replace("Measured Pmax", "Pmax measured [W]")
    result = study(iv, "Serial No.,Encapsulant discoloration\nA,x\n")
    assert result.summary["defects"][0]["mean_pmax_rate_pct_per_year"] == approx(0.4)
