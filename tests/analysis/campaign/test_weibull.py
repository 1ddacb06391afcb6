import math

import numpy as np
import pytest
from scipy import optimize, stats

from analysis.campaign.weibull import Life, NoFitError, fit_arrhenius, fit_weibull
from analysis.errors import InputError

K = 8.617333262e-5
READ_POINTS = [0, 250, 500, 1000, 1500]


def inspected(times):
    """Each life as a lab sees it that looks only at the read points."""
    places = np.searchsorted(READ_POINTS, times)
    return [Life(*READ_POINTS[n - 1 : n + 1]) for n in places]


def censored(lives):
    return stats.CensoredData.interval_censored(*np.array(lives, dtype=float).T)


def log_likelihood(lives, shape, scale):
    life = stats.weibull_min(shape, scale=scale)
    after, by = np.array(lives, dtype=float).T
    return np.log(np.where(after == by, life.pdf(after), life.sf(after) - life.sf(by))).sum()


TIMES = 1100 * np.random.default_rng(3).weibull(2.2, 30)
SAMPLES = {
    "exact": [Life(x, x) for x in TIMES],
    "right": [Life(x, x) if x < 900 else Life(900) for x in TIMES],
    "interval": inspected(TIMES),
    "mixed": [*inspected(TIMES[:20]), *(Life(x, x) for x in TIMES[20:])],
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_the_fit_agrees_with_scipy(kind):
    shape, _, scale = stats.weibull_min.fit(censored(SAMPLES[kind]), 2, floc=0, scale=1000)
    fit = fit_weibull(SAMPLES[kind])
    assert fit["shape"]["value"] == pytest.approx(shape, rel=1e-4)
    assert fit["scale"]["value"] == pytest.approx(scale, rel=1e-4)
    assert fit["b10"]["value"] == pytest.approx(stats.weibull_min.ppf(0.1, shape, 0, scale), 1e-4)


@pytest.mark.parametrize("side", ["low", "high"])
def test_a_bound_is_where_the_profile_likelihood_has_fallen_by_half_chi_squared(side):
    lives = SAMPLES["mixed"]
    fit = fit_weibull(lives, 95)
    peak = log_likelihood(lives, fit["shape"]["value"], fit["scale"]["value"])
    b10, shape = fit["b10"][side], fit["shape"][side]
    profiles = [
        (lambda x: log_likelihood(lives, x, b10 / (-math.log(0.9)) ** (1 / x)), (1, 4)),
        (lambda x: log_likelihood(lives, shape, x), (700, 1800)),
    ]
    for profile, span in profiles:
        best = optimize.minimize_scalar(lambda x, f=profile: -f(x), bounds=span)
        assert peak + best.fun == pytest.approx(3.8415 / 2, abs=2e-3)


def test_arrhenius_returns_the_energy_that_scales_one_sample_into_the_other():
    factor = math.exp(0.7 / K * (1 / 358.15 - 1 / 398.15))
    hot = [Life(x.after / factor, x.by / factor) for x in SAMPLES["interval"]]
    shape, _, scale = stats.weibull_min.fit(censored(SAMPLES["interval"]), 2, floc=0, scale=1000)
    fit = fit_arrhenius({85: SAMPLES["interval"], 125: hot}, use_temperature_c=45)
    energy, to_use = fit["activation_energy_ev"], math.exp(0.7 / K * (1 / 318.15 - 1 / 358.15))
    assert energy["low"] < energy["value"] == pytest.approx(0.7, abs=1e-5)
    assert energy["high"] > 0.7
    assert fit["shape"]["value"] == pytest.approx(shape, rel=1e-4)
    assert fit["scale"]["value"] == pytest.approx(scale * to_use, rel=1e-3)
    assert fit["temperatures"][0]["acceleration"]["value"] == pytest.approx(to_use, rel=1e-3)


def test_arrhenius_agrees_with_lifelines():
    """The expected values are those of WeibullAFTFitter.fit_interval_censoring, in 0.30."""
    edges = [0, 250, 500, 1000, 2000, math.inf]
    counts = {105: [0, 1, 2, 7, 2], 115: [0, 3, 5, 4, 0], 125: [2, 3, 7, 0, 0]}
    lives = {
        celsius: [Life(*edges[n : n + 2]) for n, count in enumerate(row) for _ in range(count)]
        for celsius, row in counts.items()
    }
    fit = fit_arrhenius(lives, 115)
    assert fit["activation_energy_ev"]["value"] == pytest.approx(0.651316, abs=1e-5)
    assert fit["shape"]["value"] == pytest.approx(2.4952, abs=1e-4)
    assert math.log(fit["scale"]["value"]) == pytest.approx(6.8544, abs=1e-4)


@pytest.mark.parametrize(
    ("lives", "why"),
    [
        ([Life(0, 500), Life(500, 1000), *[Life(1000)] * 20], "too few failures: 2 among 22"),
        ([Life(0, 1000)] * 5 + [Life(1000)] * 5, "one moment"),
        ([Life(0, 500)] * 3 + [Life(500, 1000)] * 3, "one moment"),
        ([Life(0, 500)] * 4 + [Life(1000)] * 4, "whole range"),
    ],
)
def test_data_that_fix_no_distribution_give_no_number(lives, why):
    with pytest.raises(NoFitError, match=why):
        fit_weibull(lives)


def test_arrhenius_needs_failures_at_two_temperatures_and_more_than_one_look():
    with pytest.raises(NoFitError, match="too few"):
        fit_arrhenius({85: [Life(1000)] * 9, 125: SAMPLES["interval"]}, 45)
    one_look = {c: [Life(0, 1000)] * n + [Life(1000)] * (9 - n) for c, n in ((85, 2), (125, 7))}
    with pytest.raises(NoFitError, match="whole range"):
        fit_arrhenius(one_look, 45)
    with pytest.raises(NoFitError, match="whole range"):
        fit_arrhenius({85: [Life(500, 1000)] * 4, 125: [Life(0, 500)] * 4}, 45)


def test_a_life_that_ends_before_it_begins_is_refused():
    with pytest.raises(InputError, match="is no life"):
        fit_weibull([*SAMPLES["exact"], Life(900, 400)])
