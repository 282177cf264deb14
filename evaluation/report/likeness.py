"""The figures of likeness: each agent's reward against its distance from people, and its profile of traits."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaluation.report import points, style
from evaluation.report.drawing import Drawings
from evaluation.tables.tracks import League

ONE_PERSON = "One typical person"
HALF_AGAINST_HALF = "Half the people against the other half"
PROFILE_CAPTION = (
    "Each trait of each agent, less people's mean, in sds between people, with its 95% interval. The band is one sd "
    "either way, and holds about two people in three. A triangle lies beyond the axis."
)
TRAIT_MEANINGS = (
    "The traits: the log of the error; the learning rate after small, medium and large surprises, and early and late "
    "in a run; the share of repeated clicks; and the scatter of steps about that rate."
)
_PROFILE_REACH = 4.0  # in sds, either way
_PROFILE_MARGINS = {"left": 0.27, "right": 0.97, "bottom": 0.17, "top": 0.82}


class Scale(NamedTuple):
    """Where people themselves stand."""

    one_person: float
    half_against_half: float
    share: float  # of the optimal reward; NaN if unknown


def marked_names(agents: pd.DataFrame) -> pd.Series:
    """Their names, with a mark on those that were `fitted`."""
    return agents["agent"].mask(agents["fitted"], agents["agent"] + " (fitted)")


def distance_figure(
    agents: pd.DataFrame, scale: Scale, league: League, x_label: str = "Distance from people"
) -> Figure:
    """The `agents` have the columns `distance` and the league's share, with their bounds, and `fitted`."""
    if league.sees_reward:  # people's share is of the other ceiling
        scale = scale._replace(share=np.nan)
    figure, (axes,) = points.panels(1, n_points=len(agents), width=7.4)
    axes.set(xlabel=f"{x_label} (sds between people)", ylabel=league.share_label)
    _draw_line_of_scale(axes, scale.half_against_half, "half against half", height=0.01)
    _draw_line_of_scale(axes, scale.one_person, "one typical person", height=0.07)
    if not np.isnan(scale.share):
        axes.axhline(scale.share, color="#bbb", lw=0.8, ls=":")
        beside = axes.get_yaxis_transform()
        axes.text(0.005, scale.share, "people's share", transform=beside, va="bottom", color="#666", fontsize=8)
    lines_of_scale = [scale.half_against_half, scale.one_person]
    points.draw(axes, agents, "distance", league.share, agents["fitted"], also_x=lines_of_scale, also_y=[scale.share])
    if agents["fitted"].any():
        points.add_key(axes, "fitted to people", style.MARKED)
    return figure


def profile_tiles(agents: list[str], traits: pd.DataFrame, title_of: dict[str, str] | None = None) -> Drawings:
    """`traits` has a row for each agent, `experiment` and trait. An agent without any trait gets no tile."""
    colours = style.colours(traits["experiment"])
    drawings: Drawings = {}
    for agent in agents:
        rows = traits[traits["agent"] == agent]
        if rows["difference"].notna().any():
            drawings[f"The profile of {agent}"] = partial(_profile, (title_of or {}).get(agent, agent), rows, colours)
    return drawings


def _draw_line_of_scale(axes: Axes, distance: float, meaning: str, height: float) -> None:
    axes.axvline(distance, color="#bbb", lw=0.8, ls="--")
    axes.text(distance, height, f" {meaning}", transform=axes.get_xaxis_transform(), va="bottom", color="#666", size=8)


def _profile(agent: str, rows: pd.DataFrame, colours: dict[str, str]) -> Figure:
    figure, (axes,) = style.row_of_panels(1, height=2.45, width=3.15, margins=_PROFILE_MARGINS)
    style.tile_title(figure, agent)
    traits = list(rows["trait"].unique())
    band = axes.axvspan(-1, 1, color="#e6e6e6", lw=0, label="people")
    axes.axvline(0, color="#999", lw=0.6)

    key = []
    for experiment, in_experiment in rows.groupby("experiment", sort=False):
        colour = colours[experiment]
        place = list(colours).index(experiment) - (len(colours) - 1) / 2
        y = in_experiment["trait"].map(traits.index) + 0.22 * place  # the experiments lie side by side
        x = in_experiment["difference"]
        axes.hlines(y, in_experiment["difference_low"], in_experiment["difference_high"], color=colour, lw=0.8)
        key += axes.plot(x, y, "o", ms=3, color=colour, label=style.short(experiment))
        for sign, marker in ((-1, "<"), (1, ">")):
            beyond = y[sign * x > _PROFILE_REACH]
            if not beyond.empty:
                axes.plot(np.full(len(beyond), sign * _PROFILE_REACH), beyond, marker, ms=4, c=colour, clip_on=False)

    axes.set(xlim=(-_PROFILE_REACH, _PROFILE_REACH), ylim=(len(traits) - 0.4, -0.6), xticks=[-4, -2, 0, 2, 4])
    axes.set_yticks(range(len(traits)), [trait.replace("_", ", ") for trait in traits])
    style.tile_axes(axes, "Difference from people (sds)")
    style.tile_legend(figure, [*key, band] if len(colours) > 1 else [band])
    return figure
