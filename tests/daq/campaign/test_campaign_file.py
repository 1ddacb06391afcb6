import pytest

from analysis.errors import InputError
from daq.campaign.file import load_campaign
from daq.campaign.status import Schedule, campaign_status
from daq.campaign.work import model_set_up
from daq.config.toml_files import built_in_names
from tests.support import edited, write_toml


def campaign(folder, name="damp-heat", **tables):
    write_toml(folder / "campaign.toml", edited("campaigns", name, **tables))
    return load_campaign(folder)


@pytest.mark.parametrize("name", built_in_names("campaigns"))
def test_the_examples_are_ready_to_measure(tmp_path, name):
    loaded = campaign(tmp_path, name)
    for model in loaded.models:
        model_set_up(Schedule(tmp_path), model)
    status = campaign_status(tmp_path)
    assert status["phases"][0]["ready"] == list(loaded.units)
    assert status["phases"][1]["waiting"] == list(loaded.units)
    assert {x["status"] for x in status["stresses"]} == {"waiting"}


def test_phases_are_totals_and_stresses_run_their_differences(tmp_path):
    stresses = campaign(tmp_path, "accelerated-life").stresses
    assert [stresses["cycling"].step(f"post-{n}") for n in (1, 2, 3)] == [50, 50, 100]
    assert stresses["static-125"].plan.hold.temperature_c == 125


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"models": {"A": {"units": ["A-001", "A-002", "a-001"]}}}, "a-001 is listed twice"),
        ({"models": {"A": {"units": [7]}}}, "models.A.units.0"),
        ({"models": {"A": {"units": ["A\n1"]}}}, "is no serial"),
        ({"models": {"A": {"units": []}}}, "there are no units"),
        ({"stresses": {"damp": {"units": ["A-01"]}}}, "no model has the unit 'A-01'. Did you"),
        ({"stresses": {"dry": {"plan": "damp-heat", "units": ["A-001"]}}}, "already in damp"),
        ({"stresses": {"damp": {"plan": "cec-sweep"}}}, "no stress plan"),
        ({"stresses": {"damp": {"plan": "thermal-cycling"}}}, "with cycles = 200"),
        ({"stresses": {"damp": {"temperature_c": 120}}}, "between 0 and 100"),
        ({"phases": {"post-1000h": {"hours": 500}}}, "total since the start"),
        ({"phases": {"../up": {"hours": 2000}}}, "name of letters"),
        ({"phases": {"late": {"cycles": 5}}}, "follows no stress"),
        ({"phases": {"pre": {"hours": 5}}}, "before any stress"),
        ({"limits": {"max_cec_drop": 1}}, "Did you mean `max_cec_drop_pct`"),
    ],
)
def test_a_mistake_is_named(tmp_path, tables, message):
    with pytest.raises(InputError, match=message):
        campaign(tmp_path, **tables)


def test_units_come_from_a_table_with_their_leading_zeros(tmp_path):
    rows = "Lot 7\n\nModel;Serial number;Stress\na;0042;Damp\nA;0043;\n"
    (tmp_path / "units.csv").write_text(rows, encoding="utf-16")
    units = campaign(tmp_path, unit_table={"file": "units.csv"}).units
    assert (units["0042"], units["0043"]) == (("A", "damp"), ("A", ""))
    (tmp_path / "units.csv").write_text("unit,model\n1,A\n2,B\n")
    with pytest.raises(InputError, match=r"units\.csv, row 3: no model is named 'B'"):
        load_campaign(tmp_path)
