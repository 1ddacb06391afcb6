"""The figures of a survey."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.iv.survey.checklist import QUANTITIES
from analysis.iv.survey.statistics import median_interval
from analysis.plotting import COLOURS, GREY, WARNING, literal, new_figure

__all__ = ["plot_correlations", "plot_distribution", "plot_groups"]

_Record = Mapping[str, Any]
_PMAX_LABEL = "Pmax rate (%/year)"


def plot_distribution(modules: Sequence[_Record], gumbel: Mapping[str, float] | None) -> Figure:
    """Draw the histogram of Pmax rates, with the median and the fit."""
    rates = _rates(modules)
    figure, (axes,) = new_figure(size_in=(7.2, 2.8))
    bins = int(np.clip(1.7 * np.sqrt(len(rates)), 5, 50))
    _, edges, _ = axes.hist(rates, bins, color=COLOURS[4], edgecolor="white", label="modules")
    if gumbel:
        margin, scale = 0.1 * np.ptp(edges), gumbel["scale_pct_yr"]
        x = np.linspace(edges[0] - margin, edges[-1] + margin, 200)
        z = np.maximum((x - gumbel["location_pct_yr"]) / scale, -50)
        expected = len(rates) * (edges[1] - edges[0]) * np.exp(-z - np.exp(-z)) / scale
        axes.plot(x, expected, color=WARNING, label="extreme-value fit")
    axes.axvline(np.median(rates), color="black", ls="--", lw=1, label="median")
    axes.set(xlabel=_PMAX_LABEL, ylabel="Modules")
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    return figure


def plot_groups(groups: Mapping[str, Sequence[_Record]]) -> Figure:
    """Draw each module's Pmax rate by group, with the group's median and its interval."""
    figure, (axes,) = new_figure(size_in=(7.2, 0.9 + 0.36 * len(groups)))
    labels = []
    for row, (name, modules) in enumerate(groups.items()):
        rates = _rates(modules)
        spread = 0.22 * np.sin(2.4 * np.arange(len(rates)))
        axes.plot(rates, row + spread, "o", color=COLOURS[0], ms=3.5, alpha=0.5, mew=0)
        count, median, low, high = median_interval(rates)
        axes.plot([low, high], [row, row], color=WARNING, lw=1.6)
        axes.plot([median], [row], "|", color=WARNING, ms=15, mew=2.2)
        labels.append(f"{literal(name[:32])} ({count})")
    axes.set_yticks(range(len(groups)), labels)
    axes.set(xlabel=_PMAX_LABEL, ylim=(len(groups) - 0.5, -0.5))
    axes.grid(axis="y", visible=False)
    return figure


def plot_correlations(modules: Sequence[_Record]) -> Figure:
    """Draw the Pmax rate against those of Isc, Voc and FF."""
    figure, panels = new_figure(columns=3, size_in=(7.2, 2.9))
    humid = np.array([x["climate_zone"] == "Hot & Humid" for x in modules])
    pmax = np.array([x["pmax_rate_pct_yr"] for x in modules])
    kinds = ((humid, "Hot & Humid", "o", COLOURS[0]), (~humid, "other modules", "^", COLOURS[3]))
    for axes, name in zip(panels, ("isc", "voc", "ff"), strict=True):
        other = np.array([x[f"{name}_rate_pct_yr"] for x in modules])
        for chosen, label, marker, colour in kinds:
            axes.plot(other[chosen], pmax[chosen], marker, color=colour, ms=4, mew=0, label=label)
        axes.axline((0, 0), slope=1, color=GREY, lw=0.9)
        axes.axvline(0, color=GREY, lw=0.9, ls="--")
        axes.set(xlabel=f"{QUANTITIES[name].label} rate (%/year)")
        axes.locator_params(nbins=5)
    for axes in panels[1:]:
        axes.sharey(panels[0])
    panels[0].set(ylabel=_PMAX_LABEL)
    if humid.any() and not humid.all():
        handles = panels[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=2, fontsize=8, frameon=False)
    return figure


def _rates(modules: Sequence[_Record]) -> np.ndarray:
    rates = np.array([module["pmax_rate_pct_yr"] for module in modules], float)
    known: np.ndarray = rates[np.isfinite(rates)]
    return known
