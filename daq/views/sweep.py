"""A load sweep's results."""

from collections.abc import Iterator, Sequence
from typing import Any

from daq.report.blocks import Block, Facts, Field, Heading, Plot, Text, Tiles, show, tabulate
from daq.storage.run import Run
from daq.views.efficiency import voltage_grid
from daq.views.view import Summary, View

__all__ = ["SweepView"]

_POINTS = (
    Field("dc_level", "DC level"),
    Field("repeat", "Repeat", "d"),
    Field("load_pct", "Level (%)", "g"),
    Field("v_dc_v", "V DC (V)", ".2f"),
    Field("p_dc_w", "P DC (W)", ".2f"),
    Field("p_out_w", "P out (W)", ".2f"),
    Field("efficiency_pct", "Eff. (%)", ".2f"),
    Field("power_factor", "PF", ".3f"),
    Field("thd_v_pct", "V THD (%)", ".2f"),
    Field("thd_i_pct", "I THD (%)", ".2f"),
    Field("remarks", "Remarks"),
)
_NAMES = {
    "points_not_held": "Points not held",
    "points_above_100_pct": "Points above 100 % efficiency",
    "cec_efficiency_pct": "CEC efficiency (%)",
    "peak_efficiency_pct": "Peak efficiency (%)",
    "efficiency_pct": "Efficiency at the top level (%)",
    "power_factor": "Power factor at the top level",
    "thd_v_pct": "V THD at the top level (%)",
    "thd_i_pct": "I THD at the top level (%)",
}
_REMARKS = {"low_power_factor": "low PF", "high_distortion": "high THD"}


class SweepView(View):
    """Efficiency, power factor and distortion by load, and the verdicts."""

    def results(self, summary: Summary) -> Iterator[Block]:
        """Present the headline figures, the points and the limits."""
        yield Tiles(
            {
                "Verdict": summary["verdict"],
                "CEC efficiency": show(summary["cec_efficiency_pct"], ".2f", "%"),
                "Peak efficiency": show(summary["peak_efficiency_pct"], ".2f", "%"),
            }
        )
        points = [point | {"remarks": _remarks(point)} for point in summary["points"]]
        if points:
            yield tabulate(points, [x for x in _POINTS if _says_something(points, x.key)])
        if len(summary["by_voltage"]) > 1:
            yield voltage_grid(summary["by_voltage"])
        elif points and (missing := summary["by_voltage"][0]["missing_levels_pct"]):
            yield Text(f"No CEC figure: it also needs a steady reading at {show(missing, 'g')} %.")
        fields = (
            Field("name", "Check"),
            Field("limit", "Limit"),
            Field("value", "Measured", ".5g"),
        )
        yield tabulate(map(_check, summary["verdicts"]), (*fields, Field("verdict", "Verdict")))

    def details(self, run: Run, summary: Summary) -> Iterator[Block]:
        """Add the plots and the unit's ratings."""
        from analysis.mlpe import figures

        points = [point for point in summary["points"] if point["efficiency_pct"] is not None]
        if len(points) > 1:
            figure = figures.plot_efficiency(points, summary["cec_efficiency_pct"])
            yield Plot(figure, "Efficiency against load.")
            if any(point["power_factor"] is not None for point in points):
                yield Plot(figures.plot_power_quality(points), "Power quality against load.")
        if run.count("readings") > 1:
            yield Plot(figures.plot_history(run.table("readings")), "The course of the test.")
        unit = run.meta["plan"]["unit"]
        yield Heading("Ratings in the plan")
        yield Facts(
            {
                "Model": unit["model"] or "not named",
                "Rated output": show(unit["rated_power_w"], "g", "W"),
                "Largest input": "{max_v_dc_v:g} V, {max_i_dc_a:g} A, {max_p_dc_w:g} W".format(
                    **unit
                ),
            }
        )

    def overview(self, summaries: Sequence[Summary]) -> Iterator[Block]:
        """Give a line a run, and the efficiency curves together."""
        from analysis.mlpe import figures

        rows = [
            _top_point(x) | x | {"data": "simulated" * x["simulated"] or "measured"}
            for x in summaries
        ]
        fields = (
            *(Field("unit", "Unit"), Field("phase", "Phase"), Field("data", "Data")),
            Field("cec_efficiency_pct", "CEC (%)", ".2f"),
            *_POINTS[5:-1],
            Field("verdict", "Verdict"),
        )
        yield tabulate(rows, fields, "All but the CEC efficiency are at each plan's highest level.")
        curves = [(f"{x['unit']} {x['phase']}", x["points"]) for x in summaries]
        yield Plot(figures.plot_comparison(curves), "Efficiency against load.")

    def method(self) -> Iterator[Block]:
        """Say how a sweep's figures come about."""
        yield Heading("Load sweep")
        yield Text(
            "At each level the source is adjusted until the unit's output is that share of its "
            "rating. Once the output is steady the meters' ranges are fixed, and input and output "
            "are sampled over the same interval. Efficiency is mean output power over mean input "
            "power. THD is relative to the fundamental."
        )
        yield Text(
            "CEC efficiency weighs the levels 10, 20, 30, 50, 75 and 100 % by 0.04, 0.05, 0.12, "
            "0.21, 0.53 and 0.05, and is given only if all six were held. The full CEC protocol "
            "takes the mean over three DC voltages; a figure from one voltage is not a listing. "
            "A point flagged for low power factor or high THD counts, but a power meter is less "
            "accurate there. A dash is a value that was not measured."
        )

    def rows(self, summary: Summary) -> list[dict[str, Any]]:
        """Return a row a point."""
        cec = {"cec_efficiency_pct": summary["cec_efficiency_pct"]}
        return [point | cec for point in summary["points"]]


def _remarks(point: dict[str, Any]) -> str:
    words = ([] if point["status"] == "ok" else [point["status"]]) + point["flags"]
    return ", ".join(_REMARKS.get(word, word.replace("_", " ")) for word in words)


def _says_something(points: list[dict[str, Any]], key: str) -> bool:
    values = {point[key] for point in points}
    return len(values) > 1 if key in ("dc_level", "repeat") else bool(values - {None, ""})


def _check(verdict: dict[str, Any]) -> dict[str, Any]:
    return verdict | {
        "name": _NAMES.get(verdict["quantity"], verdict["quantity"]),
        "limit": f"at {'least' if verdict['bound'] == 'min' else 'most'} {verdict['limit']:g}",
        "verdict": verdict["verdict"].replace("_", " "),
    }


def _top_point(summary: Summary) -> dict[str, Any]:
    finished = summary["points"] if summary["status"] == "complete" else []
    top: dict[str, Any] = max(finished, key=lambda point: point["load_pct"], default={})
    return top
