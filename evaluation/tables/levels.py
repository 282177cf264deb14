"""The levels of `by`: the sessions, conditions or other labels of trials that get parameters of their own."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv.utils.limits import one_of
from evaluation.tables import variants
from evaluation.tables.columns import TASK_VALUES
from evaluation.tables.group import Group
from evaluation.tables.labels import blank_as_missing, in_order, is_categorical, naming
from evaluation.tables.table import is_interleaved

BY = "by"  # the column of a table of fits that names the column of its levels
BLOCK_HALF = "block_half"  # needs no column: 1 in the first half of each block, and 2 in the second
MAX_LEVELS = 24
_FROM_THE_CLICK = ("response", "reward")
_UNCHANGED_TASK = "unchanged"


class Level(NamedTuple):
    column: str
    label: Hashable
    chosen_order: tuple[Hashable, ...] = ()  # as in `Levels`

    def columns(self) -> dict[str, Hashable]:
        """In a table of fits."""
        return {BY: self.column, self.column: self.label}

    def __str__(self) -> str:
        return f"{self.column} {self.label}"


@dataclass(frozen=True)
class Levels:
    """The level of each row of a trial table."""

    column: str
    labels: list[Hashable]  # `in_order`
    of_row: np.ndarray  # a position in `labels`, or -1 where the row has none
    chosen_order: tuple[Hashable, ...]  # the labels again, if they came as a categorical

    def level(self, position: int) -> Level:
        return Level(self.column, self.labels[position], self.chosen_order)

    def share_of_switches(self, groups: list[Group]) -> float:
        """Of the trials, those whose level differs from the one before in their block."""
        switches = [(np.diff(self.of_row[group.row], prepend=0) != 0) & ~group.first for group in groups]
        return float(np.concatenate(switches).mean())

    def at(self, groups: list[Group], level: int) -> list[Group]:
        """The blocks in which the level comes up, with every response of another level ignored.

        So where the level changes within a block, a model still sees all its stimuli and clicks.
        """
        scored = []
        for group in groups:
            in_level = self.of_row[group.row] == level
            # Where conditions take turns, one condition's group holds the others' trials too, but ignores them.
            is_scored = in_level if group.ignored is None else in_level & ~group.ignored
            if is_scored.any():
                scored.append(group.scoring_only(in_level))
        return scored


def levels_in(trials: pd.DataFrame, column: str) -> Levels:
    """Whatever their number."""
    labels = _labels(trials, column)
    ordered = in_order(labels)
    distinct = ordered.categories.tolist()
    return Levels(column, distinct, ordered.codes.astype(int), tuple(distinct) if is_categorical(labels) else ())


def levels_to_fit(trials: pd.DataFrame, column: str) -> Levels:
    """`levels_in`, unless they are too few or too many."""
    levels = levels_in(trials, column)
    n_levels = len(levels.labels)
    if not 2 <= n_levels <= MAX_LEVELS:
        raise ValueError(f"by needs a column with 2 to {MAX_LEVELS} levels, but {column} has {n_levels:,}")
    return levels


def doubts(trials: pd.DataFrame, levels: Levels) -> list[str]:
    """Warnings of responses that belong to no level, and of levels that may not mean the same for everyone."""
    return _unlabelled(trials, levels) + _renumbered_blocks(trials, levels)


def _renumbered_blocks(trials: pd.DataFrame, levels: Levels) -> list[str]:
    if levels.column != "block":
        return []
    n_blocks = trials.groupby("subject", observed=True)["block"].nunique()
    if n_blocks.nunique() == 1:
        return []
    return [
        f"subjects have {n_blocks.min()} to {n_blocks.max()} blocks, and each one's were numbered anew from 0. So "
        "one number may stand for different blocks of the experiment. For the files' own labels, read that column as "
        "the session, with --columns session=COLUMN (columns=), and go by session"
    ]


def _unlabelled(trials: pd.DataFrame, levels: Levels) -> list[str]:
    is_lost = (levels.of_row < 0) & trials["response"].notna().to_numpy()
    if not is_lost.any():
        return []
    subjects = trials["subject"][is_lost].unique().tolist()
    return [f"{is_lost.sum():,} responses have no {levels.column}, and are not scored: those of {naming(subjects)}"]


def _labels(trials: pd.DataFrame, column: str) -> pd.Series:
    if column == BLOCK_HALF and column not in trials:
        return _block_halves(trials)
    one_of("column for by", column, [*map(str, trials.columns), BLOCK_HALF])
    if column in _FROM_THE_CLICK:
        raise ValueError(
            f"by cannot be {column}, which follows from the very click that is scored, so its levels would differ in "
            f"anyone. Put the previous trial's {column} into a column of its own"
        )
    if column == TASK_VALUES:  # where a blank is a task too
        return variants.filled(trials[column]).map(lambda label: label or _UNCHANGED_TASK)
    return blank_as_missing(trials[column])


def _block_halves(trials: pd.DataFrame) -> pd.Series:
    block_keys = ["agent", "subject", "block"]
    if not is_interleaved(trials):
        block_keys.append("condition")
    blocks = trials.reset_index(drop=True).groupby(block_keys, observed=True)["trial"]
    is_late = blocks.rank() > blocks.transform("size") / 2
    return is_late.astype(int) + 1
