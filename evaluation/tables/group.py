"""The arrays into which every analysis unpacks a trial table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task
from cpenv.tasks.steps import place_keys
from evaluation.tables import variants
from evaluation.tables.columns import ARRAYS, COLUMNS, OPTIONAL_COLUMNS

_PER_TRIAL = ("subject", "block", "trial", "stimulus", "response", *OPTIONAL_COLUMNS, *ARRAYS, "row")


@dataclass(frozen=True, eq=False)
class Group:
    """One agent's trials in one condition, ordered by subject, block and trial."""

    agent: str
    condition: str
    task: Task
    subject: np.ndarray
    block: np.ndarray
    trial: np.ndarray
    stimulus: np.ndarray
    response: np.ndarray  # NaN where missed
    state: np.ndarray | None = None
    run_length: np.ndarray | None = None
    reward: np.ndarray | None = None
    training_seed: np.ndarray | None = None
    ignored: np.ndarray | None = None
    task_values: np.ndarray | None = None
    row: np.ndarray | None = None  # each trial's position in the table that it came from

    @cached_property
    def first(self) -> np.ndarray:
        """Whether each trial begins a block."""
        return np.append(True, (self.subject[1:] != self.subject[:-1]) | (self.block[1:] != self.block[:-1]))

    @cached_property
    def follows(self) -> np.ndarray:
        """Whether each trial comes straight after the row before it."""
        return ~self.first & (np.diff(self.trial, prepend=0) == 1)

    @cached_property
    def pixel(self) -> np.ndarray:
        """The pixel of each response, or NaN."""
        return np.where(np.isnan(self.response), np.nan, self.task.screen.pixel(np.nan_to_num(self.response)))

    @cached_property
    def starts(self) -> np.ndarray:
        return np.flatnonzero(self.first)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Cut an array with an entry for each trial into blocks."""
        return np.split(values, self.starts[1:])

    def spread(self, per_block: np.ndarray) -> np.ndarray:
        """Give each trial its block's value."""
        return np.repeat(per_block, np.diff(self.starts, append=len(self.trial)))

    @cached_property
    def signals(self) -> np.ndarray:
        """A number for each block, equal where the stimuli are: labels cannot tell who saw the same."""
        numbers: dict[bytes, int] = {}
        blocks = self.split(place_keys(self.task.screen, self.stimulus))
        return np.array([numbers.setdefault(block.tobytes(), len(numbers)) for block in blocks])

    @cached_property
    def subject_number(self) -> np.ndarray:
        return self.spread(pd.factorize(self.subject[self.starts])[0])

    def select(self, rows: np.ndarray) -> Group:
        present = (name for name in _PER_TRIAL if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})

    @cached_property
    def measured(self) -> np.ndarray:
        """The responses, with NaN also where they are ignored."""
        return self.response if self.ignored is None else np.where(self.ignored, np.nan, self.response)

    def parts(self) -> list[tuple[np.ndarray | slice, Group]]:
        """The rows and the group of each task, where that differs between blocks. All share one screen."""
        if self.task_values is None:
            return [(slice(None), self)]
        each = ((label, self.task_values == label) for label in pd.unique(self.task_values))
        return [
            (rows, replace(self.select(rows), task=variants.labelled(self.task, label), task_values=None))
            for label, rows in each
        ]

    def by_part(self, compute: Callable[[Group], Any]) -> Any:
        """A number for each trial, which `compute` gives for a group of one task."""
        if self.task_values is None:
            return compute(self)
        values = np.empty(len(self.trial))
        for rows, part in self.parts():
            values[rows] = compute(part)
        return values

    def members(self) -> list[Group]:
        """The group of each training seed, or else just this one."""
        if self.training_seed is None:
            return [self]
        found = [self.select(self.training_seed == seed) for seed in np.unique(self.training_seed)]
        seen = [place_keys(self.task.screen, member.distinct_stimuli) for member in found]
        if not all(np.array_equal(stimuli, seen[0]) for stimuli in seen):
            raise ValueError(f"the training seeds of {self.agent} must all have seen the same signals")
        return found

    @property
    def distinct_stimuli(self) -> np.ndarray:
        blocks = self.split(self.stimulus)
        return np.concatenate([blocks[index] for index in np.unique(self.signals, return_index=True)[1]])

    def as_member(self, seed: int | None, n_subjects: int) -> Group:
        """As one of several training seeds, each with subjects of its own."""
        if seed is None:
            return self
        return replace(self, subject=self.subject + seed * n_subjects, training_seed=np.full(len(self.trial), seed))

    def with_responses(self, agent: str, response: np.ndarray) -> Group:
        group = replace(self, agent=agent, response=response, reward=None)
        return (
            group
            if self.state is None
            else replace(group, reward=group.by_part(lambda own: reward_of(own.task, own.response, own.state)))
        )

    def to_frame(self) -> pd.DataFrame:
        columns = {name: getattr(self, name) for name in (*COLUMNS, *OPTIONAL_COLUMNS, *ARRAYS)}
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def by_subject(groups: list[Group]) -> dict[Any, list[Group]]:
    """Each subject's share of the groups, in one pass."""
    shares: dict[Any, list[Group]] = {}
    for group in groups:
        rows_of = pd.Series(group.subject).groupby(group.subject, sort=False).indices
        for subject, rows in rows_of.items():
            shares.setdefault(subject, []).append(group.select(rows))
    return shares


def reward_of(task: Task, response: np.ndarray, state: Any) -> np.ndarray:
    return np.where(np.isnan(response - state), np.nan, task.score(response, state))
