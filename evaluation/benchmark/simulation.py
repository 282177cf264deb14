"""Agents on signals, as rows of the trial table."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from agents import Agent, ModelAgent
from agents.base import track_of
from agents.engine.model_agent import respond_to_inputs
from cpenv import Task, TaskMix
from cpenv.tasks.mix import EPISODE_TRIALS
from cpenv.tasks.presets import EXPERIMENT_OF, PEOPLE_PRESET
from evaluation.benchmark.design import DEFAULT_TRIALS, Design, Run, repeated, subject_seed
from evaluation.benchmark.entrants import AgentLike, build, each, input_names, named
from evaluation.benchmark.playing import respond
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.threads import limited_threads
from evaluation.tables import table, tasks
from evaluation.tables.group import Group
from evaluation.tables.inputs import inputs_of, with_inputs

_SIMULATING = Activity(stored_as="simulate", shown_as="Simulating the agents")


def simulate(
    agents: Iterable[AgentLike] | Mapping[str, AgentLike] | str,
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
        agents: Specs, instances, or classes and functions that take the task and give an agent; a mapping names them.
            An instance keeps its own task, and the others are built for each condition's. A list under one name holds
            its training seeds.
        conditions: Which of the task's conditions to run: all by default. Or a mapping from names to tasks, in which
            case `task` is not read.
        n_signals: Signals in each condition.
        n_subjects: How often each agent plays each signal.
        n_trials: Trials in each signal: 1,000 by default, and for the task "people" as many as in each experiment's
            blocks. On a mix, `cpenv bench` and the environments play 200.
        seed: Fixes the signals and the agents' random numbers, whoever else is in the run.
        task: A task, a mapping of them by condition, a preset's name or a file. The default is the snowball.
        jobs: Worker processes, or -1 for one on each core.

    Returns:
        A row for each agent, condition, subject, signal and trial. The table remembers its tasks in `attrs`.

        - `agent`: The agent's key in the mapping, or else its spec or its own name.
        - `subject`: Numbered from 0. Each training seed has subjects of its own.
        - `condition`: Its name, which is "all" for a task without conditions.
        - `block`, `trial`: The number of the signal, and of the trial within it, both from 0.
        - `stimulus`: What the agent saw, in task units.
        - `response`: Its click after that stimulus, put onto the screen.
        - `state`: The hidden point.
        - `run_length`: The trials since the state last changed, or the block began.
        - `reward`: What the click earned.
        - `training_seed`: The agent's position in its list, and NaN for an agent in none. The column is there only
          if a list stands under some name.
        - `sees_reward`, `sees_state`: Whether the agent was told each click's reward, or as `ToldState` is the state
          too. Each column is there only if that holds for some agent.

    Raises:
        ValueError: If a spec, the task or a condition is unknown, a size is out of range, two agents have one name,
            the table would pass 100 million rows, or every agent fails.

    >>> trials = simulate(["Follow"], ["HD"], n_signals=2, n_subjects=1, n_trials=100)
    >>> len(trials), list(trials.columns[:5])
    (200, ['agent', 'subject', 'condition', 'block', 'trial'])
    """
    if isinstance(conditions, Mapping):
        task, conditions = conditions, None
    task_of = tasks.resolve(task, conditions)
    n_trials_of = _usual_lengths(task, task_of) if n_trials is None else dict.fromkeys(task_of, n_trials)
    design_of = {condition: Design(n_signals, n_subjects, length, seed) for condition, length in n_trials_of.items()}
    entrants = each(named(agents, task_of))
    n_rows = len(entrants) * n_signals * n_subjects * sum(n_trials_of.values())
    if n_rows > table.MAX_ROWS:
        raise ValueError(f"a table holds up to {table.MAX_ROWS:,} trials, not {n_rows:,}: use `cpenv bench`")

    runs = []
    for entrant in entrants:
        for condition in task_of:
            run = Run(
                name=entrant.name,
                agent=entrant.agent,
                condition=condition,
                task=task_of[condition],
                design=design_of[condition],
                blocks=range(n_signals),
                training_seed=entrant.training_seed,
            )
            runs.append(run)
    results, failures = Runner(jobs).map_by_owner(Run.play, runs, _SIMULATING, lambda run: run.name)
    for message in failures.values():
        warnings.warn(message, stacklevel=2)
    return table.from_groups([group for _, group in results])


def _usual_lengths(task: tasks.TaskLike | None, task_of: tasks.Tasks) -> dict[str, int]:
    """The trials in a signal of each condition, for a user who does not say."""
    if task == PEOPLE_PRESET:
        return {condition: EXPERIMENT_OF[condition].n_trials for condition in task_of}
    _warn_of_long_episodes(task_of)
    return dict.fromkeys(task_of, DEFAULT_TRIALS)


