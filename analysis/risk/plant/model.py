"""The fault tree of a plant: any failure of any component costs energy."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, Self

from pydantic import Field, NonNegativeInt, model_validator

from analysis.errors import InputError, did_you_mean
from analysis.settings import Settings

__all__ = ["Component", "PlantModel", "plant_reliability"]


class Component(Settings):
    """A kind of component, its level in the fault tree, and what a maintenance log may call it."""

    name: str
    rate_per_hour: Annotated[float, Field(ge=0, lt=1)]
    level: str
    aliases: list[str] = Field(default_factory=list)


class PlantModel(Settings):
    """`levels` follow the energy from the modules to the grid. Hours are operating hours."""

    title: str = "Plant"
    hours_per_year: Annotated[float, Field(gt=0, le=8784)] = 4380
    levels: list[str]
    components: dict[str, Component]
    counts: dict[str, NonNegativeInt]

    @model_validator(mode="after")
    def _counts_fit(self) -> Self:
        for key in self.counts:
            if key not in self.components:
                hint = did_you_mean(key, self.components).removesuffix("?")
                raise ValueError(f"`counts.{key}` is not among the components.{hint}".rstrip("."))
        for key, component in self.components.items():
            if key not in self.counts:
                raise ValueError(f"`counts.{key}` is missing. Give 0 if the plant has none")
            if component.level not in self.levels:
                raise ValueError(f"the level of `{key}` must be one of {', '.join(self.levels)}")
        if not any(self.group_rates().values()):
            raise ValueError("nothing can fail: each component has a count or a rate of 0")
        return self

    def group_rates(self) -> dict[str, float]:
        """Return count × rate, per operating hour, for each kind of component that is there."""
        counts = self.counts
        return {x: counts[x] * y.rate_per_hour for x, y in self.components.items() if counts[x]}


def plant_reliability(model: PlantModel, at_years: Sequence[float] = (1, 10)) -> dict[str, Any]:
    """Return the MTTF, the fault tree, and R(t) = exp(-t Σ count × rate) by group and in all."""
    if not all(0 <= years < math.inf for years in at_years):
        raise InputError("each age in --at must be 0 years or more")
    rates = model.group_rates()
    total = sum(rates.values())

    def figures(rate: float) -> dict[str, Any]:
        yearly = rate * model.hours_per_year
        return {
            "mttf_hours": 1 / rate if rate else math.inf,
            "failures_per_year": yearly,
            "share_pct": 100 * rate / total,
            "at": [{"years": x, "reliability": math.exp(-yearly * x)} for x in at_years],
        }

    groups = [
        {
            "component": key,
            **model.components[key].model_dump(exclude={"aliases"}),
            "count": model.counts[key],
            **figures(rate),
        }
        for key, rate in rates.items()
    ]
    tree, below = [], 0.0
    for level in dict.fromkeys(model.levels):
        if events := [key for key in rates if model.components[key].level == level]:
            below += sum(rates[key] for key in events)
            tree.append({"level": level, "gate": "OR", "components": events, **figures(below)})
    return {
        "title": model.title,
        "hours_per_year": model.hours_per_year,
        "mttf_years": 1 / total / model.hours_per_year,
        **figures(total),
        "groups": groups,
        "fault_tree": tree,
    }
