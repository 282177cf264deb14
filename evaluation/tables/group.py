"""The arrays into which every analysis unpacks a trial table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.rewards import Referee, Track
from cpenv import Task
from cpenv.tasks.steps import place_keys
from evaluation.tables import variants
from evaluation.tables.columns import COLUMNS, NEWER_ARRAYS, OPTIONAL_COLUMNS, SESSION, TRACK_COLUMNS

_PER_TRIAL = ("subject", "block", "trial", "stimulus", "response", *OPTIONAL_COLUMNS, *NEWER_ARRAYS, SESSION, "row")


class GroupPart(NamedTuple):
    """Those of a group's trials that have one task."""

    rows: np.ndarray | slice  # picks them from the whole group's arrays
    group: Group


@dataclass(frozen=True, eq=False)
class Group:
    """One agent's trials in one condition, ordered by subject, block and trial.

    Each array is the trial table's column of that name, or None if the table has no values in it.
    """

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
    session: np.ndarray | None = None
    row: np.ndarray | None = None  # each trial's position in the table that it came from
    track: Track = Track.STIMULI  # of the agent
    inputs: dict[str, np.ndarray] = field(default_factory=dict)  # the further columns that some model reads

    @cached_property
    def first(self) -> np.ndarray:
        """Whether each trial begins a block."""
        new_subject = self.subject[1:] != self.subject[:-1]
        new_block = self.block[1:] != self.block[:-1]
        return np.append(True, new_subject | new_block)

    @cached_property
    def follows(self) -> np.ndarray:
        """Whether each trial comes straight after the row before it."""
        counts_on = np.diff(self.trial, prepend=0) == 1
        return ~self.first & counts_on

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each block's first trial."""
        return np.flatnonzero(self.first)

    @cached_property
    def pixel(self) -> np.ndarray:
        """The pixel of each response, or NaN."""
        pixel = self.task.screen.pixel(np.nan_to_num(self.response))
        return np.where(np.isnan(self.response), np.nan, pixel)

    @cached_property
    def measured(self) -> np.ndarray:
        """The responses, with NaN also where they are ignored."""
        if self.ignored is None:
            return self.response
        return np.where(self.ignored, np.nan, self.response)

    @cached_property
    def subject_number(self) -> np.ndarray:
        """Each trial's subject, numbered from 0 in order of appearance."""
        number_of_block, _ = pd.factorize(self.subject[self.starts])
        return self.spread(number_of_block)

    @cached_property
    def signals(self) -> np.ndarray:
        """A number for each block, equal where the stimuli are: labels cannot tell who saw the same."""
        number_of_signal: dict[bytes, int] = {}
        numbers = []
        for places in self.split(place_keys(self.task.screen, self.stimulus)):
            signal = places.tobytes()
            if signal not in number_of_signal:
                number_of_signal[signal] = len(number_of_signal)
            numbers.append(number_of_signal[signal])
        return np.array(numbers)

    @property
    def first_showings(self) -> np.ndarray:
        """For each signal, the position among the blocks of the first that shows it."""
        _, positions = np.unique(self.signals, return_index=True)
        return positions

    @property
    def distinct_stimuli(self) -> np.ndarray:
        """The stimuli of each signal once, end to end."""
        blocks = self.split(self.stimulus)
        return np.concatenate([blocks[position] for position in self.first_showings])

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Cut an array with an entry for each trial into blocks."""
        return np.split(values, self.starts[1:])

    def referee(self) -> Referee | None:
        """For a group of one task. None if the state is unknown."""
        return None if self.state is None else Referee(self.task, self.split(self.state))

    def spread(self, per_block: np.ndarray) -> np.ndarray:
        """Give each trial its block's value."""
        block_lengths = np.diff(self.starts, append=len(self.trial))
        return np.repeat(per_block, block_lengths)

    def select(self, rows: np.ndarray) -> Group:
        """The group of the trials that a mask, or an array of positions, picks."""
        selected = {}
        for name in _PER_TRIAL:
            array = getattr(self, name)
            if array is not None:
                selected[name] = array[rows]
        inputs = {name: array[rows] for name, array in self.inputs.items()}
        return replace(self, inputs=inputs, **selected)

    def scoring_only(self, wanted: np.ndarray) -> Group:
        """The blocks that have a `wanted` trial, with every other response ignored."""
        ignored = ~wanted
        if self.ignored is not None:
            ignored |= self.ignored
        block_is_wanted = np.logical_or.reduceat(wanted, self.starts)
        return replace(self, ignored=ignored).select(self.spread(block_is_wanted))

    def parts(self) -> list[GroupPart]:
        """A part for each task, where that differs between blocks. All share one screen."""
        if self.task_values is None:
            return [GroupPart(slice(None), self)]
        parts = []
        for label in pd.unique(self.task_values):
            rows = self.task_values == label
            task = variants.labelled(self.task, label)
            group = replace(self.select(rows), task=task, task_values=None)
            parts.append(GroupPart(rows, group))
        return parts

    def by_part(self, compute: Callable[[Group], np.ndarray]) -> np.ndarray:
        """A number for each trial, which `compute` gives for a group of one task."""
        if self.task_values is None:
            return compute(self)
        per_trial = np.empty(len(self.trial))
        for part in self.parts():
            per_trial[part.rows] = compute(part.group)
        return per_trial

    def members(self) -> list[Group]:
        """The group of each training seed, or else just this one."""
        if self.training_seed is None:
            return [self]
        members = [self.select(self.training_seed == seed) for seed in np.unique(self.training_seed)]
        seen = [place_keys(self.task.screen, member.distinct_stimuli) for member in members]
        if not all(np.array_equal(stimuli, seen[0]) for stimuli in seen):
            raise ValueError(f"the training seeds of {self.agent} must all have seen the same signals")
        return members

    def as_member(self, seed: int | None, n_subjects: int) -> Group:
        """As one of several training seeds, each with subjects of its own."""
        if seed is None:
            return self
        subject = self.subject + seed * n_subjects
        return replace(self, subject=subject, training_seed=np.full(len(self.trial), seed))

    def with_responses(self, agent: str, response: np.ndarray) -> Group:
        """The same trials as another agent answered them, with its rewards if the state is known."""
        group = replace(self, agent=agent, response=response, reward=None)
        if self.state is None:
            return group
        return replace(group, reward=group.by_part(_rewards))

    def to_frame(self) -> pd.DataFrame:
        """The group's rows of a trial table, without the record of its task."""
        columns = {name: getattr(self, name) for name in (*COLUMNS, *OPTIONAL_COLUMNS, *NEWER_ARRAYS, SESSION)}
        for name, flag in track_columns(self.track).items():
            if flag:  # only then, so that earlier releases can open every other table
                columns[name] = flag
        return pd.DataFrame({name: column for name, column in columns.items() if column is not None})


def track_columns(track: Track) -> dict[str, bool]:
    """The track, as any table shows it."""
    return dict(zip(TRACK_COLUMNS, (track.sees_reward, track.sees_state), strict=True))


def by_subject(groups: list[Group]) -> dict[Any, list[Group]]:
    """Each subject's share of the groups, in one pass."""
    shares: dict[Any, list[Group]] = {}
    for group in groups:
        subjects = pd.Series(group.subject)
        rows_of_subject = subjects.groupby(group.subject, sort=False).indices
        for subject, rows in rows_of_subject.items():
            shares.setdefault(subject, []).append(group.select(rows))
    return shares


def reward_of(task: Task, response: np.ndarray, state: np.ndarray) -> np.ndarray:
    """The reward for each response, or NaN where it or the state is missing."""
    unknown = np.isnan(response - state)
    return np.where(unknown, np.nan, task.score(response, state))


def _rewards(group: Group) -> np.ndarray:
    assert group.state is not None
    return reward_of(group.task, group.response, group.state)
