"""The leaderboard, as a table and as a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.report import style
from evaluation.report.page import Page


def ranked(scores: pd.DataFrame) -> list[str]:
    """Agents by their mean reward over conditions, best first."""
    return list(scores.groupby("agent", sort=False)["reward"].mean().sort_values(ascending=False, kind="stable").index)


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each agent, short enough for a terminal."""
    table = pd.DataFrame(index=pd.Index(ranked(scores), name="agent"))
    for condition, own in scores.set_index("agent").groupby("condition", sort=False):
        margin = ((own["reward_high"] - own["reward_low"]) / 2).map(" +-{:.3f}".format, na_action="ignore")
        table[f"reward {condition}"] = own["reward"].map("{:.3f}".format) + margin.astype(object).fillna("")
        table[f"share {condition}"] = own["share"].map("{:.1%}".format, na_action="ignore")
    return table.astype(object).fillna("").reset_index()


def add_leaderboard(page: Page, scores: pd.DataFrame, unit: str) -> None:
    page.heading("Leaderboard")
    page.text(
        "Reward is the mean for a trial, error the mean distance from the state, and share the reward over that "
        f"of the optimal agent on the same trials. The 95% intervals resample {unit}s. The optimal agent is the "
        "ceiling, on average, for agents that see only the stimuli. One that also sees its rewards learns more about "
        "the state, and can beat it."
    )
    page.figure(leaderboard_figure(scores), "Mean reward of each agent")
    for _, own in scores.groupby("condition", sort=False):
        page.table(own.sort_values("reward", ascending=False, kind="stable"))


def leaderboard_figure(scores: pd.DataFrame) -> Figure:
    agents, colours = ranked(scores), style.colours(scores["condition"])
    figure, ((axes,),) = style.panels(1, 1, height=1 + 0.27 * len(agents), width=9)
    for index, (condition, own) in enumerate(scores.groupby("condition", sort=False)):
        y = own["agent"].map(agents.index).astype(float) + 0.3 * (index - (len(colours) - 1) / 2)
        axes.hlines(y, own["reward_low"], own["reward_high"], color=colours[condition])
        axes.plot(own["reward"], y, "o", ms=4, color=colours[condition], label=style.plain(condition))
    axes.set_yticks(np.arange(len(agents)), map(style.plain, agents))
    axes.set(xlabel="Mean reward", xlim=(0, 1), ylim=(len(agents) - 0.4, -0.6))
    axes.grid(color="#e8e8e8")
    style.legend(axes, loc="lower right")
    return figure
