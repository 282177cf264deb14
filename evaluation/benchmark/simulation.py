"""Agents on signals, as rows of the trial table."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from agents import Agent
from cpenv import Signal, Task, TaskMix
from cpenv.tasks.mix import EPISODE_TRIALS
from cpenv.utils.limits import MAX_TRIALS, whole
from evaluation.benchmark.entrants import build, each, named
from evaluation.benchmark.playing import respond, respond_as_subjects
from evaluation.running.jobs import Runner
from evaluation.tables import table, tasks
from evaluation.tables.group import Group

MAX_SIGNALS = 10_000_000
DEFAULT_TRIALS = 1000
_SIGNALS, _SUBJECTS = 0, 1  # the two random streams of a seed


@dataclass(frozen=True)
class Design:
    n_signals: int = 20
    n_subjects: int = 26
    n_trials: int = DEFAULT_TRIALS
    seed: int = 0
    mix_trials: int | None = None  # in place of `n_trials`, for a mix

    def __post_init__(self) -> None:
        whole("n_signals", self.n_signals, 1, MAX_SIGNALS)
        whole("n_trials", self.n_trials, 1, MAX_TRIALS)
        whole("n_subjects * n_trials", whole("n_subjects", self.n_subjects) * self.n_trials, 1, MAX_TRIALS)
        whole("seed", self.seed, 0)

    def on(self, task: object) -> "Design":
        return replace(self, n_trials=self.mix_trials) if self.mix_trials and isinstance(task, TaskMix) else self


@dataclass(frozen=True)
class Run:
    """One agent on some of one condition's signals."""

    name: str
    agent: Any  # a spec or an instance
    condition: str
    task: Task
    design: Design
    blocks: range
    believed: Task | None = None  # the task given to a spec, if not the true one
    training_seed: int | None = None  # its number among the agents under this name
    keep_trials: bool = False  # in a benchmark, beside their sums

    def signals(self) -> Group:
        """The trials of subject 0, yet without responses."""
        drawn = [draw_signal(self.task, self.condition, block, self.design) for block in self.blocks]
        hidden = {name: np.concatenate([getattr(own, name) for own in drawn]) for name in ("state", "run_length")}
        stimulus, n_trials = np.concatenate([own.stimulus for own in drawn]).astype(float), self.design.n_trials
        return Group(
            self.name,
            self.condition,
            self.task,
            subject=np.zeros(len(stimulus), int),
            block=np.repeat(self.blocks, n_trials),
            trial=np.tile(np.arange(n_trials), len(drawn)),
            stimulus=stimulus,
            response=np.full(len(stimulus), np.nan),
            **hidden,
        )

    def clicks(self, signals: Group) -> np.ndarray:
        """A row for each subject, or one for them all if the agent is deterministic."""
        agent = build(self.agent, self.believed or self.task)
        stimuli = signals.split(signals.stimulus.astype(np.float32))
        return respond_as_subjects(agent, self.name, stimuli, self.seeds_of, self.design.n_subjects, self.task)

    def seeds_of(self, subject: int) -> list[int]:
        return [subject_seed(self.design.seed, self.condition, block, subject) for block in self.blocks]

    def play(self) -> Group:
        signals = self.signals()
        return answered(signals, self.clicks(signals), self.design.n_subjects).as_member(
            self.training_seed, self.design.n_subjects
        )


def answered(signals: Group, clicks: np.ndarray, n_subjects: int) -> Group:
    """The trials of subjects who all saw `signals`, and made these rows of clicks, or this one row."""
    n_rows = len(signals.trial)
    everyone = signals if n_subjects == 1 else signals.select(np.tile(np.arange(n_rows), n_subjects))
    response = np.broadcast_to(clicks, (n_subjects, n_rows)).ravel()
    return replace(everyone, subject=np.repeat(np.arange(n_subjects), n_rows)).with_responses(signals.agent, response)


