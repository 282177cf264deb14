"""The trial table: its checks, and its way to groups and back."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import is_bool_dtype

from agents.rewards import Track
from cpenv import Task
from cpenv.utils.blame import callers_stacklevel
from evaluation.tables import tasks, variants
from evaluation.tables.columns import (
    COLUMNS,
    IGNORED,
    INTERLEAVED,
    NEWER_ARRAYS,
    NEWER_COLUMNS,
    OPTIONAL_COLUMNS,
    SESSION,
    TASK_VALUES,
    TRACK_COLUMNS,
)
from evaluation.tables.group import Group

FORMAT_VERSION = 1  # of a table without the newer columns, which every release can open
NEWEST_VERSION = 3
MAX_ROWS = 100_000_000
PEOPLE = "People"  # the agent of trials that name none


class TaskRows(NamedTuple):
    """Those of a table's rows that have one task."""

    name: str  # the condition, and the task's changes if it has any
    task: Task
    mask: np.ndarray


def check(trials: object) -> None:
    """Refuse what is not a trial table. Of the columns that each must have, only the response may have gaps."""
    if not isinstance(trials, pd.DataFrame):
        raise TypeError(f"trials must be a data frame, from simulate or read_trials, not a {type(trials).__name__}")
    absent = [name for name in COLUMNS if name not in trials]
    if absent:
        raise ValueError(f"the trial table lacks the columns {absent}: read_trials can map or supply them")
    if trials.empty:
        raise ValueError("the trial table is empty")
    for name in COLUMNS:
        if name == "response":
            continue
        is_missing = trials[name].isna()
        if is_missing.any():
            raise ValueError(f"the trial table's {name} is missing in row {is_missing.idxmax()}")


def is_interleaved(trials: object) -> bool:
    """Whether this is a table whose conditions take turns within blocks."""
    if not isinstance(trials, pd.DataFrame) or INTERLEAVED not in trials:
        return False
    return bool(trials[INTERLEAVED].eq(True).any())


def groups(trials: pd.DataFrame, task: tasks.TaskLike | None = None) -> Iterator[Group]:
    """A group for each agent and condition.

    Where conditions take turns, a condition's group holds whole blocks, with the other conditions' responses ignored.
    """
    if not is_interleaved(trials):
        yield from sequences(trials, task)
        return
    conditions_in_table = _conditions(trials)
    for merged in sequences(trials, task):
        conditions = conditions_in_table[merged.row]
        for condition in pd.unique(conditions):
            yield replace(merged.scoring_only(conditions == condition), condition=condition)


def sequences(trials: pd.DataFrame, task: tasks.TaskLike | None = None) -> Iterator[Group]:
    """`groups` in which each trial appears once: conditions that take turns are merged."""
    check(trials)
    task_of = tasks.of_table(trials, task)
    if is_interleaved(trials):
        distinct_tasks = set(task_of.values())
        if len(distinct_tasks) > 1:
            raise ValueError("the condition changes from trial to trial, so it cannot choose the task: name one task")
        trials = trials.assign(condition=tasks.ONLY_CONDITION)
        task_of = {tasks.ONLY_CONDITION: distinct_tasks.pop()}
    by_position = trials.reset_index(drop=True)
    for (agent, condition), rows in by_position.groupby(["agent", "condition"], sort=False, observed=True):
        group = _as_group(rows, str(agent), str(condition), task_of[str(condition)])
        _warn_of_gaps(group)
        yield group


def _warn_of_gaps(group: Group) -> None:
    """The words are always the same, so that they are shown once however many groups and analyses meet a gap."""
    if np.all(group.first | group.follows):
        return
    warnings.warn(
        "the trial numbers skip within a block. Empirical run-lengths count only the rows that are there, and models "
        "see only their stimuli, which biases curves and fits. Keep each missed or unwanted trial as a row, with its "
        "stimulus and an empty response (NaN), or use --ignore-responses (ignore_responses=) in place of a filter",
        stacklevel=callers_stacklevel(),
    )


