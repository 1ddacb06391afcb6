"""A module's life as a Markov process without repair, after Cristaldi et al. (2017)."""

from analysis.risk.markov.field_rates import rates_from_fmeca
from analysis.risk.markov.model import MarkovModel
from analysis.risk.markov.solver import markov, mttf_years, state_probabilities, survival

__all__ = [
    "MarkovModel",
    "markov",
    "mttf_years",
    "rates_from_fmeca",
    "state_probabilities",
    "survival",
]
