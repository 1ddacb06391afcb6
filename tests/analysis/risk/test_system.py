import pytest
from pytest import approx

from analysis.risk.system import detection_cost, system_fmea
from daq.config.risk import load_system_model

# Monteiro (2019), tables 7 to 12. Beyond them: the residential `dc_short`, which its text names,
# and the residential `rack_broken` for safety, which follows from its ranks.
CRITICAL = {
    "plant": (
        {"inverter_malfunction": 40, "inverter_dead": 20},
        {"rack_broken": 45, "dc_short": 40}
        | dict.fromkeys(("grounding", "rack_brackets", "dc_open", "backsheet"), 24),
    ),
    "commercial": (
        # Table 9 with the severity 3 of table 5, in place of its 2.
        {"inverter_dead": 16, "inverter_malfunction": 24}
        | dict.fromkeys(("dc_short", "dc_open", "rack_broken"), 18),
        {"dc_short": 30, "rack_broken": 30, "grounding": 24, "backsheet": 24},
    ),
    "residential": (
        {"inverter_malfunction": 32, "rack_broken": 30}
        | dict.fromkeys(("inverter_dead", "dc_open", "dc_short"), 20),
        {"rack_brackets": 30, "backsheet": 30, "grounding": 24, "rack_broken": 30},
    ),
}


def critical(model, aspect):
    modes = system_fmea(model)["modes"]
    return {x["mode"]: x[f"{aspect}_rpn"] for x in modes if x[f"{aspect}_critical"]}


def solutions(model):
    return {x["solution"]: x for x in detection_cost(model)["solutions"]}


def missed(solution, level="base"):
    return {x["mode"]: x for x in solution[level]["undetected"]}


@pytest.fixture
def changed(tmp_path):
    def load(base, text):
        (tmp_path / "mine.toml").write_text(f'based_on = "{base}"\n{text}')
        return load_system_model(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize("scenario", CRITICAL)
def test_the_critical_modes(scenario):
    model = load_system_model(scenario)
    assert (critical(model, "performance"), critical(model, "safety")) == CRITICAL[scenario]


def test_overridden_ranks_give_table_9_as_printed(changed):
    modes = ("inverter_malfunction", "dc_short", "dc_open", "rack_broken")
    model = changed("commercial", "".join(f"modes.{x}.severity = 2\n" for x in modes))
    printed = dict(zip((*modes, "inverter_dead"), (16, 12, 12, 12, 16), strict=True))
    assert critical(model, "performance") == printed


def test_severity_follows_the_layout(changed):
    assert critical(changed("plant", "layout.inverters = 20"), "performance") == {
        "inverter_malfunction": 4 * 2 * 2
    }


@pytest.mark.parametrize(
    ("scenario", "share_pct", "discount_pct"),
    [("residential", 92, 2.6), ("commercial", 95, 3.6), ("plant", 95, 4.6)],
)
def test_two_modes_make_most_of_a_string_inverters_cost(scenario, share_pct, discount_pct):
    string = solutions(load_system_model(scenario))["string"]
    modes = missed(string)
    assert (
        round(sum(modes[x]["share_pct"] for x in ("inverter_malfunction", "rack_broken")))
        == share_pct
    )
    flow, npv = string["base"]["remuneration_per_year"], -string["investment"]
    for year in range(1, 6):
        npv += flow / (1 + discount_pct / 100) ** year
        flow *= 0.99 * 1.028
    assert string["base"]["npv"] == approx(npv)


def test_equations_2_to_8_step_by_step():
    string = solutions(load_system_model("commercial"))["string"]
    system_kwh = 0.3 * 336 * 4.4 * 365 * 0.98
    lost_kwh, failures = system_kwh / 4 * 0.5, 8.75e-5 * 2400
    costs = {name: x["cost_per_year"] for name, x in missed(string).items()}
    assert costs["inverter_malfunction"] == approx(lost_kwh * failures * 0.10 * 4)
    assert string["base"]["remuneration_per_year"] == approx(
        system_kwh * 0.10 - sum(costs.values())
    )


def test_what_each_solution_sees(changed):
    home, park = (solutions(load_system_model(x)) for x in ("residential", "plant"))
    # Over 5 % of a panel for an optimizer on each, and over 10 % for one on two.
    assert {"soiling", "pid"} & set(missed(park["optimizer"])) == {"soiling"}
    assert {"junction_box_hot", "bypass_diode"} & set(missed(park["optimizer_pair"])) == {
        "junction_box_hot"
    }
    assert next(iter(missed(park["central"]))) == "rack_broken"
    assert park["central"]["base"] == park["central"]["additional"]
    micro = home["microinverter"]
    assert missed(micro)["inverter_malfunction"]["cost_per_year"] == approx(
        micro["revenue_per_year"] * 0.5 * 8.75e-5 / 5 * 2400
    )
    assert "rack_broken" not in missed(
        solutions(changed("residential", "layout.strings = 1"))["string"]
    )
