"""The solution of the model's Kolmogorov forward equations.

The modes are independent and nothing is repaired, so the generator is a Kronecker sum of two-state
generators, which commute at all times. An up state's probability is then the product of each mode's
own: exact, and free of the stiffness that a wear-out hazard brings to an ODE solver. A down state
absorbs, which changes no up state, because no path leads from down to up.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import simpson

from analysis.errors import InputError
from analysis.risk.markov.model import Life, MarkovModel

__all__ = ["age_at", "markov", "mttf_years", "state_probabilities", "survival"]

_MAX_MODES_LISTED_IN_FULL = 10
_SEARCHED_YEARS = np.geomspace(1e-9, 1e15, 2401)
_NONE_LEFT = 1e-14


def markov(model: MarkovModel, at_years: Sequence[float] = (10, 20, 30)) -> dict[str, Any]:
    """Return the MTTF, and the survival, density, hazard and up states at each age."""
    years = np.asarray(at_years, dtype=float)
    if not np.all(np.isfinite(years) & (years >= 0)):
        raise InputError("each age in --at must be 0 years or more")
    alive, density = survival(model, years)
    states = state_probabilities(model, years)
    mttf = mttf_years(model)
    never = "Some modules never go down, since modes that the rule needs have a rate of 0: no MTTF"
    return {
        "title": model.title,
        "mttf_years": mttf,
        "median_life_years": age_at(model, 0.5),
        "state_count": 2 ** len(model.modes),
        "modes": [{"mode": x, **y.model_dump(exclude_none=True)} for x, y in model.modes.items()],
        "down_when": model.down_when,
        "down_at_count": model.down_at_count,
        "at": [
            {
                "years": float(age),
                "reliability": float(alive[n]),
                "density_per_year": float(density[n]),
                "hazard_per_year": float(density[n] / alive[n]) if alive[n] > 0 else math.nan,
                "states": [{"modes": list(x), "probability": p[n]} for x, p in states.items()],
            }
            for n, age in enumerate(years)
        ],
        "warnings": [] if math.isfinite(mttf) else [never],
    }


def state_probabilities(
    model: MarkovModel, years: ArrayLike
) -> dict[tuple[str, ...], NDArray[np.float64]]:
    """Return each up state's probability, by the modes that have occurred in it.

    A model of more than ten modes gives only its states of up to two modes.
    """
    ages = np.asarray(years, dtype=float)
    alive = {name: mode.life(ages).survival for name, mode in model.modes.items()}
    return {
        state: np.prod([1 - x if name in state else x for name, x in alive.items()], axis=0)
        for state in _listed_states(model)
    }


def survival(model: MarkovModel, years: ArrayLike) -> Life:
    """Return R(t), the sum over all up states, and the density -dR/dt."""
    ages = np.asarray(years, dtype=float)
    lives = [(name, mode.life(ages)) for name, mode in model.modes.items()]
    zero = np.zeros_like(ages)

    # One mode at a time is settled. States that leave the same rest of the rule share their sum,
    # so the work does not double with each mode.
    @cache
    def rest(index: int, needed: frozenset[frozenset[str]], spare: float) -> Life:
        if frozenset() in needed or spare < 0:
            return Life(zero, zero)
        if index == len(lives):
            return Life(zero + 1, zero)
        name, (alive, density) = lives[index]
        spared = rest(index + 1, frozenset(x for x in needed if name not in x), spare)
        struck = rest(index + 1, frozenset(x - {name} for x in needed), spare - 1)
        at_stake = spared.survival - struck.survival
        return Life(
            struck.survival + alive * at_stake,
            alive * spared.density_per_year
            + (1 - alive) * struck.density_per_year
            + density * at_stake,
        )

    with np.errstate(invalid="ignore"):
        rule = frozenset(map(frozenset, model.down_when))
        life = rest(0, rule, (model.down_at_count or math.inf) - 1)
    rest.cache_clear()
    return life


def age_at(model: MarkovModel, reliability: float) -> float:
    """Return the age in years at which R(t) has fallen to `reliability`, or infinity."""
    ages = _SEARCHED_YEARS
    for _ in range(3):
        reached = survival(model, ages).survival <= reliability
        if not reached.any():
            return math.inf
        first = int(reached.argmax())
        ages = np.linspace(ages[max(first - 1, 0)], ages[first], 1001)
    return float(ages[-1])


def mttf_years(model: MarkovModel) -> float:
    """Return the integral of R(t), or infinity if some modules never fail."""
    end = age_at(model, _NONE_LEFT)
    if math.isinf(end):
        return end
    # Even steps in log time resolve an early drop and a long tail alike.
    ages = np.geomspace(1e-7 * age_at(model, 0.5), end, 20_001)
    return float(ages[0] + simpson(survival(model, ages).survival * ages, x=np.log(ages)))


def _listed_states(model: MarkovModel) -> Iterator[tuple[str, ...]]:
    count = len(model.modes)
    for size in range((count if count <= _MAX_MODES_LISTED_IN_FULL else 2) + 1):
        yield from (x for x in combinations(model.modes, size) if not model.is_down(x))
