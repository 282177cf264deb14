"""What the benchmark adds for learned agents and users' own: transfer between conditions, and their nearest model."""

import itertools
import warnings
from typing import NamedTuple

import pandas as pd

from agents.rewards import Track
from cpenv import Task, TaskMix
from evaluation.benchmark import selections
from evaluation.benchmark.design import Design, Measures, Run
from evaluation.benchmark.entrants import AgentsByName, Entrant, build, each, free_name
from evaluation.benchmark.results import Results
from evaluation.benchmark.runs import AllFailed, benchmark, plan
from evaluation.measures import human
from evaluation.measures.behaviour import nmse
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.columns import SEES_REWARD
from evaluation.tables.tasks import Tasks, resolve
from evaluation.tables.tracks import league_of

_HeldTask = Task | TaskMix | None  # None if it cannot be told
_CHECKING = Activity(stored_as="tasks", shown_as="Checking the agents")
_SCORE_INDEX = ["agent", "condition"]
_TRANSFER_COLUMNS = ["agent", "trained_on", "tested_on", "reward", "reward_low", "reward_high"]


class LearnedTables(NamedTuple):
    """Each comes from the function of its name, and goes to the file of its name."""

    transfer: pd.DataFrame
    nearest: pd.DataFrame


class _TaskProbe(NamedTuple):
    """Asks which task an agent holds once it is built for the `offered` one."""

    entrant: Entrant
    offered: Task


def learned_tables(
    learned: list[str], every_agent: AgentsByName, results: Results, task_of: Tasks, design: Design, runner: Runner
) -> LearnedTables:
    """The `learned` agents are set beside the models of their own track."""
    transfers = []
    nearests = []
    for track in Track:
        names = [name for name in learned if results.track_of[name] is track]
        if names:
            flag = {SEES_REWARD: track.sees_reward}
            transfers.append(transfer(names, every_agent, results, task_of, design, runner).assign(**flag))
            nearests.append(nearest(names, every_agent, results, task_of, design, runner).assign(**flag))
    return LearnedTables(pd.concat(transfers, ignore_index=True), pd.concat(nearests, ignore_index=True))


def transfer(
    learned: list[str], every_agent: AgentsByName, results: Results, task_of: Tasks, design: Design, runner: Runner
) -> pd.DataFrame:
    """Reward by the condition that a `learned` agent was made for, its home, and the one that it is tested in.

    The agents are of one track. Its ceiling is added, as it plays when it believes that it is at home.
    """
    agents = {name: every_agent[name] for name in learned}
    # Where one of the paper's conditions is run, both are homes.
    homes = resolve("snowball") if human.conditions_among(task_of) else task_of
    fixed_task_of = _fixed_tasks(agents, homes, runner)
    adapting = {name: agent for name, agent in agents.items() if name not in fixed_task_of}
    track = _track(learned, results)
    ceiling = league_of(track.sees_reward).ceiling
    adapting[free_name(ceiling, every_agent)] = ceiling
    scores = results.scores.set_index(_SCORE_INDEX)

    frames = []
    for number, (home, believed) in enumerate(homes.items()):
        # The benchmark has already played each agent at home.
        is_at_home = [name in adapting and task_of[condition] == believed for name, condition in scores.index]
        at_home = scores[is_at_home]
        every_run = plan(adapting, task_of, design, believed, Measures.NONE)
        runs_away = [run for run in every_run if (run.name, run.condition) not in at_home.index]
        testing = Activity(stored_as=f"transfer-{track.name}-{number}", shown_as=f"Testing agents made for {home}")
        away = _scores_away(runs_away, runner, testing)
        everywhere = at_home if away is None else pd.concat([at_home, away])
        order = [key for key in itertools.product(adapting, task_of) if key in everywhere.index]
        frames.append(everywhere.loc[order].assign(trained_on=home))
    for name, fixed_task in fixed_task_of.items():  # it has already played all that there is
        frames.append(scores.loc[[name]].assign(trained_on=_condition_of(fixed_task, homes | task_of)))

    table = pd.concat(frames).reset_index()
    return table.rename(columns={"condition": "tested_on"})[_TRANSFER_COLUMNS]


def nearest(
    learned: list[str], every_agent: AgentsByName, results: Results, task_of: Tasks, design: Design, runner: Runner
) -> pd.DataFrame:
    """Every candidate's NMSE against each learned agent's learning rate and repetition, nearest first.

    The agents are of one track, whose candidates are a fixed set: the answer does not depend on who else is in the run.
    """
    track = _track(learned, results)
    candidates = {free_name(spec, every_agent): spec for spec in selections.candidates(task_of, track)}
    candidate_curves = results.curves[results.curves["agent"].isin(list(candidates))]
    played = set(candidate_curves["agent"])
    unplayed = {name: spec for name, spec in candidates.items() if name not in played}
    if unplayed:
        runs = plan(unplayed, task_of, design, measures=Measures.CURVES)
        simulating = Activity(stored_as=f"candidates-{track.name}", shown_as="Simulating models to compare with")
        more = benchmark(runs, runner, simulating)
        candidate_curves = pd.concat([candidate_curves, more.curves])

    frames = []
    for name in learned:
        agent_curves = results.curves[results.curves["agent"] == name]
        errors = nmse(candidate_curves, reference=agent_curves, measures=["learning_rate", "repetition"])
        errors = errors.rename(columns={"agent": "model"})
        errors.insert(0, "agent", name)
        frames.append(errors.sort_values(["condition", "nmse"], ascending=[False, True]))  # HI before HD
    return pd.concat(frames, ignore_index=True)


def _track(learned: list[str], results: Results) -> Track:
    return results.track_of[learned[0]]


def _condition_of(task: _HeldTask, task_of: Tasks) -> str:
    for condition in task_of:
        if task_of[condition] == task:
            return condition
    return "another task"


def _scores_away(runs: list[Run], runner: Runner, activity: Activity) -> pd.DataFrame | None:
    """A user's agent may fail on another task than its own, which costs it only those rows."""
    if not runs:
        return None
    try:
        results = benchmark(runs, runner, activity)
    except AllFailed as error:
        warnings.warn(f"in the transfer table, {error}", stacklevel=2)
        return None
    for message in results.failures.values():
        warnings.warn(f"in the transfer table, {message}", stacklevel=2)
    return results.scores.set_index(_SCORE_INDEX)


def _fixed_tasks(agents: AgentsByName, homes: Tasks, runner: Runner) -> dict[str, _HeldTask]:
    """The agents that keep one task, whichever they are offered, with that task."""
    first_entrants = [entrant for entrant in each(agents) if entrant.is_first]
    probes = [_TaskProbe(entrant, task) for entrant, task in itertools.product(first_entrants, homes.values())]
    answers = runner.for_probes().map(_held_task, probes, _CHECKING)
    held_by: dict[str, set[_HeldTask]] = {name: set() for name in agents}
    for probe, answer in zip(probes, answers, strict=True):
        held_by[probe.entrant.name].add(answer if isinstance(answer, Task | TaskMix) else None)

    offered = set(homes.values())
    return {name: held.pop() for name, held in held_by.items() if len(held) == 1 and held != offered}


def _held_task(probe: _TaskProbe) -> object:
    """A user's agent may hold anything under the name `task`, or nothing."""
    agent = build(probe.entrant.agent, probe.offered)
    return getattr(agent, "task", probe.offered)
