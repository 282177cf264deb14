"""What the benchmark adds for learned agents: transfer between conditions, and their nearest model."""

import itertools
from dataclasses import replace

import pandas as pd

from agents.specs import registry
from evaluation.benchmark import selections
from evaluation.benchmark.runs import Results, benchmark, plan
from evaluation.benchmark.simulation import Design, build
from evaluation.measures import human
from evaluation.measures.behaviour import nmse
from evaluation.measures.performance import OPTIMAL
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks, resolve


def transfer(learned: list[str], results: Results, task_of: Tasks, design: Design, runner: Runner) -> pd.DataFrame:
    """Reward by the condition that an agent was made for and the one that it is tested in."""
    frames, snowball = [], resolve("snowball")
    if human.conditions_among(task_of):
        agents = {name: name for name in learned if name in registry.SHIPPED} | {OPTIMAL: OPTIMAL}
        design = replace(design, n_subjects=1)  # they are deterministic, so one subject stands for all
        for condition, believed in snowball.items():
            # At home an agent has already played.
            home = results.scores[results.scores["agent"].isin(agents) & (results.scores["condition"] == condition)]
            played = (
                set(zip(home["agent"], home["condition"], strict=True)) if task_of.get(condition) == believed else set()
            )
            runs = [run for run in plan(agents, task_of, design, believed) if (run.name, run.condition) not in played]
            away = [benchmark(runs, runner, f"transfer-{condition}").scores] if runs else []
            found = pd.concat([*[home][: len(played)], *away]).set_index(["agent", "condition"])
            frames.append(
                found.reindex(itertools.product(agents, task_of))
                .dropna(how="all")
                .reset_index()
                .assign(trained_on=condition)
            )
    for name in (name for name in learned if name not in registry.SHIPPED):
        own = build(name, next(iter(task_of.values()))).task
        trained_on = next((label for label, task in (snowball | task_of).items() if task == own), "another task")
        frames.append(results.scores[results.scores["agent"] == name].assign(trained_on=trained_on))
    table = pd.concat(frames, ignore_index=True).rename(columns={"condition": "tested_on"})
    return table[["agent", "trained_on", "tested_on", "reward", "reward_low", "reward_high"]]


def nearest(learned: list[str], results: Results, task_of: Tasks, design: Design, runner: Runner) -> pd.DataFrame:
    """Every candidate's NMSE against each learned agent's learning rate and repetition, nearest first.

    The candidates are a fixed set, so that the answer does not depend on who else is in the run.
    """
    candidates = [*selections.TELLING, *(selections.ASSUMING if human.conditions_among(task_of) else ())]
    curves = results.curves[results.curves["agent"].isin(candidates)]
    if missing := {name: name for name in candidates if name not in set(curves["agent"])}:
        curves = pd.concat([curves, benchmark(plan(missing, task_of, design), runner, "candidates").curves])
    frames = []
    for name in learned:
        errors = nmse(curves, results.curves[results.curves["agent"] == name], ["learning_rate", "repetition"])
        errors = errors.rename(columns={"agent": "model"}).sort_values(["condition", "nmse"], ascending=[False, True])
        frames.append(errors.assign(agent=name)[["agent", *errors.columns]])
    return pd.concat(frames, ignore_index=True)
