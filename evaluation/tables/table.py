"""The trial table, and the arrays into which every analysis unpacks it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.tables import tasks, variants

FORMAT_VERSION, NEWEST_VERSION = 1, 2  # a table without the newer columns stays at the first
MAX_ROWS = 100_000_000
PEOPLE = "People"  # the agent of trials that name none
COLUMNS = ("agent", "subject", "condition", "block", "trial", "stimulus", "response")
OPTIONAL_COLUMNS = ("state", "run_length", "reward")
SEED = "training_seed"  # numbers the agents that stand under one name
IGNORED = "ignored"  # the response is neither scored nor measured, but is still the last click
TASK_VALUES = "task_values"  # how the block's task differs from its condition's
INTERLEAVED = "interleaved"  # conditions take turns within blocks
NEWER_COLUMNS = (SEED, IGNORED, TASK_VALUES, INTERLEAVED)
RESERVED = (*COLUMNS, *OPTIONAL_COLUMNS, *NEWER_COLUMNS)
_ARRAYS = (SEED, IGNORED, TASK_VALUES)
_PER_TRIAL = ("subject", "block", "trial", "stimulus", "response", *OPTIONAL_COLUMNS, *_ARRAYS, "row")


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
        return np.array([numbers.setdefault(block.tobytes(), len(numbers)) for block in self.split(self.stimulus)])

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
        group = replace(self, agent=agent, response=response, reward=None)
        return (
            group
            if self.state is None
            else replace(group, reward=group.by_part(lambda own: reward_of(own.task, own.response, own.state)))
        )

    def to_frame(self) -> pd.DataFrame:
        columns = {name: getattr(self, name) for name in (*COLUMNS, *OPTIONAL_COLUMNS, *_ARRAYS)}
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def reward_of(task: Task, response: np.ndarray, state: Any) -> np.ndarray:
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
    """A group for each agent and condition.

    Where conditions take turns, a condition's group holds whole blocks, with the other conditions' responses ignored.
    """
    if not is_interleaved(trials):
        yield from sequences(trials, task)
        return
    conditions = trials["condition"].astype(str).to_numpy()
    for whole in sequences(trials, task):
        labels = conditions[whole.row]
        for condition in pd.unique(labels):
            own = labels == condition
            group = replace(whole, condition=condition, ignored=~own if whole.ignored is None else ~own | whole.ignored)
            yield group.select(whole.spread(np.logical_or.reduceat(own, whole.starts)))


def sequences(trials: pd.DataFrame, task: tasks.TaskLike | None = None) -> Iterator[Group]:
    """`groups` in which each trial appears once: conditions that take turns are merged."""
    check(trials)
    task_of = tasks.of_table(trials, task)
    if is_interleaved(trials):
        if len(set(task_of.values())) > 1:
            raise ValueError("the condition changes from trial to trial, so it cannot choose the task: name one task")
        trials, task_of = (
            trials.assign(condition=tasks.ONLY_CONDITION),
            {tasks.ONLY_CONDITION: next(iter(task_of.values()))},
        )
    for (agent, condition), rows in trials.reset_index(drop=True).groupby(
        ["agent", "condition"], sort=False, observed=True
    ):
        keys = [rows["trial"].to_numpy(), *(pd.factorize(rows[name], sort=True)[0] for name in ("block", "subject"))]
        order = np.lexsort(keys)
        if np.all([np.diff(key[order]) == 0 for key in keys], axis=0).any():
            raise ValueError(f"{agent} in {condition} has two rows for one subject, block and trial")
        known = [name for name in (*OPTIONAL_COLUMNS, *_ARRAYS) if name in rows and rows[name].notna().any()]
        arrays = {
            name: _array(rows[name])[order] for name in ("subject", "block", "trial", "stimulus", "response", *known)
        }
        yield Group(str(agent), str(condition), task_of[str(condition)], row=rows.index.to_numpy()[order], **arrays)


def _array(column: pd.Series) -> np.ndarray:
    if column.name in ("subject", "block", "trial", TASK_VALUES):
        return column.to_numpy()
    numbers = column.to_numpy(float, na_value=np.nan)
    return numbers == 1 if column.name == IGNORED else numbers


def is_interleaved(trials: Any) -> bool:
    return isinstance(trials, pd.DataFrame) and INTERLEAVED in trials and bool(trials[INTERLEAVED].eq(True).any())


def by_task(trials: pd.DataFrame, task_of: tasks.Tasks) -> Iterator[tuple[str, Task, np.ndarray]]:
    """Each task of the table, with its name and a mask of its rows."""
    conditions = trials["condition"].astype(str)
    for condition in conditions.unique():
        rows = (conditions == condition).to_numpy()
        if TASK_VALUES not in trials:
            yield condition, task_of[condition], rows
            continue
        for label in trials[TASK_VALUES][rows].unique():
            yield (
                f"{condition}, {label}",
                variants.labelled(task_of[condition], label),
                rows & (trials[TASK_VALUES] == label).to_numpy(),
            )


def relabelled(found: pd.DataFrame, parts: list[Group], trials: pd.DataFrame) -> pd.DataFrame:
    """`found`, which has a row for each trial of `parts`, with the conditions that `sequences` had merged."""
    if not is_interleaved(trials):
        return found
    conditions = np.concatenate([trials["condition"].astype(str).to_numpy()[part.row] for part in parts])
    return stamped(found.assign(condition=conditions, **{INTERLEAVED: True}), dict.fromkeys(conditions, parts[0].task))


def from_groups(parts: list[Group]) -> pd.DataFrame:
    trials = pd.concat([group.to_frame() for group in parts], ignore_index=True)
    return stamped(trials, {group.condition: group.task for group in parts})


def stamped(trials: pd.DataFrame, task_of: tasks.Tasks) -> pd.DataFrame:
    """Record the tasks in the table, where analyses find them and Parquet keeps them."""
    trials.attrs = {
        "format_version": NEWEST_VERSION if any(name in trials for name in NEWER_COLUMNS) else FORMAT_VERSION,
        "tasks": tasks.to_json(task_of),
    }
    return trials
