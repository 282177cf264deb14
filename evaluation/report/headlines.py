"""The figure above a leaderboard: rewards alone, or against the gaps to the paper's people."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.report import leaderboard, points, snowball, style, words
from evaluation.report.drawing import Drawings
from evaluation.resemblance.gaps import MAIN_EFFECT
from evaluation.tables.tracks import League

GAP_LABELS = {
    "learning_rate_gap": "Gap to people's learning rates (rms)",
    "repetition_gap": "Gap to people's repetition curves (rms)",
}


def reward_figure(every_score: pd.DataFrame, league: League, in_words: bool = False) -> Figure:
    """A bound is a line across the figure, and has no row among the entrants. Agents are specs, or are `in_words`."""
    scores = league.entrants(every_score)
    agents = leaderboard.ranked(scores)
    colours = style.colours(scores["condition"])
    figure, axes = style.one_panel(height=1 + 0.27 * max(len(agents), 2 * len(colours)), width=9)
    middle_place = (len(colours) - 1) / 2
    for place, (condition, rows) in enumerate(scores.groupby("condition", sort=False)):
        rank = rows["agent"].map(agents.index).astype(float)
        y = rank + 0.6 * (place - middle_place) / len(colours)  # an agent's conditions lie side by side
        axes.hlines(y, rows["reward_low"], rows["reward_high"], color=colours[condition])
        axes.plot(rows["reward"], y, "o", ms=4, color=colours[condition], label=style.key_of(condition))
    for bound in league.bounds(every_score).itertuples():
        label = style.plain(f"{bound.agent} in {bound.condition}")
        axes.axvline(bound.reward, color=colours[bound.condition], lw=1, ls="--", label=label)
    names = words.models(agents).values() if in_words else agents
    axes.set_yticks(np.arange(len(agents)), map(style.plain, names))
    axes.set(xlabel="Mean reward (points a trial)", xlim=(0, 1), ylim=(len(agents) - 0.4, -0.6))
    axes.grid(color="#e8e8e8")
    style.legend(axes, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def gap_drawings(behaviour: pd.DataFrame, league: League) -> Drawings:
    """A figure for each gap that some agent of the league has."""
    rows = league.entrants(behaviour)
    return {
        league.named(f"Reward against the {gap.replace('_', ' ')}"): partial(gaps_figure, rows, [gap])
        for gap in GAP_LABELS
        if rows[gap].notna().any()
    }


def gaps_figure(behaviour: pd.DataFrame, gaps: list[str]) -> Figure:
    """A panel for each of these gaps, in which each agent is a point."""
    agents, _ = snowball.agents_and_people(behaviour)
    figure, row = points.panels(len(gaps), n_points=len(agents))
    for axes, gap in zip(row, gaps, strict=True):
        axes.set(xlabel=GAP_LABELS[gap], ylabel="Mean reward", xscale="log")
        points.draw(axes, agents, x=gap, y="reward", is_marked=agents["rises_in"] == MAIN_EFFECT)
        points.add_key(axes, f"learning rate rises in {MAIN_EFFECT}, as people's does", style.MARKED)
    return figure
