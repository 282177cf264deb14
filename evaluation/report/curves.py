"""The behavioural curves: how agents and people are drawn, and a figure of one agent's at full size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaluation.measures import human
from evaluation.measures.adaptation import SINCE_CHANGE, SURPRISE
from evaluation.measures.behaviour import MEASURES
from evaluation.report import style

CAPTION = "Lines are agents, with 95% bands. Points are people, with 95% intervals."
PRINTED_CAPTION = (
    "Lines are agents, with 95% bands. Points are the people of Prat-Carrabin et al. (2021), where the paper "
    "prints their values: repetition, with 95% intervals from its counts, and the mean learning rates at "
    "run-lengths 5-6 and 9-10, for which it prints no interval. It prints no curve of the response sd."
)
ADAPTATION_CAPTION = (
    "The slope of corrections on surprises, over every pair of trials. The change itself is trial 0. "
    "Points that rest on fewer than 10 pairs are left out."
)
ADAPTATION_LABELS = {SURPRISE: "Size of the surprise", SINCE_CHANGE: "Trials since the change"}
NO_SPREAD = 1e-9  # a response sd below this is rounding error
_FEWEST_PAIRS = 10
_PANEL_WIDTH = 11 / 3  # in inches
_MARGINS = {"right": 0.995, "bottom": 0.17, "top": 0.88, "wspace": 0.27}
_SIDESTEP = 0.016  # of the axis, between two conditions' points, so that their intervals do not overlap


def curves_figure(
    title: str, lines: pd.DataFrame | None, people: pd.DataFrame | None = None, printed: Sequence[str] = ()
) -> Figure:
    """A panel for each measure, with an agent's curves as `lines` and those of `people` as points.

    `printed` names conditions whose human values from the paper stand in for `people`.
    """
    if printed:
        paper = human.curves()
        people = paper[paper["condition"].isin(printed)]
    tables = [table for table in (lines, people) if table is not None]
    colours = _colours(tables)
    longest_run = max(table["run_length"].max() for table in tables)
    measures = [name for name in MEASURES if name != "response_sd" or _subjects_differ(tables)]

    width = _PANEL_WIDTH * len(measures)
    figure, row = style.row_of_panels(len(measures), height=2.7, width=width, margins=_MARGINS | {"left": 0.66 / width})
    style.title(figure, title)
    for axes, measure in zip(row, measures, strict=True):
        if lines is not None:
            draw_lines(axes, lines, measure, colours)
        if people is not None:
            draw_points(axes, people, measure, colours)
        style.run_length_axes(axes, measure)
        axes.set_xlim(-0.5, longest_run + 0.5)

    rate_axes, repetition_axes = row[:2]
    for condition in printed:
        _draw_printed_rates(rate_axes, condition, colours[condition])
    for axes in row:
        _show_zero_and_leave_headroom(axes)
    _add_legend(figure, repetition_axes)
    return figure


def draw_lines(
    axes: Axes, curves: pd.DataFrame, measure: str, colours: dict[str, str], x_column: str = "run_length"
) -> None:
    """An agent's curve in each condition, as a line in a band."""
    for condition, curve in curves.groupby("condition", sort=False):
        colour = colours[condition]
        x, y, low, high = _arrays(curve, x_column, measure)
        axes.plot(x, y, color=colour, label=style.plain(condition))
        axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)


def draw_points(
    axes: Axes,
    curves: pd.DataFrame,
    measure: str,
    colours: dict[str, str],
    x_column: str = "run_length",
    size: float = 3.5,
) -> None:
    """People's curve in each condition, as points with intervals."""
    by_condition = curves.dropna(subset=measure).groupby("condition", sort=False)
    sidestep = _SIDESTEP * curves[x_column].max()
    middle_place = (by_condition.ngroups - 1) / 2
    for place, (condition, curve) in enumerate(by_condition):
        colour = colours[condition]
        x, y, low, high = _arrays(curve, x_column, measure)
        x = x + sidestep * (place - middle_place)
        axes.plot(x, y, "o", ms=size, color=colour, label=f"people, {style.plain(condition)}")
        axes.vlines(x, low, high, color=colour, lw=1)


def _arrays(curve: pd.DataFrame, x_column: str, measure: str) -> list[np.ndarray]:
    """x, y and its two bounds, which Matplotlib reads far faster than columns."""
    return [curve[column].to_numpy(float) for column in (x_column, measure, f"{measure}_low", f"{measure}_high")]


def _colours(tables: list[pd.DataFrame]) -> dict[str, str]:
    conditions: set[str] = set()
    for table in tables:
        conditions.update(table["condition"])
    return style.colours(conditions)


def well_measured(adaptation: pd.DataFrame, by: str) -> pd.DataFrame:
    """The rows of one panel that rest on enough pairs."""
    in_panel = adaptation["by"] == by
    return adaptation[in_panel & (adaptation["n"] >= _FEWEST_PAIRS)]


def _subjects_differ(tables: list[pd.DataFrame]) -> bool:
    """Whether there is a response sd to show. That needs subjects who saw one signal."""
    return any(table["response_sd"].max() > NO_SPREAD for table in tables)


def _draw_printed_rates(axes: Axes, condition: str, colour: str) -> None:
    """The paper's two mean learning rates, each with a bar over the run-lengths that it pools."""
    middles = [np.mean(human.SHORT), np.mean(human.LONG)]
    axes.errorbar(middles, human.LEARNING_RATES[condition], xerr=0.5, fmt="o", ms=4, color=colour)


def _show_zero_and_leave_headroom(axes: Axes) -> None:
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, 0), top * 1.05)


def _add_legend(figure: Figure, axes: Axes) -> None:
    style.shared_legend(figure, axes, loc="upper right", ncols=6, fontsize=9, borderaxespad=0, borderpad=0.2)
