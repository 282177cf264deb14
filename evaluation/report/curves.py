"""The three behavioural curves: one row of panels for each agent, so that any number stay legible."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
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
_FEWEST_PAIRS = 10
_MARGINS = {"left": 0.06, "right": 0.995, "bottom": 0.17, "top": 0.88, "wspace": 0.27}


def curves_figure(
    title: str, lines: pd.DataFrame | None, people: pd.DataFrame | None = None, printed: Sequence[str] = ()
) -> Figure:
    """`printed` names the conditions whose human values from the paper are added."""
    figure, (row,) = style.panels(1, 3, height=2.7, margins=_MARGINS)
    style.title(figure, title)
    if printed:
        people = human.curves().query("condition in @printed")
    tables = [table for table in (lines, people) if table is not None]
    colours = style.colours(name for table in tables for name in table["condition"])
    for axes, measure in zip(row, MEASURES, strict=True):
        if lines is not None:
            draw_lines(axes, lines, measure, colours)
        if people is not None:
            draw_points(axes, people, measure, colours)
        style.run_length_axes(axes, measure)
        axes.set_xlim(-0.5, max(table["run_length"].max() for table in tables) + 0.5)
        values = pd.concat([table[measure] for table in tables])
        if values.isna().all() or (measure == "response_sd" and values.max() < 1e-9):
            why = "no data" if values.isna().all() else "0: every subject clicks alike"
            why = "needs subjects who saw one signal" if (why, measure) == ("no data", "response_sd") else why
            axes.text(0.5, 0.5, why, transform=axes.transAxes, ha="center", color="grey")
            axes.set(ylim=(-0.02, 1), yticks=[0])
    for condition in printed:
        middles = [np.mean(human.SHORT), np.mean(human.LONG)]
        row[0].errorbar(middles, human.LEARNING_RATES[condition], xerr=0.5, fmt="o", ms=4, color=colours[condition])
    for axes in row:
        axes.set_ylim(min(axes.get_ylim()[0], 0), axes.get_ylim()[1] * 1.05)
    _add_legend(figure, row[1])
    return figure


def adaptation_figure(title: str, lines: pd.DataFrame | None, people: pd.DataFrame | None = None) -> Figure:
    figure, (row,) = style.panels(1, 2, height=2.5, width=8, margins=_MARGINS | {"left": 0.08, "bottom": 0.19})
    style.title(figure, title)
    drawn = [(table, draw) for table, draw in ((lines, draw_lines), (people, draw_points)) if table is not None]
    colours = style.colours(name for table, _ in drawn for name in table["condition"])
    for axes, by, label in zip(
        row, (SURPRISE, SINCE_CHANGE), ("Size of the surprise", "Trials since the change"), strict=True
    ):
        for table, draw in drawn:
            draw(axes, table[(table["by"] == by) & (table["n"] >= _FEWEST_PAIRS)], "learning_rate", colours, "value")
        if not axes.lines:
            axes.text(0.5, 0.5, "needs known changes", transform=axes.transAxes, ha="center", color="grey")
        axes.set(xlabel=label, ylabel="Learning rate", ylim=(min(axes.get_ylim()[0], 0), axes.get_ylim()[1] * 1.05))
    _add_legend(figure, row[0])
    return figure


def _add_legend(figure: Figure, axes: Any) -> None:
    options: dict[str, Any] = {"ncols": 6, "frameon": False, "fontsize": 9, "borderaxespad": 0, "borderpad": 0.2}
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", **options)


def draw_lines(axes: Any, curves: pd.DataFrame, measure: str, colours: dict[str, str], by: str = "run_length") -> None:
    for condition, own in curves.groupby("condition", sort=False):
        colour, x = colours[condition], own[by]
        axes.plot(x, own[measure], color=colour, label=style.plain(condition))
        axes.fill_between(x, own[f"{measure}_low"], own[f"{measure}_high"], color=colour, alpha=0.18, lw=0)


def draw_points(axes: Any, curves: pd.DataFrame, measure: str, colours: dict[str, str], by: str = "run_length") -> None:
    by_condition = curves.dropna(subset=measure).groupby("condition", sort=False)
    for index, (condition, own) in enumerate(by_condition):
        x, colour = own[by] + 0.016 * curves[by].max() * (index - (by_condition.ngroups - 1) / 2), colours[condition]
        axes.plot(x, own[measure], "o", ms=3.5, color=colour, label=f"people, {style.plain(condition)}")
        axes.vlines(x, own[f"{measure}_low"], own[f"{measure}_high"], color=colour, lw=1)
