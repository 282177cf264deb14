"""The look that all figures share: HI blue, HD orange, people as points, models as lines."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation

from evaluation.report import words

RUN_LENGTH = "Empirical run-length (trials)"
_PAPER_COLOURS = {"HI": "#1f6fb4", "HD": "#e8820c"}
_OTHER_COLOURS: tuple[str, ...] = ("#2a9d6f", "#8e5bb5", "#c23b4e", "#7a6a53", "#d36fb0", "#17a5b8")
_OTHER_COLOURS += ("#b8a100", "#1d3f73", "#f08a6c", "#5c7f1d", "#8a1c5c", "#8fa3b0")  # so that 12 groups differ
MARKED = "#b3261e"  # a point that stands out
UNMARKED = "#333333"
GREY = "#777777"
_TITLE_LETTERS_IN_AN_INCH = 10.5
_LONGEST_TITLE = 110
_LONGEST_NAME = 70
LONGEST_SHORT_NAME = 36


def colours(conditions: Iterable[str]) -> dict[str, str]:
    """A colour for each condition. Those other than HI and HD take theirs by their place in alphabetical order."""
    colour_of = {}
    for place, condition in enumerate(sorted(set(conditions))):
        other_colour = _OTHER_COLOURS[place % len(_OTHER_COLOURS)]
        colour_of[condition] = _PAPER_COLOURS.get(condition, other_colour)
    return colour_of


def colour(condition: str) -> str:
    """For a figure of one condition."""
    return colours([condition])[condition]


def panels(
    n_rows: int,
    n_columns: int,
    height: float,
    width: float = 11,
    margins: dict[str, float] | None = None,
    **options: Any,
) -> tuple[Figure, np.ndarray]:
    """A figure and its grid of axes. Pyplot is not used, so no display is needed and no state is shared.

    Sizes are in inches. Fixed `margins` save measuring the labels, which takes longer than drawing them.
    """
    figure = Figure(figsize=(width, height), layout=None if margins else "constrained")
    grid = figure.subplots(n_rows, n_columns, squeeze=False, gridspec_kw=margins, **options)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
    return figure, grid


def row_of_panels(n_panels: int, **options: Any) -> tuple[Figure, list[Axes]]:
    figure, grid = panels(1, n_panels, **options)
    return figure, list(grid[0])


def column_of_panels(n_panels: int, **options: Any) -> tuple[Figure, list[Axes]]:
    figure, grid = panels(n_panels, 1, **options)
    return figure, list(grid[:, 0])


def one_panel(height: float, width: float) -> tuple[Figure, Axes]:
    figure, grid = panels(1, 1, height, width)
    return figure, grid[0, 0]


def title(figure: Figure, text: str) -> None:
    """In as many lines as the figure's width needs."""
    lines = textwrap.wrap(plain(text, _LONGEST_TITLE), int(_TITLE_LETTERS_IN_AN_INCH * figure.get_figwidth()))
    figure.suptitle("\n".join(lines), x=0.005, ha="left", fontsize=11, fontweight="bold")


def tile_title(figure: Figure, text: str) -> None:
    """For one of many small figures."""
    figure.suptitle(short(text), x=0.01, y=0.98, ha="left", fontsize=9, fontweight="bold")


def tile_axes(axes: Axes, x_label: str, y_label: str = "") -> None:
    """Small ticks and labels. These stand at fixed places, since finding room for them is slow."""
    axes.tick_params(labelsize=7.5, length=2, pad=2)
    axes.set_xlabel(x_label, fontsize=8)
    axes.set_ylabel(y_label, fontsize=8)
    inches = axes.figure.dpi_scale_trans
    axes.xaxis.set_label_coords(0.5, 0, axes.transAxes + ScaledTranslation(0, -0.2, inches))
    axes.yaxis.set_label_coords(0, 0.5, axes.transAxes + ScaledTranslation(-0.31, 0, inches))
    axes.set_title("", y=1)


def tile_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """In a row under the `tile_title`."""
    figure.legend(
        handles=handles,
        ncols=len(handles),
        loc="upper right",
        bbox_to_anchor=(0.99, 0.895),
        frameon=False,
        fontsize=7.5,
        handlelength=1.0,
        handletextpad=0.3,
        columnspacing=0.8,
        borderpad=0,
        borderaxespad=0,
    )


def legend(axes: Axes, **options: Any) -> None:
    """A legend inside the panel, if anything there has a label."""
    handles, _ = axes.get_legend_handles_labels()
    if handles:
        axes.legend(frameon=False, fontsize=8.5, **options)


def shared_legend(figure: Figure, axes: Axes, **options: Any) -> None:
    """A legend for the whole figure, of what one of its panels shows."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(handles, labels, frameon=False, **options)


def as_logarithmic(axes: Axes, which: str, values: pd.Series) -> None:
    """Of the axis "x" or "y", on which these values lie, with plain numbers for its ticks."""
    is_wide = values.max() > 200 * values.min()
    axes.set(**{f"{which}scale": "log"})
    axis = axes.xaxis if which == "x" else axes.yaxis
    axis.set_major_locator(LogLocator(subs=(1,) if is_wide else (1, 3), numticks=20))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def key_of(condition: str, who: str = "") -> str:
    """For a legend, such as "People, condition 2"."""
    return plain(words.series(who, condition))


def measure_label(measure: str, unit: str = words.TASK_UNITS) -> str:
    """`unit` is that of positions."""
    labels = {
        "learning_rate": "Learning rate",
        "repetition": "Repetition (share)",
        "response_sd": f"Response sd ({unit})",
    }
    return labels[measure]


def run_length_axes(axes: Axes, measure: str, unit: str = words.TASK_UNITS) -> None:
    axes.set(xlabel=RUN_LENGTH, ylabel=measure_label(measure, unit))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def short(text: object) -> str:
    """`plain`, where there is little room."""
    return plain(text, LONGEST_SHORT_NAME)


def plain(text: object, longest: int = _LONGEST_NAME) -> str:
    """Users' names must not be read as maths, nor crowd out the plot."""
    name = str(text)
    if len(name) > longest:  # long specs tend to differ at their ends
        n_kept = longest // 2 - 1
        name = f"{name[:n_kept]}…{name[-n_kept:]}"
    return name.replace("$", r"\$")
