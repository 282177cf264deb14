"""What the benchmark adds for learned agents and users' own: transfer between conditions, and their nearest model."""

import itertools
import warnings
from typing import Any

import pandas as pd

from cpenv import Task, TaskMix
from evaluation.benchmark import selections
from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.entrants import build, each
from evaluation.benchmark.runs import AllFailed, Results, benchmark, plan
from evaluation.measures import human
from evaluation.measures.behaviour import nmse
from evaluation.measures.performance import OPTIMAL
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks, resolve

_KEY = ["agent", "condition"]


def transfer(
    learned: list[str], entrants: dict[str, Any], results: Results, task_of: Tasks, design: Design, runner: Runner
) -> pd.DataFrame:
    """Reward by the condition that a `learned` agent was made for and the one that it is tested in."""
    agents = {name: entrants[name] for name in learned}
    homes = resolve("snowball") if human.conditions_among(task_of) else task_of
    fixed = _with_one_task(agents, homes, runner)
    adapting = {name: agent for name, agent in agents.items() if name not in fixed}
    adapting[_label(OPTIMAL, entrants)] = OPTIMAL
    scores, frames = results.scores.set_index(_KEY), []
    for number, (home, believed) in enumerate(homes.items()):
        at_home = scores[[name in adapting and task_of[condition] == believed for name, condition in scores.index]]
        runs = [
            run for run in plan(adapting, task_of, design, believed) if (run.name, run.condition) not in at_home.index
        ]
        found = pd.concat([at_home, *_away(runs, runner, f"transfer-{number}")])
        order = [key for key in itertools.product(adapting, task_of) if key in found.index]
        frames.append(found.loc[order].assign(trained_on=home))
    for name, own in fixed.items():  # it has already played all that there is
        trained_on = next((label for label, task in (homes | task_of).items() if task == own), "another task")
        frames.append(scores.loc[[name]].assign(trained_on=trained_on))
    table = pd.concat(frames).reset_index().rename(columns={"condition": "tested_on"})
    return table[["agent", "trained_on", "tested_on", "reward", "reward_low", "reward_high"]]


def _label(spec: str, entrants: dict[str, Any]) -> str:
    """A name for one of our models, under which no other agent's results stand."""
    label = spec
    while entrants.get(label, spec) != spec:
        label += " (built in)"
    return label


def _away(runs: list[Run], runner: Runner, stage: str) -> list[pd.DataFrame]:
    """A user's agent may fail on another task than its own, which costs it only those rows."""
    try:
        found = benchmark(runs, runner, stage) if runs else None
    except AllFailed as error:
        warnings.warn(f"in the transfer table, {error}", stacklevel=2)
        return []
    for message in found.failures.values() if found else ():
        warnings.warn(f"in the transfer table, {message}", stacklevel=2)
    return [found.scores.set_index(_KEY)] if found else []


def _with_one_task(agents: dict[str, Any], homes: Tasks, runner: Runner) -> dict[str, Any]:
    """The agents that keep a task of their own, whichever they are given, with that task."""
    probes = [(name, agent, task) for name, agent, number in each(agents) if not number for task in homes.values()]
    kept: dict[str, set[Any]] = {name: set() for name in agents}
    for (name, _, _), own in zip(probes, runner.for_probes().map(_own_task, probes, "tasks"), strict=True):
        kept[name].add(own if isinstance(own, Task | TaskMix) else None)
    return {name: own.pop() for name, own in kept.items() if len(own) == 1 and own != set(homes.values())}


def _own_task(probe: tuple[str, Any, Task]) -> Task:
    return getattr(build(*probe[1:]), "task", probe[2])


def nearest(
    learned: list[str], entrants: dict[str, Any], results: Results, task_of: Tasks, design: Design, runner: Runner
) -> pd.DataFrame:
    """Every candidate's NMSE against each learned agent's learning rate and repetition, nearest first.

    The candidates are a fixed set, so that the answer does not depend on who else is in the run.
    """
    candidates = {_label(spec, entrants): spec for spec in selections.candidates(task_of)}
    curves = results.curves[results.curves["agent"].isin(list(candidates))]
    missing = {name: spec for name, spec in candidates.items() if name not in set(curves["agent"])}
    if missing:
        curves = pd.concat([curves, benchmark(plan(missing, task_of, design), runner, "candidates").curves])
    frames = []
    for name in learned:
        errors = nmse(curves, results.curves[results.curves["agent"] == name], ["learning_rate", "repetition"])
        errors = errors.rename(columns={"agent": "model"}).sort_values(["condition", "nmse"], ascending=[False, True])
        frames.append(errors.assign(agent=name)[["agent", *errors.columns]])
    return pd.concat(frames, ignore_index=True)
