"""CEC sums against the published list, and tables with and without labels."""

import math

import pandas as pd
import pytest

from analysis.mlpe.efficiency import cec_efficiency_pct, efficiency_pct, listed_cec_pct

LEVELS = (10, 20, 30, 50, 75, 100)
# 0.04 × 90 + 0.05 × 92 + 0.12 × 94 + 0.21 × 95 + 0.53 × 96 + 0.05 × 95
EFFICIENCIES, WEIGHTED = (90, 92, 94, 95, 96, 95), 95.06


def test_efficiency_is_the_ratio_of_mean_powers_over_complete_samples():
    assert efficiency_pct([100, 300, 50, math.nan], [50, 290, math.nan, 1]) == pytest.approx(85)
    assert math.isnan(efficiency_pct([0], [0]))


def test_a_missing_level_gives_no_cec_figure():
    assert math.isnan(cec_efficiency_pct(dict.fromkeys(LEVELS[1:], 96.0)))


def test_all_twenty_entries_of_the_cec_list_are_reproduced(data):
    entries = pd.read_csv(data / "inverter/cec_list_2019_excerpt.csv").to_dict("records")
    assert len(entries) == 20
    for entry in entries:
        weighted = {
            volts: cec_efficiency_pct({level: entry[f"{volts}_eff{level}"] for level in LEVELS})
            for volts in ("vmin", "vnom", "vmax")
        }
        published = {volts: entry[f"{volts}_weighted"] for volts in weighted}
        assert weighted == pytest.approx(
            published, abs=0.04 if "ABB" in entry["manufacturer"] else 0.01
        )
        assert listed_cec_pct(sum(weighted.values()) / 3) == entry["listed_cec_pct"]


@pytest.mark.parametrize(
    ("dropped", "options"),
    [
        ([], []),
        (["fraction_of_rated_power", "dc_voltage_level"], []),
        (["fraction_of_rated_power", "dc_voltage_level"], ["--rated-power", 333000]),
    ],
)
def test_sandias_real_test_with_and_without_labels(cli, data, dropped, options):
    table = pd.read_csv(data / "inverter/inverter_fit_snl_meas.csv").drop(columns=dropped)
    table.sample(frac=1, random_state=1).to_csv("table.csv", index=False)
    result = cli("efficiency", "table.csv", "--json", *options).json
    assert (round(result["cec_efficiency_pct"], 4), result["cec_listed_pct"]) == (97.1626, 97.0)
    by_voltage = {x["dc_level"]: round(x["cec_efficiency_pct"], 4) for x in result["by_voltage"]}
    assert by_voltage == {"Vmin": 97.6510, "Vnom": 97.3634, "Vmax": 96.4734}


def bench_table(volts=(32,) * 6):
    p_out = pd.Series(LEVELS) * 2.4
    p_dc = 100 * p_out / pd.Series(EFFICIENCIES)
    return pd.DataFrame(
        {"AC Power (kW)": p_out / 1000, "Vdc": volts, "Idc [A]": p_dc / pd.Series(volts)}
    )


def test_a_voltage_that_moves_with_the_load_is_still_one_voltage(cli):
    bench_table(volts=(26.9, 28.4, 29, 29.6, 29.9, 29.9)).to_csv("table.csv", index=False)
    result = cli("efficiency", "table.csv", "--json").json
    assert result["cec_efficiency_pct"] == pytest.approx(WEIGHTED)
    assert len(result["by_voltage"]) == 1


def test_a_table_without_its_top_level_is_not_taken_for_a_smaller_unit(cli):
    bench_table().head(5).to_csv("table.csv", index=False)
    unrated = cli("efficiency", "table.csv")
    assert (unrated.status, "--rated-power" in unrated.err) == (2, True)
    rated = cli("efficiency", "table.csv", "--rated-power", 240, "--json").json
    assert rated["cec_efficiency_pct"] is None
    assert rated["by_voltage"][0]["missing_levels_pct"] == [100]


def test_a_row_at_no_level_is_left_out_aloud(cli):
    table = bench_table()
    table.loc[6] = [0.096, 32, 4]
    table.to_csv("table.csv", index=False)
    result = cli("efficiency", "table.csv", "--rated-power", 240, "--json")
    assert result.json["cec_efficiency_pct"] == pytest.approx(WEIGHTED)
    assert "Left out 1 row(s) at none of the test's levels: 8" in result.err


@pytest.mark.parametrize(("cell", "words"), [(None, "missing"), (-4, "signs"), (0.1, "units")])
def test_an_impossible_row_is_named(cli, cell, words):
    table = bench_table()
    table.loc[2, "Idc [A]"] = cell
    table.to_csv("table.csv", index=False)
    result = cli("efficiency", "table.csv")
    assert (result.status, "table.csv, row 4" in result.err, words in result.err) == (2, True, True)
