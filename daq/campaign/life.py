"""From a campaign's verdicts to times to failure, and their fits."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from analysis.campaign.weibull import Life, NoFitError, fit_arrhenius, fit_weibull
from daq.campaign.file import LifeSettings
from daq.campaign.folder import Folder

__all__ = ["assess_life"]

_Row = dict[str, Any]


def assess_life(folder: Folder, rows: Sequence[_Row], settings: LifeSettings) -> dict[str, Any]:
    """Return `life`, a Weibull fit for each model and stress, and the `arrhenius` fits."""
    by_unit: dict[str, list[_Row]] = defaultdict(list)
    for row in rows:
        # A unit that was dead from the start tells nothing of what the stress does.
        if row["dose"] and not folder.is_out(row["unit"], folder.baseline):
            by_unit[row["unit"]].append(row)
    groups: dict[tuple[str, str], dict[str, Life]] = defaultdict(dict)
    plans, left_out = {}, []
    for unit, own in by_unit.items():
        key = (own[0]["model"], own[0]["stress"])
        if life := _life([x for x in own if x["stress"] == key[1]], settings.failure):
            groups[key][unit] = life
            plans[key] = folder.exposures(unit, own[0]["phase"])[0].plan
        else:
            left_out.append(unit)
    life_rows = [
        {
            "model": model,
            "stress": stress,
            "conditions": (plan := plans[model, stress]).conditions,
            "counted_in": plan.counted_in,
            "temperature_c": plan.hold and plan.hold.temperature_c,
            "humidity_pct": plan.humidity_pct,
            **_weibull(lives, settings.confidence_pct),
        }
        for (model, stress), lives in groups.items()
    ]
    arrhenius = list(_arrhenius(life_rows, groups, settings))
    return {"life": life_rows, "arrhenius": arrhenius, "life_left_out": left_out}


def _life(rows: Sequence[_Row], failure: str) -> Life | None:
    """It failed between its last pass and its first failure. An inconclusive phase is neither."""
    worked = 0.0
    for row in rows:
        if row["dead"] and row["died_at"]:
            return Life(row["died_at"], row["died_at"])
        if row["dead"] or (row["verdict"] == "fail" and failure == "fail"):
            return Life(min(worked, row["dose"]), row["dose"])
        if row["verdict"] == "pass" or (failure == "dead" and row["changes"]):
            worked = row["dose"]
    return Life(worked) if worked else None


def _attempt(fit: Callable[[], dict[str, Any]]) -> tuple[dict[str, Any] | None, str | None]:
    try:
        return fit(), None
    except NoFitError as error:
        return None, str(error)


def _weibull(lives: Mapping[str, Life], confidence_pct: float) -> dict[str, Any]:
    fit, why_not = _attempt(partial(fit_weibull, list(lives.values()), confidence_pct))
    listed = [
        {"unit": unit, "after": x.after, "by": x.by if math.isfinite(x.by) else None}
        for unit, x in lives.items()
    ]
    failures = sum(x["by"] is not None for x in listed)
    counts = {"units": len(lives), "failures": failures}
    return counts | {"weibull": fit, "why_no_fit": why_not, "lives": listed}


def _arrhenius(
    life_rows: Sequence[_Row],
    groups: Mapping[tuple[str, str], Mapping[str, Life]],
    settings: LifeSettings,
) -> Iterator[_Row]:
    """Only stresses that differ in temperature alone belong on one line."""
    series: dict[tuple[str, float | None], dict[float, list[Life]]] = defaultdict(dict)
    for row in life_rows:
        if row["temperature_c"] is not None:
            at = series[row["model"], row["humidity_pct"]].setdefault(row["temperature_c"], [])
            at.extend(groups[row["model"], row["stress"]].values())
    for (model, humidity_pct), lives in series.items():
        if len(lives) > 1:
            use_c = settings.use_temperature_c
            fit, why_not = _attempt(partial(fit_arrhenius, lives, use_c, settings.confidence_pct))
            yield {
                "model": model,
                "humidity_pct": humidity_pct,
                "temperatures_c": sorted(lives),
                "use_temperature_c": use_c,
                "fit": fit,
                "why_no_fit": why_not,
            }
