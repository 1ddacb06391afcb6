"""The look that all figures share. No pyplot, and so no global state."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

__all__ = ["COLOURS", "GREY", "WARNING", "literal", "new_figure"]

# Okabe and Ito's colours, which readers with a colour-vision deficiency can tell apart.
COLOURS = ("#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#D55E00", "#000000")
GREY = "#666666"
WARNING = "#D55E00"


def new_figure(
    rows: int = 1, columns: int = 1, size_in: tuple[float, float] = (7.2, 3.2)
) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as a report's page, and its axes row by row."""
    figure = Figure(figsize=size_in, layout="constrained")
    all_axes = [figure.add_subplot(rows, columns, n + 1) for n in range(rows * columns)]
    for axes in all_axes:
        axes.set_prop_cycle(color=COLOURS)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="#e4e4e4", linewidth=0.6)
        axes.set_axisbelow(True)
        axes.tick_params(labelsize=9)
    return figure, all_axes


def literal(text: object) -> str:
    """Keep a user's text as it is in a label: no $ mathematics, and no hiding from a legend."""
    escaped = str(text).replace("$", r"\$")
    return f" {escaped}" if escaped.startswith("_") else escaped
