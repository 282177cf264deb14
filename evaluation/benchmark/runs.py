"""The benchmark: jobs that each reduce their trials to sums, so that memory stays flat."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.entrants import each
from evaluation.benchmark.sums import _reduce
from evaluation.measures.adaptation import adaptation_rows
from evaluation.measures.behaviour import Bins, curve_rows
from evaluation.measures.intervals import MAX_UNITS
from evaluation.measures.memory import by_trial_rows
from evaluation.measures.performance import score_row
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

# A subject's threshold for large corrections is taken over one job's signals. So an agent's run in one
# condition stays whole up to 50 signals of the default size; a larger one is cut into light jobs of 10.
WHOLE_RUN_TRIALS, TRIALS_PER_JOB = 1_300_000, 260_000
_MOST_BLOCKS_PER_JOB = 50_000
MAX_JOBS = 1_000_000


class AllFailed(ValueError):
    """No agent is left to report on."""


@dataclass
class Results:
    scores: pd.DataFrame
    curves: pd.DataFrame
    adaptation: pd.DataFrame
    by_trial: pd.DataFrame  # for mixes
    failures: dict[str, str] = field(default_factory=dict)


def plan(agents: dict[str, Any], task_of: Tasks, design: Design, believed: Task | None = None) -> list[Run]:
    is_small = design.n_signals * design.n_subjects * design.n_trials <= WHOLE_RUN_TRIALS
    n_blocks = min((WHOLE_RUN_TRIALS if is_small else TRIALS_PER_JOB) // design.n_trials, _MOST_BLOCKS_PER_JOB)
    size, signals = min(max(n_blocks // design.n_subjects, 1), MAX_UNITS), range(design.n_signals)
    if (n_jobs := len(each(agents)) * len(task_of) * len(signals[::size])) > MAX_JOBS:
        raise ValueError(f"this run needs {n_jobs:,} jobs, and the limit is {MAX_JOBS:,}")
    # Agents vary fastest, so that workers begin by compiling different models.
    return [
        Run(name, agent, condition, task, design.on(task), signals[start : start + size], believed, number)
        for condition, task in task_of.items()
        for start in signals[::size]
        for name, agent, number in each(agents)
    ]


def benchmark(runs: list[Run], runner: Runner, stage: str = "bench") -> Results:
    """Scores and curves of each agent and condition. An agent with a failed job is named and left out."""
    totals: dict[tuple[str, str], dict[str, dict[int | None, np.ndarray]]] = {}
    failures: dict[str, str] = {}
    for run, result in zip(runs, runner.map(_reduce, runs, stage), strict=True):
        if isinstance(result, Failure):
            failures.setdefault(run.name, result.naming(run.name))
            continue
        own = totals.setdefault((run.name, run.condition), {})
        for kind, listed in result.items():
            sums, by_seed = np.array(listed), own.setdefault(kind, {})
            total = by_seed.setdefault(
                run.training_seed, np.zeros((min(run.design.n_signals, MAX_UNITS), *sums.shape[1:]))
            )
            total[np.array(run.blocks) % MAX_UNITS] += sums
    order = {name: index for index, name in enumerate(dict.fromkeys(run.name for run in runs))}
    kept = sorted((key for key in totals if key[0] not in failures), key=lambda key: order[key[0]])
    if not kept:
        raise AllFailed("; ".join(failures.values()))
    task_of = {run.condition: run.task for run in runs}
    return Results(
        pd.DataFrame([score_row(*key, *totals[key]["scores"].values()) for key in kept]),
        pd.concat(
            [curve_rows(*key, *totals[key]["curves"].values(), bins=Bins.of(task_of[key[1]])) for key in kept],
            ignore_index=True,
        ),
        pd.concat(
            [adaptation_rows(*key, task_of[key[1]], *totals[key]["adaptation"].values()) for key in kept],
            ignore_index=True,
        ),
        pd.DataFrame([row for key in kept for row in by_trial_rows(*key, *totals[key].get("by_trial", {}).values())]),
        failures,
    )
