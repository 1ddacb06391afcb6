"""Each module's results as one plain record."""

import math
import re
from collections.abc import Mapping
from typing import Any

from analysis.iv.survey.checklist import DEFECTS, QUANTITIES
from analysis.iv.survey.climate import zone_name
from analysis.iv.survey.installation import installation_answers, installation_score
from analysis.iv.survey.labels import is_present, material_of
from analysis.iv.survey.rates import Rates
from analysis.iv.survey.subjects import Subject
from analysis.iv.survey.visits import Visit

__all__ = ["CATEGORIES", "module_record"]

CATEGORIES = ("technology", "soiling", "shading", "maintenance", "ownership")

_FACTS = ("installed", "latitude_deg", "tilt_deg", "azimuth_deg")


def module_record(
    subject: Subject, rates: Rates, weather_zone: str, champion_pct_yr: float
) -> dict[str, Any]:
    """Return the record. A number that is missing is NaN, and a text is empty."""
    values, notes = subject.values, list(rates.notes)
    zone = zone_name(values.get("climate_zone", "")) or weather_zone
    if weather_zone and zone != weather_zone:
        notes.append(f"Its weather gives the zone {weather_zone}; the stated one is used.")
    site, module_id = values.get("site", ""), values.get("module_id", "")
    answers = installation_answers(values)
    return {
        "name": "/".join(filter(None, (site, module_id or subject.place.rpartition(", ")[2]))),
        "site": site,
        "module_id": module_id,
        "simulated": values.get("simulated", False),
        "climate_zone": zone,
        "material": material_of(values.get("technology", "")),
        **{name: values.get(name, "") for name in CATEGORIES},
        "age_years": rates.age_years,
        "rated_pmax_w": values.get("rated_pmax_w", math.nan),
        **_rates(rates),
        "champion": rates.by_quantity.get("pmax", math.nan) < champion_pct_yr,
        **_measured(rates.present or Visit(None), values),
        **answers,
        "installation_score": installation_score(**answers),
        "defects": _defects(values),
        "inspection": {name: values[name] for name in DEFECTS if name in values},
        "other": {x: str(values[x]) for x in _FACTS if x in values} | subject.others,
        "notes": notes,
    }


def _rates(rates: Rates) -> dict[str, Any]:
    found = {name: rates.by_quantity.get(name, math.nan) for name in QUANTITIES}
    return {
        "against": rates.against,
        "years": rates.years,
        **{f"{name}_rate_pct_yr": rate for name, rate in found.items()},
        "pmax_rate_uncertainty_pct_yr": rates.uncertainty_pct_yr,
        "ff_rate_derived": rates.ff_is_derived,
        **{f"{name}_loss_pct": found[name] * rates.years for name in ("pmax", "isc")},
        "why_no_rate": rates.why_not,
        "reference_date": str((rates.earlier and rates.earlier.moment) or ""),
        **{f"reference_{x.key}": rates.reference.get(k, math.nan) for k, x in QUANTITIES.items()},
    }


def _measured(visit: Visit, values: Mapping[str, Any]) -> dict[str, Any]:
    typical = visit.typical or {}
    return {
        "date": str(visit.moment or values.get("date", "")),
        **{f"stc_{x.key}": visit.values.get(name, math.nan) for name, x in QUANTITIES.items()},
        "rs_ohm": visit.rs_ohm if visit.values else values.get("rs_ohm", math.nan),
        "traces": len(visit.traces) if visit.values else 0,
        "procedure": typical.get("procedure", ""),
        "flags": list(dict.fromkeys(flag for x in visit.traces for flag in x["flags"])),
    }


def _defects(values: Mapping[str, Any]) -> list[str] | None:
    """Return those that were found, or None if it was not inspected."""
    cells = {name.replace("_", " "): values.get(name, "") for name in DEFECTS}
    cells |= {x.strip(): x for x in re.split("[;,]", values.get("defects", ""))}
    seen = {name: is_present(text) for name, text in cells.items()}
    return [name for name in seen if seen[name]] if set(seen.values()) != {None} else None