def simulate(
    agents: Iterable[Any] | Mapping[str, Any] | str,
    conditions: Iterable[str] | Mapping[str, Task] | None = None,
    n_signals: int = 20,
    n_subjects: int = 26,
    n_trials: int | None = None,
    seed: int = 0,
    *,
    task: tasks.TaskLike | None = None,
    jobs: int = 1,
) -> pd.DataFrame:
    """Run agents on shared signals, and return their trial table. One that fails is left out, with a warning.

    Args:
        agents: Specs, classes or instances; a mapping names them. A spec or a class is built for each
            condition's task, while an instance keeps its own. A list under one name holds its training seeds.
        conditions: Which of the task's conditions to run, or a mapping from names to tasks.
        n_signals: Signals in each condition.
        n_subjects: How often each agent plays each signal.
        n_trials: Trials in each signal: 1,000 by default. On a mix, `cpenv bench` and the environments play 200.
        seed: Fixes every random number.
        task: A task, a mapping of them by condition, a preset's name or a file. The default is the snowball.
        jobs: Worker processes, or -1 for one on each core.

    >>> trials = simulate(["Follow"], ["HD"], n_signals=2, n_subjects=1, n_trials=100)
    >>> len(trials), list(trials.columns[:5])
    (200, ['agent', 'subject', 'condition', 'block', 'trial'])
    """
    task_of = tasks.resolve(conditions) if isinstance(conditions, Mapping) else tasks.resolve(task, conditions)
    if n_trials is None:
        n_trials = DEFAULT_TRIALS
        _warn_of_long_episodes(task_of)
    design, entrants = Design(n_signals, n_subjects, n_trials, seed), named(agents, task_of)
    if (n_rows := len(each(entrants)) * len(task_of) * n_signals * n_subjects * n_trials) > table.MAX_ROWS:
        raise ValueError(f"a table holds up to {table.MAX_ROWS:,} trials, not {n_rows:,}: use `cpenv bench`")
    runs = [
        Run(name, agent, condition, own_task, design, range(n_signals), training_seed=number)
        for name, agent, number in each(entrants)
        for condition, own_task in task_of.items()
    ]
    results, failures = Runner(jobs).map_by_owner(Run.play, runs, "simulate", lambda run: run.name)
    for message in failures.values():
        warnings.warn(message, stacklevel=2)
    return table.from_groups([group for _, group in results])


def _warn_of_long_episodes(task_of: tasks.Tasks) -> None:
    """In a mix the score depends on the length, since an agent has to find out which task it is in."""
    mixes = [condition for condition, task in task_of.items() if isinstance(task, TaskMix)]
    if mixes:
        warnings.warn(
            f"simulate plays {DEFAULT_TRIALS:,} trials to a signal, but on a mix of tasks (condition {mixes[0]}) "
            f"`cpenv bench` and the Mixed environments play {EPISODE_TRIALS}, so the shares will differ. Pass "
            f"n_trials={EPISODE_TRIALS} to match them, or n_trials={DEFAULT_TRIALS} to keep this length",
            stacklevel=3,
        )


def replay(
    trials: pd.DataFrame,
    agents: Iterable[Any] | Mapping[str, Any] | str,
    task: tasks.TaskLike | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """A trial table in which each agent stands in for every subject, on the same stimuli.

    Args:
        trials: The trials of one agent, or of people.
        agents: As for `simulate`.
        task: Its task, if not the one that the table remembers.
        seed: Fixes the agents' random numbers.
    """
    if trials["agent"].nunique() > 1:
        raise ValueError("replay needs the trials of one agent, but this table has several: select one")
    groups = list(table.sequences(trials, task))
    entrants = named(agents, {group.condition: group.task for group in groups})
    groups = [replace(group, training_seed=None) for group in groups]
    if any(number is not None for _, _, number in each(entrants)):
        raise ValueError("replay takes one agent for each name, and not a list of training seeds")
    played = [
        stand_in(group, name, partial(build, agent), seed) for name, agent in entrants.items() for group in groups
    ]
    return table.relabelled(table.from_groups(played), played, trials)


def stand_in(group: Group, name: str, agent_for: Callable[[Task], Agent], seed: int, n_repeats: int = 1) -> Group:
    """An agent on the group's stimuli, `n_repeats` times for each subject. It misses where they missed."""
    agent_for = cache(agent_for)
    if n_repeats > 1 and agent_for(group.parts()[0][1].task).stochastic:
        n_rows, numbers = len(group.trial), group.subject_number
        subjects = (numbers + (numbers.max() + 1) * np.arange(n_repeats)[:, None]).ravel()
        group = replace(group.select(np.tile(np.arange(n_rows), n_repeats)), subject=subjects)
    clicks, numbers = np.empty(len(group.trial)), group.first.cumsum() - 1
    for rows, part in group.parts():
        seeds = [subject_seed(seed, group.condition, int(block), 0) for block in numbers[rows][part.starts]]
        clicks[rows] = respond(agent_for(part.task), name, part.split(part.stimulus), seeds, part.task)
    return group.with_responses(name, np.where(np.isnan(group.response), np.nan, clicks))


def draw_signal(task: Task, condition: str, block: int, design: Design) -> Signal:
    return task.sample(design.n_trials, np.random.default_rng(_stream(design.seed, _SIGNALS, condition, block)))


def subject_seed(seed: int, condition: str, block: int, subject: int) -> int:
    return int(_stream(seed, _SUBJECTS, condition, block, subject).generate_state(1, np.uint64)[0])


def _stream(seed: int, kind: int, condition: str, *numbers: int) -> np.random.SeedSequence:
    """Keyed by name and not by position, so that a result does not depend on what else is in the run."""
    return np.random.SeedSequence(seed, spawn_key=(kind, zlib.crc32(condition.encode()), *numbers))
