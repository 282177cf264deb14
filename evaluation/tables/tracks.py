"""The two leagues in which agents are ranked, and which rows of a table of results belong to each.

A league is a `Track` as a reader sees it. The third track, that of the bound, is shown with the second league.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from evaluation.tables.columns import SEES_REWARD, SEES_STATE, TRACK_COLUMNS

OPTIMAL = "OptimalInference+Max"
FEEDBACK_FILTER = "FeedbackFilter+Max"
BOUND = "ToldState"  # which no agent of either league can beat


@dataclass(frozen=True)
class League:
    """The agents of one track, as tables and figures show them."""

    sees_reward: bool
    title: str
    ceiling: str  # its spec
    share: str  # the column of the reward over the ceiling's
    suffix: str  # of the names of its files

    @property
    def caption(self) -> str:
        return f"{self.title}. Shares are of the reward of {self.ceiling}, their ceiling."

    @property
    def share_heading(self) -> str:
        return self.share.replace("_", " ")

    @property
    def share_label(self) -> str:
        """For an axis."""
        return f"Share of {self.ceiling}" if self.sees_reward else "Share of the optimal reward"

    def rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """Those of its entrants, and of any bound on them."""
        return table[_holds(table, SEES_REWARD) == self.sees_reward]

    def entrants(self, table: pd.DataFrame) -> pd.DataFrame:
        rows = self.rows(table)
        return rows[~_holds(rows, SEES_STATE)]

    def bounds(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each is named as one."""
        rows = self.rows(table)
        bounds = rows[_holds(rows, SEES_STATE)]
        return bounds.assign(agent="Bound: " + bounds["agent"])

    def named(self, description: str) -> str:
        """That of a figure, which must differ between the leagues."""
        return f"{description}, seeing the reward" if self.sees_reward else description


STIMULI_ONLY = League(False, "Agents that see only the stimuli", OPTIMAL, share="share", suffix="")
WITH_REWARD = League(True, "Agents that see their reward", FEEDBACK_FILTER, share="feedback_share", suffix="_feedback")
LEAGUES = (STIMULI_ONLY, WITH_REWARD)
SHARES = tuple(league.share for league in LEAGUES)


def league_of(sees_reward: bool) -> League:
    return WITH_REWARD if sees_reward else STIMULI_ONLY


def leagues_in(table: pd.DataFrame) -> list[League]:
    return [league for league in LEAGUES if not league.rows(table).empty]


def leagues_with_entrants(table: pd.DataFrame) -> list[League]:
    """Without a league of which the table holds only the bound."""
    return [league for league in LEAGUES if not league.entrants(table).empty]


def with_tracks(table: pd.DataFrame, scores: pd.DataFrame) -> pd.DataFrame:
    """A table with rows for agents, marked as they are in `scores`. If none sees its reward, it needs no marks."""
    if "agent" not in table or not scores[SEES_REWARD].any():
        return table
    flags = scores.groupby("agent")[list(TRACK_COLUMNS)].first()
    return table.assign(**{name: table["agent"].map(flags[name]) for name in TRACK_COLUMNS if name not in table})


def each_with_tracks(tables: Mapping[str, pd.DataFrame], scores: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: with_tracks(table, scores) for name, table in tables.items()}


def _holds(table: pd.DataFrame, flag: str) -> pd.Series:
    return table[flag].eq(True) if flag in table else pd.Series(False, index=table.index)
