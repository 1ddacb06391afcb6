"""From tables and traces to the results of a survey."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

from analysis.errors import InputError, did_you_mean
from analysis.iv.curve import Curve
from analysis.iv.flags import FLAGS
from analysis.iv.module import Module
from analysis.iv.options import AnalysisOptions
from analysis.iv.survey.checklist import ANSWERS, QUANTITIES
from analysis.iv.survey.entries import Entry, module_key
from analysis.iv.survey.groups import describe_group, find_column, has_label, split, usual_columns
from analysis.iv.survey.modules import module_record
from analysis.iv.survey.rates import Against, Rates, rates_of
from analysis.iv.survey.statistics import correlation, fit_extreme_value
from analysis.iv.survey.subjects import Subject, gather_rows
from analysis.iv.survey.traces import add_traces
from analysis.iv.survey.visits import DEGRADATION_FLAGS

__all__ = ["Survey", "SurveyOptions", "analyze_survey"]

_Record = dict[str, Any]


@dataclass(frozen=True)
class SurveyOptions:
    """`by` are the columns to group by, and `only` the groups to keep, by column.

    `accept` are flags that do not bar a trace. `module` wins over what the traces hold.
    """

    by: Sequence[str] = ()
    only: Mapping[str, Sequence[str]] = field(default_factory=dict)
    against: Against = "auto"
    accept: Sequence[str] = ()
    champion_pct_yr: float = 0.2
    module: Module | None = None
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)

    def __post_init__(self) -> None:
        for flag in self.accept:
            if flag not in FLAGS:
                doubts = [name for name, x in FLAGS.items() if x.doubt]
                raise InputError(f"{flag!r} is no flag.{did_you_mean(flag, FLAGS)} Use {doubts}")
        if self.against not in ("auto", "nameplate", "earlier"):
            raise InputError(f"rates are against auto, nameplate or earlier, not {self.against!r}")
        if not (self.analysis.targets_stc and math.isfinite(self.champion_pct_yr)):
            raise InputError("a survey needs STC as its target, and a number as champions' limit")


@dataclass(frozen=True)
class Survey:
    """`results` is what `iv survey --json` prints. `rates` has the traces behind each module."""

    results: _Record
    rates: list[Rates]
    options: SurveyOptions


def analyze_survey(
    tables: Sequence[Sequence[Entry]],
    curves: Sequence[Curve] = (),
    climates: Sequence[_Record] = (),
    options: SurveyOptions | None = None,
) -> Survey:
    """Match the rows and the curves by site and module, and work out everything."""
    options = options or SurveyOptions()
    subjects, warnings = gather_rows(tables)
    if curves:
        warnings += add_traces(subjects, curves, options.module, options.analysis, options.accept)
    zones = {module_key(x["site"], "")[0]: x["climate_zone"] for x in climates}
    pairs = []
    for subject in subjects:
        _add_nameplate(subject, options.module)
        rates = rates_of(subject, options.against)
        zone = zones.get(subject.key[0]) or zones.get("", "")
        pairs.append((module_record(subject, rates, zone, options.champion_pct_yr), rates))
    pairs = _select(pairs, options.only)
    modules = [module for module, _ in pairs]
    columns = [find_column(name, modules) for name in options.by] or usual_columns(modules)
    results = {
        "simulated": any(module["simulated"] for module in modules),
        "only": {name: list(labels) for name, labels in options.only.items()},
        "overall": describe_group(modules),
        "groups": [
            {"by": column, "group": name, **describe_group(members)}
            for column in dict.fromkeys(columns)
            for name, members in split(modules, column).items()
        ],
        "distribution": _distribution(modules),
        "correlations": list(_correlations(modules)),
        "champion_pct_yr": options.champion_pct_yr,
        "champions": [x["name"] for x in modules if x["champion"]],
        "climates": list(climates),
        "installations": _installations(modules),
        "modules": modules,
        "warnings": [*warnings, *_cautions(modules, subjects)],
    }
    return Survey(results, [rates for _, rates in pairs], options)


def _add_nameplate(subject: Subject, module: Module | None) -> None:
    given = module.model_dump(exclude_none=True) if module else {}
    rated = {f"rated_{x.key}": given[x.key] for x in QUANTITIES.values() if x.key in given}
    subject.values = {"technology": given.get("technology", ""), **rated, **subject.values}


def _select(
    pairs: list[tuple[_Record, Rates]], only: Mapping[str, Sequence[str]]
) -> list[tuple[_Record, Rates]]:
    for name, labels in only.items():
        modules = [module for module, _ in pairs]
        column = find_column(name, modules)
        for label in labels:
            if not any(has_label(module, column, label) for module in modules):
                there = ", ".join(split(modules, column))
                raise InputError(f"no module has {label!r} under {name!r}. There are {there}")
        pairs = [x for x in pairs if any(has_label(x[0], column, label) for label in labels)]
    return pairs


def _distribution(modules: list[_Record]) -> _Record:
    rates = [rate for x in modules if not math.isnan(rate := x["pmax_rate_pct_yr"])]
    fit = fit_extreme_value(rates)
    return {
        "count": len(rates),
        "mean_pct_yr": fmean(rates) if rates else math.nan,
        "min_pct_yr": min(rates, default=math.nan),
        "max_pct_yr": max(rates, default=math.nan),
        "gumbel": fit and {"location_pct_yr": fit.location, "scale_pct_yr": fit.scale},
    }


def _correlations(modules: list[_Record]) -> Iterator[_Record]:
    """Damp heat has its own ways to harm a module, so that zone also stands apart."""
    humid = [x for x in modules if x["climate_zone"] == "Hot & Humid"]
    rest = [x for x in modules if x["climate_zone"] not in ("Hot & Humid", "")]
    parts = {"all": modules} | (
        {"Hot & Humid": humid, "other zones": rest} if humid and rest else {}
    )
    for zone, members in parts.items():
        pmax = [x["pmax_rate_pct_yr"] for x in members]
        for name in ("isc", "voc", "ff"):
            other = [x[f"{name}_rate_pct_yr"] for x in members]
            yield {"zone": zone, "quantity": name, **correlation(other, pmax)}


def _installations(modules: list[_Record]) -> list[_Record]:
    keys = ("site", "ownership", *ANSWERS, "installation_score")
    rows = (tuple(x[key] for key in keys) for x in modules if x["installation_score"] is not None)
    return [dict(zip(keys, row, strict=True), modules=n) for row, n in Counter(rows).items()]


def _cautions(modules: list[_Record], subjects: list[Subject]) -> Iterator[str]:
    def count(test: Any) -> int:
        return sum(bool(test(module)) for module in modules)

    rated = [x for x in modules if not x["why_no_rate"]]
    if any(
        "pmax_w" in x.values and not {"stc_pmax_w", "irradiance_w_m2"} & set(x.values)
        for x in subjects
    ):
        yield "The table's Pmax is taken to be at STC. Head it `stc_pmax_w` to confirm that."
    if {"crystalline", "thin film"} <= {x["material"] for x in rated}:
        yield (
            "Crystalline and thin-film modules are pooled. `c-Si only` gives the former, and "
            "--only material=crystalline leaves out the rest."
        )
    if len(kinds := {x["against"] for x in rated}) > 1:
        yield f"Rates of different kinds are pooled: {', '.join(sorted(kinds))}. See --by against."
    if n := count(lambda x: x["traces"] and set(x["flags"]) & set(DEGRADATION_FLAGS)):
        yield (
            f"{n} module(s) have an Isc or Voc far from what is expected, and are included. That "
            "is degradation only if they were clean and the sensors right."
        )
    if n := count(lambda x: any("rate means" in note for note in x["notes"])):
        yield f"{n} module(s) have a rate that is implausible for their age, and are included."
    if n := count(lambda x: any("traces differ" in note for note in x["notes"])):
        yield f"{n} module(s) have traces that disagree. Check that each has its own --module-id."
    if n := count(lambda x: x["ff_rate_derived"]):
        yield f"For {n} module(s) the FF rate is derived from the age and the other three rates."
