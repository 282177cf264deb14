"""The leaderboard, as a table and as a figure."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.report import style
from evaluation.report.page import Page


def ranked(scores: pd.DataFrame) -> list[str]:
    """Agents by their mean reward over conditions, best first."""
    mean_reward = scores.groupby("agent", sort=False)["reward"].mean()
    best_first = mean_reward.sort_values(ascending=False, kind="stable")
    return list(best_first.index)


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each agent, short enough for a terminal."""
    table = pd.DataFrame(index=pd.Index(ranked(scores), name="agent"))
    for condition, rows in scores.set_index("agent").groupby("condition", sort=False):
        margin = (rows["reward_high"] - rows["reward_low"]) / 2
        margin_text = _blank_where_missing(margin.map(" +-{:.3f}".format, na_action="ignore"))
        table[f"reward {condition}"] = rows["reward"].map("{:.3f}".format) + margin_text
        table[f"share {condition}"] = rows["share"].map("{:.1%}".format, na_action="ignore")
    return _blank_where_missing(table).reset_index()


def _blank_where_missing(cells: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
    # A column in which all is missing has a dtype of numbers, which holds no text.
    return cells.astype(object).fillna("")


def add_leaderboard(page: Page, scores: pd.DataFrame, unit: str) -> None:
    """`unit` is what the intervals resample: "signal" or "subject"."""
    page.heading("Leaderboard")
    page.text(
        "Reward is the mean for a trial, error the mean distance from the state, and share the reward over that "
        f"of the optimal agent on the same trials. The 95% intervals resample {unit}s. The optimal agent is the "
        "ceiling, on average, for agents that see only the stimuli. One that also sees its rewards learns more about "
        "the state, and can beat it."
    )
    page.figure(leaderboard_figure(scores), "Mean reward of each agent")
    for _, rows in scores.groupby("condition", sort=False):
        page.table(rows.sort_values("reward", ascending=False, kind="stable"))


def leaderboard_figure(scores: pd.DataFrame) -> Figure:
    agents = ranked(scores)
    colours = style.colours(scores["condition"])
    figure, axes = style.one_panel(height=1 + 0.27 * len(agents), width=9)
    middle_place = (len(colours) - 1) / 2
    for place, (condition, rows) in enumerate(scores.groupby("condition", sort=False)):
        rank = rows["agent"].map(agents.index).astype(float)
        y = rank + 0.3 * (place - middle_place)  # an agent's conditions lie side by side
        axes.hlines(y, rows["reward_low"], rows["reward_high"], color=colours[condition])
        axes.plot(rows["reward"], y, "o", ms=4, color=colours[condition], label=style.plain(condition))
    axes.set_yticks(np.arange(len(agents)), map(style.plain, agents))
    axes.set(xlabel="Mean reward", xlim=(0, 1), ylim=(len(agents) - 0.4, -0.6))
    axes.grid(color="#e8e8e8")
    style.legend(axes, loc="lower right")
    return figure
