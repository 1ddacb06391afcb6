"""The survey's statistics and rules, against scipy and the report's tables."""

import math

import numpy as np
import pytest
from scipy import stats

from analysis.errors import InputError
from analysis.iv.survey import (
    climate_zone,
    degradation_rate,
    fit_extreme_value,
    installation_score,
    median_interval,
)
from analysis.iv.survey.climate import month_zone
from analysis.iv.survey.installation import is_well_oriented
from analysis.iv.survey.labels import label_key, material_of
from analysis.iv.survey.statistics import correlation


def test_the_rate_of_the_reports_sample():
    assert degradation_rate(75, 50.61, 13) == pytest.approx(2.50, abs=0.005)
    assert math.isnan(degradation_rate(75, 50.61, 0))


@pytest.mark.parametrize("count", [1, 5, 6, 9, 30, 501])
def test_the_interval_is_scipys_for_the_sign_test(count):
    values = np.random.default_rng(count).gumbel(size=count)
    interval = stats.quantile_test(values).confidence_interval(0.95)
    expected = (count, np.median(values), interval.low, interval.high)
    assert median_interval([*values, math.nan]) == pytest.approx(expected, nan_ok=True)


def test_the_fit_and_the_correlations_are_scipys():
    rng = np.random.default_rng(1)
    x = rng.gumbel(0.7, 1.3, 60).round(1)
    y = x + rng.normal(size=60)
    assert fit_extreme_value(x) == pytest.approx(stats.gumbel_r.fit(x))
    assert fit_extreme_value([*x, -300]) == pytest.approx(stats.gumbel_r.fit([*x, -300]))
    assert (fit_extreme_value(x[:7]), fit_extreme_value([1.0] * 20)) == (None, None)
    expected = {
        "count": 60,
        "pearson": stats.pearsonr(x, y)[0],
        "spearman": stats.spearmanr(x, y)[0],
    }
    assert correlation([*x, 1], [*y, math.nan]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("celsius", "humidity", "zone"),
    [
        (31, 54, "Hot & Dry"),
        (31, 56, "Hot & Humid"),
        (26, 76, "Hot & Humid"),
        (26, 74, "Temperate"),
        (30, 20, "Temperate"),
        (24, 95, "Cold"),
    ],
)
def test_a_months_zone_follows_the_reports_table(celsius, humidity, zone):
    assert month_zone(celsius, humidity) == zone


def test_a_zone_takes_more_than_six_months():
    assert climate_zone([35] * 7 + [20] * 5, [30] * 12) == "Hot & Dry"
    assert climate_zone([35] * 6 + [27] * 3 + [20] * 3, [30] * 12) == "Composite"
    with pytest.raises(InputError, match="12 months"):
        climate_zone([35] * 11, [30] * 11)


def test_the_score_needs_all_four_answers():
    assert installation_score(True, True, False, True) == 3
    assert installation_score(True, True, None, True) is None


@pytest.mark.parametrize(
    ("angles", "expected"),
    [
        ((20, 21, 180), True),
        ((20, 35, 170), True),
        ((20, 28, 180), False),
        ((20, 20, 90), False),
        ((-30, 30, 355), True),
        ((-30, 30, 180), False),
        ((5, 10, 0), True),
    ],
)
def test_orientation(angles, expected):
    assert is_well_oriented(*angles) is expected


def test_spellings_are_joined_but_meanings_are_not():
    assert label_key("0 – 25 %") == label_key("0-25%")
    assert label_key("Hot and Dry") == label_key("hot & dry")
    assert len({label_key(x) for x in ("<5 %", ">5 %", "2.5 %", "25 %", "2-5 %")}) == 5
    names = ("a-Si multi junction", "Multi Crystalline Silicon", "c-Si", "type 7")
    assert [material_of(x) for x in names] == ["thin film", "crystalline", "crystalline", ""]