def _as_group(rows: pd.DataFrame, agent: str, condition: str, task: Task) -> Group:
    subject_rank, _ = pd.factorize(rows["subject"], sort=True)
    block_rank, _ = pd.factorize(rows["block"], sort=True)
    sort_keys = [rows["trial"].to_numpy(), block_rank, subject_rank]  # lexsort goes by the last key first
    order = np.lexsort(sort_keys)
    same_as_previous = [np.diff(key[order]) == 0 for key in sort_keys]
    if np.all(same_as_previous, axis=0).any():
        raise ValueError(f"{agent} in {condition} has two rows for one subject, block and trial")

    names = ["subject", "block", "trial", "stimulus", "response"]
    for name in (*OPTIONAL_COLUMNS, *NEWER_ARRAYS, SESSION):
        if name in rows and rows[name].notna().any():
            names.append(name)
    arrays: dict[str, Any] = {name: _as_array(rows[name])[order] for name in names}
    return Group(agent, condition, task, row=rows.index.to_numpy()[order], track=_track(rows, agent), **arrays)


def _track(rows: pd.DataFrame, agent: str) -> Track:
    """A flag that is missing, as where tables were joined, is false."""
    flags = dict.fromkeys(TRACK_COLUMNS, False)
    for name in TRACK_COLUMNS:
        if name not in rows:
            continue
        if agent == PEOPLE and not is_bool_dtype(rows[name]):  # a lab's own column, which is kept as text or numbers
            continue
        is_set = rows[name].to_numpy(float, na_value=np.nan) == 1
        if is_set.any() and not is_set.all():
            raise ValueError(f"{name} holds for only some trials of {agent}: give each track's a name of its own")
        flags[name] = bool(is_set.any())
    return Track.of(**flags)


def _as_array(column: pd.Series) -> np.ndarray:
    """Labels and counters stay as they are, the flag becomes bools, and all else floats."""
    if column.name in ("subject", "block", "trial", SESSION):
        return column.to_numpy()
    if column.name == TASK_VALUES:
        return variants.filled(column).to_numpy()
    numbers = column.to_numpy(float, na_value=np.nan)
    if column.name == IGNORED:
        return numbers == 1
    return numbers


def by_task(trials: pd.DataFrame, task_of: tasks.Tasks) -> Iterator[TaskRows]:
    """The rows of each condition, or of each variant of its task where the table has any."""
    conditions = trials["condition"].astype(str)
    for condition in conditions.unique():
        in_condition = (conditions == condition).to_numpy()
        if TASK_VALUES not in trials:
            yield TaskRows(condition, task_of[condition], in_condition)
            continue
        labels = variants.filled(trials[TASK_VALUES])
        for label in labels[in_condition].unique():
            variant = variants.labelled(task_of[condition], label)
            has_label = (labels == label).to_numpy()
            yield TaskRows(variants.title(condition, label), variant, in_condition & has_label)


def from_groups(parts: list[Group]) -> pd.DataFrame:
    """One trial table, with its tasks, of the groups in turn."""
    trials = pd.concat([group.to_frame() for group in parts], ignore_index=True)
    for name in TRACK_COLUMNS:
        if name in trials:
            trials[name] = trials[name].eq(True)  # it is missing for the groups that lack it
    return stamped(trials, {group.condition: group.task for group in parts})


def relabelled(derived: pd.DataFrame, parts: list[Group], trials: pd.DataFrame) -> pd.DataFrame:
    """`derived`, which has a row for each trial of `parts`, with the conditions of `trials` that `sequences` merged."""
    if not is_interleaved(trials):
        return derived
    conditions_in_table = _conditions(trials)
    conditions = np.concatenate([conditions_in_table[part.row] for part in parts])
    labelled = derived.assign(condition=conditions)
    labelled[INTERLEAVED] = True
    return stamped(labelled, dict.fromkeys(conditions, parts[0].task))


def stamped(trials: pd.DataFrame, task_of: tasks.Tasks) -> pd.DataFrame:
    """Record the tasks in the table itself, where analyses find them and Parquet keeps them."""
    trials.attrs = {"format_version": _oldest_version(trials), "tasks": tasks.to_json(task_of)}
    return trials


def _oldest_version(trials: pd.DataFrame) -> int:
    """Of the format that can hold the table, so that as many releases as possible open it."""
    has_tracks = any(name in trials and is_bool_dtype(trials[name]) for name in TRACK_COLUMNS)
    if has_tracks or SESSION in trials:
        return 3
    return 2 if any(name in trials for name in NEWER_COLUMNS) else FORMAT_VERSION


def _conditions(trials: pd.DataFrame) -> np.ndarray:
    return trials["condition"].astype(str).to_numpy()
