"""The behavioural curves: how agents and people are drawn, and a figure of one agent's at full size."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaluation.measures import human
from evaluation.measures.adaptation import SINCE_CHANGE, SURPRISE
from evaluation.measures.behaviour import MEASURES
from evaluation.report import style, words

CAPTION = "Lines are agents, with 95% bands. Points are people, with 95% intervals."
PRINTED_CAPTION = (
    "Lines are agents, with 95% bands. Points are the people of Prat-Carrabin et al. (2021), where the paper "
    "prints their values: repetition, with 95% intervals from its counts, and the mean learning rates at "
    "run-lengths 5-6 and 9-10, for which it prints no interval. It prints no curve of the response sd."
)
ADAPTATION_POINTS = "The change itself is trial 0. Points that rest on fewer than 10 pairs are left out."
ADAPTATION_CAPTION = (
    "The slope of corrections on surprises, over every pair of trials of all subjects. Slow learners count for more "
    f"after a change, so subjects who differ make the curves fall. {ADAPTATION_POINTS}"
)
NO_SPREAD = 1e-9  # a response sd below this is rounding error
_FEWEST_PAIRS = 10
_PANEL_WIDTH = 11 / 3  # in inches
_HEIGHT = 2.9
_LEGEND_ROW = 0.22  # in inches
_SIDESTEP = 0.016  # of the axis, between two conditions' points, so that their intervals do not overlap


def curves_figure(
    title: str,
    lines: pd.DataFrame | None,
    people: pd.DataFrame | None = None,
    printed: Sequence[str] = (),
    unit: str = words.TASK_UNITS,
    who: str = "People",
) -> Figure:
    """A panel for each measure, with an agent's curves as `lines` and those of `people` as points.

    `printed` names conditions whose human values from the paper stand in for `people`. The legend calls the points
    `who`, with their condition.
    """
    if printed:
        paper = human.curves()
        people = paper[paper["condition"].isin(printed)]
    tables = [table for table in (lines, people) if table is not None]
    colours = _colours(tables)
    longest_run = max(table["run_length"].max() for table in tables)
    # Beside people's own trials, a model's response sd says nothing unless they have one too.
    has_response_sd = _subjects_differ(tables if printed or people is None else [people])
    measures = [name for name in MEASURES if name != "response_sd" or has_response_sd]

    figure, row = _row_of_curves(title, len(measures), _PANEL_WIDTH)
    for axes, measure in zip(row, measures, strict=True):
        if lines is not None:
            draw_lines(axes, lines, measure, colours)
        if people is not None:
            draw_points(axes, people, measure, colours, who=who)
        style.run_length_axes(axes, measure, unit)
        axes.set_xlim(-0.5, longest_run + 0.5)

    rate_axes, repetition_axes = row[:2]
    for condition in printed:
        _draw_printed_rates(rate_axes, condition, colours[condition])
    for axes in row:
        _show_zero_and_leave_headroom(axes)
    _add_legend(figure, repetition_axes)
    return figure


def adaptation_figure(title: str, people: pd.DataFrame, unit: str) -> Figure | None:
    """From a table of `adaptation`, with a colour for each condition. None if no point rests on enough pairs."""
    rows_of = {by: well_measured(people, by) for by in adaptation_labels(unit)}
    shown = [by for by, rows in rows_of.items() if not rows.empty]
    if not shown:
        return None
    figure, row = _row_of_curves(title, len(shown), panel_width=4.5)
    colours = style.colours(people["condition"])
    for axes, by in zip(row, shown, strict=True):
        if by == SURPRISE and rows_of[by]["value"].min() > 0:  # most surprises are small
            style.as_logarithmic(axes, "x", rows_of[by]["value"])
        draw_points(axes, rows_of[by], "learning_rate", colours, x_column="value", who="")
        axes.set(xlabel=adaptation_labels(unit)[by], ylabel=style.measure_label("learning_rate"))
        _show_zero_and_leave_headroom(axes)
    _add_legend(figure, row[0])
    return figure


def adaptation_labels(unit: str) -> dict[str, str]:
    return {SURPRISE: f"Size of the surprise ({unit})", SINCE_CHANGE: "Trials since the change"}


def draw_lines(
    axes: Axes, curves: pd.DataFrame, measure: str, colours: dict[str, str], x_column: str = "run_length"
) -> None:
    """An agent's curve in each condition, as a line in a band."""
    for condition, curve in curves.groupby("condition", sort=False):
        colour = colours[condition]
        x, y, low, high = _arrays(curve, x_column, measure)
        axes.plot(x, y, color=colour, label=style.key_of(condition, "Model"))
        axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)


def draw_points(
    axes: Axes,
    curves: pd.DataFrame,
    measure: str,
    colours: dict[str, str],
    x_column: str = "run_length",
    size: float = 3.5,
    who: str = "People",
) -> None:
    """People's curve in each condition, as points with intervals."""
    by_condition = curves.dropna(subset=measure).groupby("condition", sort=False)
    middle_place = (by_condition.ngroups - 1) / 2
    for place, (condition, curve) in enumerate(by_condition):
        colour = colours[condition]
        x, y, low, high = _arrays(curve, x_column, measure)
        sidestep = _SIDESTEP * (place - middle_place)
        if axes.get_xscale() == "log":
            x = x * (curves[x_column].max() / curves[x_column].min()) ** sidestep
        else:
            x = x + sidestep * curves[x_column].max()
        axes.plot(x, y, "o", ms=size, color=colour, label=words.capitalised(style.key_of(condition, who)))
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


def _row_of_curves(title: str, n_panels: int, panel_width: float) -> tuple[Figure, list[Axes]]:
    """With fixed margins, which leave room for a title of two lines only where it has them."""
    width = panel_width * n_panels
    figure, row = style.row_of_panels(n_panels, height=_HEIGHT, width=width, margins={"wspace": 0.27})
    style.title(figure, title)
    n_lines = figure.get_suptitle().count("\n") + 1
    figure.subplots_adjust(left=0.66 / width, right=0.995, bottom=0.16, top=0.95 - 0.07 * n_lines)
    return figure, row


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Below the panels, for which the figure grows."""
    _, labels = axes.get_legend_handles_labels()
    entry_width = 0.7 + 0.07 * max(map(len, labels), default=0)
    n_columns = max(1, int(figure.get_figwidth() / entry_width))
    added = _LEGEND_ROW * math.ceil(len(labels) / n_columns)
    height = _HEIGHT + added
    margins = figure.subplotpars
    figure.set_figheight(height)
    figure.subplots_adjust(
        bottom=(margins.bottom * _HEIGHT + added) / height, top=(margins.top * _HEIGHT + added) / height
    )
    style.shared_legend(figure, axes, loc="lower center", ncols=n_columns, fontsize=9, borderaxespad=0, borderpad=0.2)
