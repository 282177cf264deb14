"""Curves as small multiples: a tile for each agent, with the same panels, on the same scales, and people in each."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from evaluation.measures import human
from evaluation.report import curves, style, words
from evaluation.report.drawing import Drawings
from evaluation.tables.tasks import ONLY_CONDITION

_PANEL_WIDTH = 2.1  # in inches
_HEIGHT = 2.05
_USUAL = 0.75  # the share of the agents that a common scale must hold; the others get a taller one
_ROUND_STEPS = (1, 2, 5, 10)
_COLUMNS = ["agent", "condition", "x", "y", "y_low", "y_high"]


@dataclass(frozen=True)
class Panel:
    """One measure. Both tables have the `_COLUMNS`."""

    x_label: str
    y_label: str
    lines: pd.DataFrame  # of the agents
    points: pd.DataFrame  # of people; perhaps empty
    least_top: float = 0.01  # of the y axis

    def of(self, agent: str) -> "Panel":
        """With only this agent's lines, on a scale that suits most agents and all the people."""
        agents_tops = self.lines.groupby("agent")["y"].max()
        top = np.nanmax(
            [agents_tops.quantile(_USUAL), self.points["y"].max(), self.points["y_high"].max(), self.least_top]
        )
        return replace(self, lines=self.lines[self.lines["agent"] == agent], least_top=top)


def by_run_length(
    measure: str, agents: pd.DataFrame, people: pd.DataFrame | None = None, unit: str = words.TASK_UNITS
) -> Panel:
    """From two tables of `curves`."""
    lines = _as_xy(agents, "run_length", measure)
    points = _as_xy(people, "run_length", measure)
    if measure == "response_sd":
        lines, points = _whose_subjects_differ(lines), _whose_subjects_differ(points)
    return Panel(style.RUN_LENGTH, style.measure_label(measure, unit), lines, points)


def adaptation_panels(
    agents: pd.DataFrame, people: pd.DataFrame | None = None, unit: str = words.TASK_UNITS
) -> list[Panel]:
    """From two tables of `adaptation`."""
    panels = []
    for by, label in curves.adaptation_labels(unit).items():
        lines = _as_xy(curves.well_measured(agents, by), "value", "learning_rate")
        peoples_rows = None if people is None else curves.well_measured(people, by)
        panels.append(Panel(label, "Learning rate", lines, _as_xy(peoples_rows, "value", "learning_rate")))
    return panels


def printed_values(conditions: Sequence[str]) -> pd.DataFrame:
    """What the paper prints of its people, as a table of `curves`. A mean rate stands between its two run-lengths."""
    rates = [
        {"agent": human.NAME, "condition": condition, "run_length": np.mean(span), "learning_rate": rate}
        for condition in conditions
        for span, rate in zip((human.SHORT, human.LONG), human.LEARNING_RATES[condition], strict=True)
    ]
    repetition = human.curves()
    return pd.concat([repetition[repetition["condition"].isin(conditions)], pd.DataFrame(rates)], ignore_index=True)


def tiles(
    agents: Sequence[str],
    panels: Sequence[Panel],
    topic: str,
    people: str | None = None,
    title_of: dict[str, str] | None = None,
) -> Drawings:
    """A tile for each agent, in this order, with only the panels in which it has something to show.

    Given their name, the `people` come first in a tile of their own. Tiles share a figure, so save each one before
    drawing the next, as `draw_all` does.
    """
    panels_of = {}
    if people is not None:
        panels_of[people] = [panel.of(people) for panel in panels if not panel.points.empty]
    for agent in agents:
        agents_panels = [panel.of(agent) for panel in panels]
        panels_of[agent] = [panel for panel in agents_panels if not panel.lines.empty]

    tables = [table for panel in panels for table in (panel.lines, panel.points)]
    colours = style.colours(condition for table in tables for condition in table["condition"])
    return {
        f"The {topic} of {name}": functools.partial(_tile, (title_of or {}).get(name, name), shown, colours)
        for name, shown in panels_of.items()
        if shown
    }


def _whose_subjects_differ(response_sds: pd.DataFrame) -> pd.DataFrame:
    largest = response_sds.groupby("agent")["y"].transform("max")
    return response_sds[largest > curves.NO_SPREAD]


def _as_xy(table: pd.DataFrame | None, x: str, y: str) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float))
    renamed = table.rename(columns={x: "x", y: "y", f"{y}_low": "y_low", f"{y}_high": "y_high"})
    return renamed.reindex(columns=_COLUMNS).dropna(subset="y")


def _tile(name: str, panels: list[Panel], colours: dict[str, str]) -> Figure:
    """The figure holds until the next tile is drawn."""
    labels = tuple((panel.x_label, panel.y_label) for panel in panels)
    has_people = any(not panel.points.empty for panel in panels)
    figure = _frame(labels, tuple(colours.items()), has_people)
    style.tile_title(figure, name)
    for axes, panel in zip(figure.axes, panels, strict=True):
        for earlier_curve in [*axes.lines, *axes.collections]:
            earlier_curve.remove()
        curves.draw_lines(axes, panel.lines, "y", colours, x_column="x")
        curves.draw_points(axes, panel.points, "y", colours, x_column="x", size=2.5)
        _set_limits(axes, panel)
    return figure


@functools.lru_cache(maxsize=1)
def _frame(labels: tuple[tuple[str, str], ...], colours: tuple[tuple[str, str], ...], has_people: bool) -> Figure:
    """Axes with these x and y labels, and a legend. They are slow to make, so the next tile reuses them."""
    width = _PANEL_WIDTH * max(len(labels), 1.5)
    margins = {"left": 0.5 / width, "right": 1 - 0.08 / width, "bottom": 0.19, "top": 0.8, "wspace": 0.36}
    figure, row = style.row_of_panels(len(labels), height=_HEIGHT, width=width, margins=margins)
    for axes, (x_label, y_label) in zip(row, labels, strict=True):
        style.tile_axes(axes, x_label, y_label)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=_ROUND_STEPS))
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=_ROUND_STEPS))

    key = [
        Line2D([], [], color=colour, label=style.short(words.label("condition", name)))
        for name, colour in colours
        if name != ONLY_CONDITION
    ]
    if has_people:
        key.append(Line2D([], [], color="#444", marker="o", ms=3, ls="", label="people"))
    if key:
        style.tile_legend(figure, key)
    return figure


def _set_limits(axes: Axes, panel: Panel) -> None:
    """Both axes show 0, and every value."""
    x = np.concatenate([[0], panel.lines["x"], panel.points["x"]])
    y = np.concatenate([[0, panel.least_top], panel.lines["y"], panel.points["y"]])
    x_span = x.max() or 1
    axes.set_xlim(-0.05 * x_span, 1.05 * x_span)
    axes.set_ylim(y.min() - 0.03 * np.ptp(y), y.max() + 0.12 * np.ptp(y))
