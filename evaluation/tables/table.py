"""The trial table: its checks, and its way to groups and back."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.tables import tasks, variants
from evaluation.tables.columns import (
    ARRAYS,
    COLUMNS,
    IGNORED,
    INTERLEAVED,
    NEWER_COLUMNS,
    OPTIONAL_COLUMNS,
    TASK_VALUES,
)
from evaluation.tables.group import Group

FORMAT_VERSION, NEWEST_VERSION = 1, 2  # a table without the newer columns stays at the first
MAX_ROWS = 100_000_000
PEOPLE = "People"  # the agent of trials that name none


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
        known = [name for name in (*OPTIONAL_COLUMNS, *ARRAYS) if name in rows and rows[name].notna().any()]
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
