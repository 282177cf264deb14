"""What the benchmark adds for learned agents and users' own: transfer between conditions, and their nearest model."""

import itertools
import warnings
from typing import NamedTuple

import pandas as pd

from cpenv import Task, TaskMix
from evaluation.benchmark import selections
from evaluation.benchmark.design import Design, Measures, Run
from evaluation.benchmark.entrants import AgentsByName, Entrant, build, each
from evaluation.benchmark.results import Results
from evaluation.benchmark.runs import AllFailed, benchmark, plan
from evaluation.measures import human
from evaluation.measures.behaviour import nmse
from evaluation.measures.performance import OPTIMAL
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks, resolve

_HeldTask = Task | TaskMix | None  # None if it cannot be told
_CHECKING = Activity(stored_as="tasks", shown_as="Checking the agents")
_SIMULATING_CANDIDATES = Activity(stored_as="candidates", shown_as="Simulating models to compare with")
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


def transfer(
    learned: list[str], every_agent: AgentsByName, results: Results, task_of: Tasks, design: Design, runner: Runner
) -> pd.DataFrame:
    """Reward by the condition that a `learned` agent was made for, its home, and the one that it is tested in.

    The optimal agent is added, as it plays when it believes that it is at home.
    """
    agents = {name: every_agent[name] for name in learned}
    # Where one of the paper's conditions is run, both are homes.
    homes = resolve("snowball") if human.conditions_among(task_of) else task_of
    fixed_task_of = _fixed_tasks(agents, homes, runner)
    adapting = {name: agent for name, agent in agents.items() if name not in fixed_task_of}
    adapting[_free_name(OPTIMAL, every_agent)] = OPTIMAL
    scores = results.scores.set_index(_SCORE_INDEX)

    frames = []
    for number, (home, believed) in enumerate(homes.items()):
        # The benchmark has already played each agent at home.
        is_at_home = [name in adapting and task_of[condition] == believed for name, condition in scores.index]
        at_home = scores[is_at_home]
        every_run = plan(adapting, task_of, design, believed, Measures.NONE)
        runs_away = [run for run in every_run if (run.name, run.condition) not in at_home.index]
        testing = Activity(stored_as=f"transfer-{number}", shown_as=f"Testing agents made for {home}")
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

    The candidates are a fixed set, so that the answer does not depend on who else is in the run.
    """
    candidates = {_free_name(spec, every_agent): spec for spec in selections.candidates(task_of)}
    candidate_curves = results.curves[results.curves["agent"].isin(list(candidates))]
    played = set(candidate_curves["agent"])
    unplayed = {name: spec for name, spec in candidates.items() if name not in played}
    if unplayed:
        runs = plan(unplayed, task_of, design, measures=Measures.CURVES)
        more = benchmark(runs, runner, _SIMULATING_CANDIDATES)
        candidate_curves = pd.concat([candidate_curves, more.curves])

    frames = []
    for name in learned:
        agent_curves = results.curves[results.curves["agent"] == name]
        errors = nmse(candidate_curves, reference=agent_curves, measures=["learning_rate", "repetition"])
        errors = errors.rename(columns={"agent": "model"})
        errors.insert(0, "agent", name)
        frames.append(errors.sort_values(["condition", "nmse"], ascending=[False, True]))  # HI before HD
    return pd.concat(frames, ignore_index=True)


def _free_name(spec: str, every_agent: AgentsByName) -> str:
    """A name for one of our models, under which no other agent's results stand."""
    name = spec
    while name in every_agent and every_agent[name] != spec:
        name += " (built in)"
    return name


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
