"""What the benchmark adds for learned agents and users' own: transfer between conditions, and their nearest model."""

import contextlib
import itertools
from typing import Any

import pandas as pd

from cpenv import Task, TaskMix
from evaluation.benchmark import selections
from evaluation.benchmark.entrants import build, each
from evaluation.benchmark.runs import AllFailed, Results, benchmark, plan
from evaluation.benchmark.simulation import Design
from evaluation.measures import human
from evaluation.measures.behaviour import nmse
from evaluation.measures.performance import OPTIMAL
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks, resolve


def transfer(agents: dict[str, Any], results: Results, task_of: Tasks, design: Design, runner: Runner) -> pd.DataFrame:
    """Reward by the condition that an agent was made for and the one that it is tested in.

    An agent that keeps one task, whichever it is given, has already played all that there is.
    """
    homes = resolve("snowball") if human.conditions_among(task_of) else task_of
    probes = [(name, agent, task) for name, agent, number in each(agents) if not number for task in homes.values()]
    own_tasks: dict[str, set[Any]] = {name: set() for name in agents}
    for (name, _, _), own in zip(
        probes, Runner(runner.jobs, runner.scheduler).map(_own_task, probes, "tasks"), strict=True
    ):
        own_tasks[name].add(own if isinstance(own, Task | TaskMix) else None)
    fixed = {name: own.pop() for name, own in own_tasks.items() if len(own) == 1 and len(homes) > 1}
    adapting = {name: agent for name, agent in agents.items() if name not in fixed} | {OPTIMAL: OPTIMAL}
    scores, frames = results.scores.set_index(["agent", "condition"]), list[pd.DataFrame]()
    for home, believed in homes.items():
        known = scores[[name in adapting and task_of[condition] == believed for name, condition in scores.index]]
        if runs := [
            run for run in plan(adapting, task_of, design, believed) if (run.name, run.condition) not in known.index
        ]:
            with contextlib.suppress(AllFailed):  # a user's agent may refuse another task
                known = pd.concat(
                    [known, benchmark(runs, runner, f"transfer-{len(frames)}").scores.set_index(scores.index.names)]
                )
        frames.append(
            known.loc[[key for key in itertools.product(adapting, task_of) if key in known.index]].assign(
                trained_on=home
            )
        )
    for name, own in fixed.items():
        trained_on = next((label for label, task in (homes | task_of).items() if task == own), "another task")
        frames.append(scores.loc[[name]].assign(trained_on=trained_on))
    table = pd.concat(frames).reset_index().rename(columns={"condition": "tested_on"})
    return table[["agent", "trained_on", "tested_on", "reward", "reward_low", "reward_high"]]


def _own_task(probe: tuple[str, Any, Task]) -> Task:
    return getattr(build(*probe[1:]), "task", probe[2])


def nearest(learned: list[str], results: Results, task_of: Tasks, design: Design, runner: Runner) -> pd.DataFrame:
    """Every candidate's NMSE against each learned agent's learning rate and repetition, nearest first.

    The candidates are a fixed set, so that the answer does not depend on who else is in the run.
    """
    candidates = selections.candidates(task_of)
    curves = results.curves[results.curves["agent"].isin(candidates)]
    if missing := {name: name for name in candidates if name not in set(curves["agent"])}:
        curves = pd.concat([curves, benchmark(plan(missing, task_of, design), runner, "candidates").curves])
    frames = []
    for name in learned:
        errors = nmse(curves, results.curves[results.curves["agent"] == name], ["learning_rate", "repetition"])
        errors = errors.rename(columns={"agent": "model"}).sort_values(["condition", "nmse"], ascending=[False, True])
        frames.append(errors.assign(agent=name)[["agent", *errors.columns]])
    return pd.concat(frames, ignore_index=True)
