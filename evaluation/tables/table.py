"""The trial table, and the arrays into which every analysis unpacks it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.tables import tasks

FORMAT_VERSION = 1
MAX_ROWS = 100_000_000
PEOPLE = "People"  # the agent of trials that name none
COLUMNS = ("agent", "subject", "condition", "block", "trial", "stimulus", "response")
OPTIONAL_COLUMNS = ("state", "run_length", "reward")
SEED = "training_seed"  # numbers the agents that stand under one name
_PER_TRIAL = ("subject", "block", "trial", "stimulus", "response", *OPTIONAL_COLUMNS, SEED)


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
        return np.array([numbers.setdefault(block.tobytes(), len(numbers)) for block in self.split(self.stimulus)])

    @cached_property
    def subject_number(self) -> np.ndarray:
        return self.spread(pd.factorize(self.subject[self.starts])[0])

    def select(self, rows: np.ndarray) -> Group:
        present = (name for name in _PER_TRIAL if getattr(self, name) is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in present})

    def members(self) -> list[Group]:
        """The group of each training seed, or else just this one."""
        if self.training_seed is None:
            return [self]
        found = [self.select(self.training_seed == seed) for seed in np.unique(self.training_seed)]
        if not all(np.array_equal(own.distinct_stimuli, found[0].distinct_stimuli) for own in found):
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
        reward = None if self.state is None else reward_of(self.task, response, self.state)
        return replace(self, agent=agent, response=response, reward=reward)

    def to_frame(self) -> pd.DataFrame:
        columns = {name: getattr(self, name) for name in (*COLUMNS, *OPTIONAL_COLUMNS, SEED)}
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def reward_of(task: Task, response: np.ndarray, state: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(response - state), np.nan, task.score(response, state))


def check(trials: Any) -> None:
    if not isinstance(trials, pd.DataFrame):
        raise TypeError(f"trials must be a data frame, from simulate or read_trials, not a {type(trials).__name__}")
    if missing := [name for name in COLUMNS if name not in trials]:
        raise ValueError(f"the trial table lacks the columns {missing}: read_trials can map or supply them")
    if trials.empty:
        raise ValueError("the trial table is empty")
    for name in COLUMNS[:-1]:
        if trials[name].isna().any():
            raise ValueError(f"the trial table's {name} is missing in row {trials[name].isna().idxmax()}")


def groups(trials: pd.DataFrame, task: tasks.TaskLike | None = None) -> Iterator[Group]:
    check(trials)
    task_of = tasks.of_table(trials, task)
    for (agent, condition), rows in trials.groupby(["agent", "condition"], sort=False, observed=True):
        keys = [rows["trial"].to_numpy(), *(pd.factorize(rows[name], sort=True)[0] for name in ("block", "subject"))]
        order = np.lexsort(keys)
        if np.all([np.diff(key[order]) == 0 for key in keys], axis=0).any():
            raise ValueError(f"{agent} in {condition} has two rows for one subject, block and trial")
        labels = {name: rows[name].to_numpy()[order] for name in ("subject", "block", "trial")}
        numbers = {
            name: rows[name].to_numpy(float, na_value=np.nan)[order]
            for name in ("stimulus", "response", *OPTIONAL_COLUMNS, SEED)
            if name in COLUMNS or (name in rows and rows[name].notna().any())
        }
        yield Group(str(agent), str(condition), task_of[str(condition)], **labels, **numbers)


def from_groups(parts: list[Group]) -> pd.DataFrame:
    trials = pd.concat([group.to_frame() for group in parts], ignore_index=True)
    return stamped(trials, {group.condition: group.task for group in parts})


def stamped(trials: pd.DataFrame, task_of: tasks.Tasks) -> pd.DataFrame:
    """Record the tasks in the table, where analyses find them and Parquet keeps them."""
    trials.attrs = {"format_version": FORMAT_VERSION, "tasks": tasks.to_json(task_of)}
    return trials
