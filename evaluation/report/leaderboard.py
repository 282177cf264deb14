"""The leaderboard by reward."""

import math

import pandas as pd

from evaluation.report.boards import Board, Column, by_level
from evaluation.report.page import Page


def ranked(scores: pd.DataFrame) -> list[str]:
    """Agents by their mean reward over conditions, best first."""
    mean_reward = scores.groupby("agent", sort=False)["reward"].mean()
    best_first = mean_reward.sort_values(ascending=False, kind="stable")
    return list(best_first.index)


def reward_board(scores: pd.DataFrame, in_full: bool = False) -> Board:
    """A row for each agent, with its reward and share in each condition.

    The errors, and the intervals of the shares, come only `in_full`, which is too wide for a terminal.
    """
    columns = []
    for condition in scores["condition"].unique():
        columns.append(Column(f"{condition} reward", f"reward {condition}", highest_first=True))
        columns.append(Column(f"{condition} share", f"share {condition}", form=".1%", highest_first=True))
        if in_full:
            columns.append(Column(f"{condition} error", f"error {condition}", form=_three_figures(scores["error"])))
    best_first = scores.sort_values("agent", key=lambda agents: agents.map(ranked(scores).index), kind="stable")
    if not in_full:
        best_first = best_first.drop(columns=["share_low", "share_high"])
    return Board(columns, by_level(best_first, "condition", ["reward", "share", "error"]))


def _three_figures(errors: pd.Series) -> str:
    """A format that gives the smallest so many. Errors are in task units, of any size."""
    smallest = errors[errors > 0].min()
    n_decimals = 2 if pd.isna(smallest) else 2 - math.floor(math.log10(smallest))
    return f".{max(n_decimals, 0)}f"


def explanation(unit: str) -> str:
    """`unit` is what the intervals resample: "signal" or "subject"."""
    return (
        "Reward is the mean for a trial, error the mean distance from the state, and share the reward over that "
        f"of the optimal agent on the same trials. The 95% intervals resample {unit}s. The optimal agent is the "
        "ceiling, on average, for agents that see only the stimuli. One that also sees its rewards learns more about "
        "the state, and can beat it."
    )


def add_scores(page: Page, scores: pd.DataFrame) -> None:
    """Every column of the scores, folded away."""
    best_first = scores.sort_values(["condition", "reward"], ascending=False, kind="stable")
    page.table(best_first, folded_under="Scores in each condition")
