"""The style that every figure shares, and the picture of nested price intervals."""

import math
from collections.abc import Mapping

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from mcmot_lib.methods import METHOD_NAMES

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = {
    "quotes": "#D55E00",
    "mot": "#0072B2",
    "mccormick": "#E69F00",
    "rlt": "#CC79A7",
    "sdp": "#56B4E9",
    "bicausal": "#009E73",
    "causal": "#332288",
    "paper": "#222222",
}
LABELS = METHOD_NAMES | {"quotes": "Quotes", "causal": "Causal", "paper": "Paper"}
# For series that are not methods, such as assets and dates.
NEUTRAL = ("#332288", "#999933", "#882255", "#888888")

# Narrow figures with large type stay legible when a phone shrinks them.
WIDTH = 6.0


def use_style() -> None:
    """Make the book's style Matplotlib's default."""
    mpl.rcParams.update(
        {
            "figure.figsize": (WIDTH, 3.6),
            "figure.constrained_layout.use": True,
            "figure.facecolor": "white",
            "savefig.dpi": 160,
            "font.size": 11.5,
            "axes.titlesize": 11.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=NEUTRAL),
            "axes.axisbelow": True,
            "grid.color": "#E4E4E4",
            "legend.frameon": False,
            "legend.fontsize": 10.5,
            "image.cmap": "cividis",
        }
    )


def interval_plot(
    intervals: Mapping[str, tuple[float, float]],
    *,
    title: str = "",
    xlabel: str = "Price (undiscounted)",
    ax: Axes | None = None,
) -> Figure:
    """Draw one bar for each method, from its lower bound to its upper bound.

    Titles and labels are drawn as they are typed: a dollar sign does not start a formula.

    >>> figure = interval_plot({"mot": (20.93, 24.4), "mccormick": (21.5, 24.4)})
    >>> [label.get_text() for label in figure.axes[0].get_yticklabels()]
    ['MOT', 'McCormick']
    """
    if ax is None:
        ax = Figure((WIDTH, 1.1 + 0.5 * len(intervals)), layout="constrained").subplots()
    decimals = _decimals(max(upper - lower for lower, upper in intervals.values()))
    for row, (method, (lower, upper)) in enumerate(intervals.items()):
        colour = COLOURS.get(method.lower(), NEUTRAL[-1])
        # The edge keeps an interval of no width visible.
        ax.barh(row, upper - lower, left=lower, height=0.55, color=colour, edgecolor=colour)
        for end, shift, side in ((lower, -4, "right"), (upper, 4, "left")):
            text = f"{end:z.{decimals}f}"
            ax.annotate(
                text, (end, row), (shift, 0), textcoords="offset points", ha=side, va="center"
            )
    names = [LABELS.get(method, method) for method in intervals]
    ax.set_yticks(range(len(names)), names, parse_math=False)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.use_sticky_edges = False
    ax.margins(x=0.25)
    ax.tick_params(left=False)
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_title(title, parse_math=False)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure


def _decimals(width: float) -> int:
    """Enough decimals to show a change of one per cent in an interval this wide."""
    return min(max(2 - math.floor(math.log10(width)), 0), 10) if width > 1e-9 else 4