def _warn_of_long_episodes(task_of: tasks.Tasks) -> None:
    """In a mix the score depends on the length, since an agent has to find out which task it is in."""
    mixes = [condition for condition, task in task_of.items() if isinstance(task, TaskMix)]
    if mixes:
        warnings.warn(
            f"simulate plays {DEFAULT_TRIALS:,} trials to a signal, but on a mix of tasks (condition {mixes[0]}) "
            f"`cpenv bench` and the Mixed environments play {EPISODE_TRIALS}, so the shares will differ. Pass "
            f"n_trials={EPISODE_TRIALS} to match them, or n_trials={DEFAULT_TRIALS} to keep this length",
            stacklevel=4,
        )


def replay(
    trials: pd.DataFrame,
    agents: Iterable[AgentLike] | Mapping[str, AgentLike] | str,
    task: tasks.TaskLike | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """A trial table in which each agent stands in for every subject, on the same stimuli.

    An agent starts afresh in each block. It sees every stimulus, but misses where the subject missed. One that
    `sees_reward` is told what its own click earns, on those trials too. A learner reads its `inputs` from
    the columns of `trials`.

    Args:
        trials: The trials of one agent, or of people.
        agents: As for `simulate`. All but instances are built for each block's task.
        task: The table's task, if not the one that it remembers.
        seed: Fixes the agents' random numbers.

    Returns:
        A row for each agent and each row of `trials`, by agent, condition, subject, block and trial. Conditions that
        take turns stay in the order of the trials. Columns that are not listed here are left out.

        - `agent`: The agent's key in the mapping, or else its spec or its own name.
        - `subject`, `condition`, `block`, `trial`, `stimulus`: As in `trials`.
        - `response`: The agent's click, or NaN where the subject missed.
        - `reward`: What the click earned, if the true state is known.
        - `state`, `run_length`, `ignored`, `task_values`, `interleaved`, `session`: As in `trials`, if it has them.
        - `sees_reward`, `sees_state`: As in `simulate`.

    Raises:
        ValueError: If `trials` holds several agents, a spec is unknown, two agents have one name, or a list of
            training seeds stands under a name. Also if an agent sees its reward, and some trial's state is unknown.
    """
    if trials["agent"].nunique() > 1:
        raise ValueError("replay needs the trials of one agent, but this table has several: select one")
    groups = [replace(group, training_seed=None) for group in table.sequences(trials, task)]
    task_of = {group.condition: group.task for group in groups}
    entrants = each(named(agents, task_of, on_trials=True))
    if any(entrant.training_seed is not None for entrant in entrants):
        raise ValueError("replay takes one agent for each name, and not a list of training seeds")

    played = []
    with limited_threads():
        for entrant in entrants:
            for group in groups:
                agent_for = cache(partial(build, entrant.agent))
                names = input_names(agent_for(_first_task(group)))
                (with_columns,) = with_inputs([group], trials, names, entrant.name)
                played.append(stand_in(with_columns, entrant.name, agent_for, seed))
    return table.relabelled(table.from_groups(played), played, trials)


def stand_in(group: Group, name: str, agent_for: Callable[[Task], Agent], seed: int, n_repeats: int = 1) -> Group:
    """An agent on the group's stimuli. It misses where they missed.

    A stochastic agent stands in `n_repeats` times for each subject.
    """
    agent_for = cache(agent_for)
    if n_repeats > 1 and agent_for(_first_task(group)).stochastic:
        group = _with_more_subjects(group, n_repeats)

    block_number = group.first.cumsum() - 1  # runs on from subject to subject, so that no two share a seed
    clicks = np.empty(len(group.trial))
    for rows, part in group.parts():
        blocks = block_number[rows][part.starts]
        seeds = [subject_seed(seed, group.condition, int(block), subject=0) for block in blocks]
        clicks[rows] = _clicks(agent_for(part.task), name, part, seeds)
    clicks[np.isnan(group.response)] = np.nan
    track = track_of(agent_for(_first_task(group)))
    return replace(group, track=track).with_responses(name, clicks)


def _clicks(agent: Agent, name: str, group: Group, seeds: list[int]) -> np.ndarray:
    """On a group of one task."""
    stimuli = group.split(group.stimulus)
    inputs = inputs_of(group, input_names(agent))
    if inputs is None:
        return respond(agent, name, stimuli, seeds, group.task, group.referee())
    assert isinstance(agent, ModelAgent)
    blocks = zip(stimuli, group.split(inputs), seeds, strict=True)
    clicks = [respond_to_inputs(agent, stimulus, block_inputs, seed) for stimulus, block_inputs, seed in blocks]
    return group.task.screen.onto(np.concatenate(clicks).astype(float))


def _first_task(group: Group) -> Task:
    """The task of the group's first block, which may differ from its condition's."""
    _, first_part = group.parts()[0]
    return first_part.task


def _with_more_subjects(group: Group, n_copies: int) -> Group:
    """So many copies of the group, each with subjects of new numbers."""
    n_subjects = group.subject_number.max() + 1
    subjects = np.concatenate([group.subject_number + copy * n_subjects for copy in range(n_copies)])
    return replace(repeated(group, n_copies), subject=subjects)
