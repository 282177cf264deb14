"""A panel in which each agent is a labelled point: how much it earns, against how far it is from people."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from evaluation.report import labels, style

_LEAST_HEIGHT = 3.2  # in inches
_HEIGHT_PER_POINT = 0.16
_STRAGGLER = 0.5  # an agent that earns less than this share of the best would crowd the others together


def panels(n_panels: int, n_points: int, width: float = 6.0) -> tuple[Figure, list[Axes]]:
    """Each so many inches in `width`. The margins are fixed, since labels are placed before the figure is drawn."""
    width *= n_panels
    height = max(_LEAST_HEIGHT, _HEIGHT_PER_POINT * n_points)
    margins = {"left": 0.65 / width, "right": 1 - 0.12 / width, "bottom": 0.45 / height, "top": 1 - 0.22 / height}
    return style.row_of_panels(n_panels, height=height, width=width, margins=margins | {"wspace": 0.14})


def draw(
    axes: Axes,
    agents: pd.DataFrame,
    x: str,
    y: str,
    is_marked: pd.Series,
    also_x: Sequence[float] = (),
    also_y: Sequence[float] = (),
) -> None:
    """Draw the agents that have both columns, with their intervals. The axes will `also` reach some other values.

    The x axis keeps its scale. A straggler is drawn at the edge, and its label says where it lies.
    """
    shown = agents.assign(colour=np.where(is_marked, style.MARKED, style.UNMARKED)).dropna(subset=[x, y])
    is_straggler = shown[y] < _STRAGGLER * shown[y].max()
    within = shown[~is_straggler]
    left, right = _set_x_axis(axes, [*within[x], *also_x])
    floor = _set_y_axis(axes, [*within[y], *also_y])

    axes.hlines(within[y], within[f"{x}_low"], within[f"{x}_high"], color=within["colour"], lw=1.2, alpha=0.3)
    axes.vlines(within[x], within[f"{y}_low"], within[f"{y}_high"], color=within["colour"], lw=1.2, alpha=0.3)
    axes.scatter(within[x], within[y], s=20, c=within["colour"], zorder=3)
    places = list(zip(within[x], within[y], strict=True))
    texts = list(within["agent"].map(style.short))

    stragglers = shown[is_straggler]
    for agent, true_x, true_y, colour in stragglers[["agent", x, y, "colour"]].to_numpy():
        place = (np.clip(true_x, left, right), floor)
        axes.plot(*place, "v", ms=5, color=colour)
        places.append(place)
        texts.append(f"{style.short(agent)}, at ({true_x:#.3g}, {true_y:.2f})")
    labels.label_points(axes, np.array(places), texts, [*within["colour"], *stragglers["colour"]])


def add_key(axes: Axes, meaning: str, colour: str) -> None:
    """Say above the panel what a colour means."""
    axes.text(1, 1.01, f"● {meaning}", transform=axes.transAxes, ha="right", va="bottom", color=colour, fontsize=8.5)


def _set_x_axis(axes: Axes, values: list[float]) -> tuple[float, float]:
    """Returns the range within which stragglers are drawn."""
    if axes.get_xscale() == "linear":
        axes.set_xlim(0, 1.2 * max(values))
        return 0, 1.17 * max(values)
    axes.set_xlim(min(values) / 1.6, max(values) * 1.6)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    return min(values) / 1.5, max(values) * 1.5


def _set_y_axis(axes: Axes, values: list[float]) -> float:
    """Returns the height at which stragglers are drawn."""
    values = [value for value in values if not np.isnan(value)]
    span = max(np.ptp(values), 0.1)
    bottom = min(values) - 0.14 * span
    axes.set_ylim(bottom, max(values) + 0.2 * span)
    return bottom + 0.03 * span
