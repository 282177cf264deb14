"""The leaderboards by reward: one for each league."""

import math

import pandas as pd

from evaluation.report.boards import Board, Column, by_level
from evaluation.report.page import Page
from evaluation.tables.columns import TRACK_COLUMNS
from evaluation.tables.tracks import STIMULI_ONLY, WITH_REWARD, League, league_of, leagues_in

_ON_THE_BOUND = "The bound is told the state after each click, and is no entrant: no agent can beat it but by luck."


def ranked(scores: pd.DataFrame) -> list[str]:
    """Agents by their mean reward over conditions, best first."""
    mean_reward = scores.groupby("agent", sort=False)["reward"].mean()
    best_first = mean_reward.sort_values(ascending=False, kind="stable")
    return list(best_first.index)


def reward_board(
    scores: pd.DataFrame, league: League, aggregate: pd.DataFrame | None = None, in_full: bool = False
) -> Board:
    """A row for each agent, with its reward and share in each condition. With an `aggregate`, that ranks them.

    The errors, and the intervals of the shares, come only `in_full`, which is too wide for a terminal.
    """
    conditions = scores["condition"].unique()
    rewards = [Column(f"{name} reward", name, group="reward", highest_first=True) for name in conditions]
    shares = [share_column(f"{name} {league.share}", name, league) for name in conditions]
    error_form = _three_figures(scores["error"])
    errors = [Column(f"{name} error", name, group="error", form=error_form) for name in conditions if in_full]
    if not in_full:
        scores = scores.drop(columns=[f"{league.share}_low", f"{league.share}_high"])
    agents = _by_condition(league.entrants(scores), league)
    # It bounds the reward alone: it often clicks beside the state, towards where that may jump.
    bounds = _by_condition(league.bounds(scores).drop(columns="error"), league)

    captions = [league.caption]
    if aggregate is not None:
        shares.insert(0, share_column(league.share, "mean", league))
        agents = agents.merge(league.entrants(aggregate), on="agent")
        agents = agents.sort_values(league.share, ascending=False, kind="stable")
        bounds = bounds.merge(league.bounds(aggregate), on="agent")
        captions.append(f"The mean is over {aggregate['conditions'].iloc[0]}.")
    if not bounds.empty:
        captions.append(_ON_THE_BOUND)
    columns = [*rewards, *shares, *errors] if aggregate is None else [*shares, *rewards, *errors]
    return Board(f"leaderboard{league.suffix}", columns, agents, bounds, caption=" ".join(captions))


def share_column(name: str, heading: str, league: League) -> Column:
    return Column(name, heading, group=league.share_heading, form=".1%", highest_first=True)


def _by_condition(scores: pd.DataFrame, league: League) -> pd.DataFrame:
    """A row for each agent, best first."""
    best_first = scores.sort_values("agent", key=lambda agents: agents.map(ranked(scores).index), kind="stable")
    return by_level(best_first, "condition", ["reward", league.share, "error"])


def _three_figures(errors: pd.Series) -> str:
    """A format that gives the smallest so many. Errors are in task units, of any size."""
    smallest = errors[errors > 0].min()
    n_decimals = 2 if pd.isna(smallest) else 2 - math.floor(math.log10(smallest))
    return f".{max(n_decimals, 0)}f"


def explanation(unit: str) -> str:
    """`unit` is what the intervals resample: "signal" or "subject"."""
    return (
        "Reward is the mean for a trial, error the mean distance from the state, and share the reward over that "
        f"of {STIMULI_ONLY.ceiling} on the same trials. The 95% intervals resample {unit}s. That agent is the "
        "ceiling, on average, for agents that see only the stimuli. One that also sees its rewards learns more about "
        "the state, and can beat it. It is ranked apart, by its feedback share: its reward over that of "
        f"{WITH_REWARD.ceiling}."
    )


def introduce(page: Page, league: League, table: pd.DataFrame) -> None:
    """Say whose results follow, unless all the agents of the table see only the stimuli."""
    if leagues_in(table) != [STIMULI_ONLY]:
        page.subheading(league.title)


def add_scores(page: Page, scores: pd.DataFrame) -> None:
    """Every column of the scores that has a meaning in the league, folded away."""
    best_first = scores.sort_values(["condition", "reward"], ascending=False, kind="stable")
    for league in leagues_in(scores):
        rows = pd.concat([league.bounds(best_first), league.entrants(best_first)])
        other_share = league_of(not league.sees_reward).share
        left_out = [*TRACK_COLUMNS, other_share, f"{other_share}_low", f"{other_share}_high"]
        page.table(rows.drop(columns=left_out), folded_under=league.named("Scores in each condition"))
