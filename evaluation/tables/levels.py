"""The levels of `by`: the sessions, conditions or other labels of trials that get parameters of their own."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv.utils.limits import one_of
from evaluation.tables.group import Group
from evaluation.tables.table import is_interleaved

BY = "by"  # the column of a table of fits that names the column of its levels
BLOCK_HALF = "block_half"  # needs no column: 1 in the first half of each block, and 2 in the second
MAX_LEVELS = 24
_N_NAMED = 5


class Level(NamedTuple):
    column: str
    label: Hashable

    def columns(self) -> dict[str, Hashable]:
        """In a table of fits."""
        return {BY: self.column, self.column: self.label}

    def __str__(self) -> str:
        return f"{self.column} {self.label}"


@dataclass(frozen=True)
class Levels:
    """The level of each row of a trial table."""

    column: str
    labels: list[Hashable]  # in sorted order
    of_row: np.ndarray  # a position in `labels`, or -1 where the row has none

    def level(self, position: int) -> Level:
        return Level(self.column, self.labels[position])

    def at(self, groups: list[Group], level: int) -> list[Group]:
        """The blocks in which the level comes up, with every response of another level ignored.

        So where the level changes within a block, a model still sees all its stimuli and clicks.
        """
        scored = []
        for group in groups:
            in_level = self.of_row[group.row] == level
            if in_level.any():
                scored.append(group.scoring_only(in_level))
        return scored


def levels_in(trials: pd.DataFrame, column: str) -> Levels:
    """Whatever their number."""
    of_row, labels = pd.factorize(_labels(trials, column), sort=True)
    return Levels(column, [tidy_label(label) for label in labels.tolist()], of_row)


def levels_to_fit(trials: pd.DataFrame, column: str) -> Levels:
    """`levels_in`, unless they are too few or too many."""
    levels = levels_in(trials, column)
    n_levels = len(levels.labels)
    if not 2 <= n_levels <= MAX_LEVELS:
        raise ValueError(f"by needs a column with 2 to {MAX_LEVELS} levels, but {column} has {n_levels:,}")
    return levels


def unlabelled(trials: pd.DataFrame, levels: Levels) -> list[str]:
    """A warning, if some responses belong to no level."""
    is_lost = (levels.of_row < 0) & trials["response"].notna().to_numpy()
    if not is_lost.any():
        return []
    subjects = trials["subject"][is_lost].unique().tolist()
    return [f"{is_lost.sum():,} responses have no {levels.column}, and are not scored: those of {naming(subjects)}"]


def naming(subjects: list[Hashable]) -> str:
    """Such as "subject 3", or "12 subjects (3, 7, 8, 11, 20, ...)"."""
    if len(subjects) == 1:
        return f"subject {subjects[0]}"
    names = [str(subject) for subject in subjects[:_N_NAMED]]
    if len(subjects) > _N_NAMED:
        names.append("...")
    return f"{len(subjects):,} subjects ({', '.join(names)})"


def tidy_label(label: Hashable) -> Hashable:
    """One missing cell turns a column of whole numbers into floats, but session 1.0 is still session 1."""
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label


def blank_as_missing(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    blanks = [cell for cell in column.unique() if isinstance(cell, str) and not cell.strip()]
    return column.mask(column.isin(blanks))


def _labels(trials: pd.DataFrame, column: str) -> pd.Series:
    if column == BLOCK_HALF and column not in trials:
        return _block_halves(trials)
    one_of("column for by", column, [*map(str, trials.columns), BLOCK_HALF])
    return blank_as_missing(trials[column])


def _block_halves(trials: pd.DataFrame) -> pd.Series:
    block_keys = ["agent", "subject", "block"]
    if not is_interleaved(trials):
        block_keys.append("condition")
    blocks = trials.reset_index(drop=True).groupby(block_keys, observed=True)["trial"]
    is_late = blocks.rank() > blocks.transform("size") / 2
    return is_late.astype(int) + 1
