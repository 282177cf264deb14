"""Agents on signals, as rows of the trial table."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from agents import Agent
from cpenv import Task, TaskMix
from cpenv.tasks.mix import EPISODE_TRIALS
from evaluation.benchmark.design import DEFAULT_TRIALS, Design, Run, subject_seed
from evaluation.benchmark.design import draw_signal as draw_signal
from evaluation.benchmark.entrants import build, each, named
from evaluation.benchmark.playing import respond
from evaluation.running.jobs import Runner
from evaluation.tables import table, tasks
from evaluation.tables.group import Group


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
