"""The benchmark: jobs that each reduce their trials to sums, so that memory stays flat."""

import functools
import io
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from cpenv import Task, TaskMix
from evaluation.benchmark.entrants import each
from evaluation.benchmark.simulation import Design, Run, answered
from evaluation.measures.adaptation import adaptation_rows, adaptation_sums
from evaluation.measures.behaviour import Bins, curve_rows, curve_sums
from evaluation.measures.intervals import MAX_UNITS
from evaluation.measures.memory import by_trial_rows, by_trial_sums
from evaluation.measures.pairs import Thresholds
from evaluation.measures.performance import optimal_clicks, score_row, score_sums
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner
from evaluation.running.store import ATTACHMENT
from evaluation.tables.group import Group
from evaluation.tables.tasks import Tasks

# A subject's threshold for large corrections is taken over one job's signals. So an agent's run in one
# condition stays whole up to 50 signals of the default size; a larger one is cut into light jobs of 10.
WHOLE_RUN_TRIALS, TRIALS_PER_JOB = 1_300_000, 260_000
_MOST_BLOCKS_PER_JOB = 50_000
_TRIALS_PER_SUM = 50_000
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


def _reduce(run: Run) -> dict[str, Any]:
    """Sums over a few subjects at a time, whose arrays stay in the CPU's cache. Subjects who are alike count once."""
    signals, optimal = _shared(replace(run, name="", agent=None, believed=None, training_seed=None))
    signals, n_subjects = replace(signals, agent=run.name), run.design.n_subjects
    clicks = run.clicks(signals)
    trial = np.tile(np.arange(clicks.shape[1], dtype=np.int32), len(clicks))
    deviations = run.task.screen.unwrap(clicks.ravel(), trial).reshape(clicks.shape)
    deviations = (deviations - deviations.mean(axis=0)) * (
        np.sqrt(n_subjects / (n_subjects - 1)) if n_subjects > 1 else np.nan
    )
    sums: dict[str, Any] = dict.fromkeys(("scores", "curves", "adaptation"), 0)
    for rows in np.array_split(np.arange(len(clicks)), min(len(clicks), -(-clicks.size // _TRIALS_PER_SUM))):
        group = answered(signals, clicks[rows], len(rows))
        sums["scores"] += score_sums(group, "block", np.tile(optimal, len(rows)))
        sums["curves"] += curve_sums(group, Thresholds(), "block", deviation=deviations[rows].ravel())
        sums["adaptation"] += adaptation_sums(group, "block")
    result = {kind: (n_subjects // len(clicks) * own).tolist() for kind, own in sums.items()}
    if isinstance(run.task, TaskMix):
        result["by_trial"] = by_trial_sums(signals, clicks, optimal).tolist()
    if run.keep_trials:
        buffer = io.BytesIO()
        answered(signals, clicks, n_subjects).as_member(run.training_seed, n_subjects).to_frame().to_parquet(
            buffer, index=False
        )
        result[ATTACHMENT] = buffer.getvalue()
    return result


@functools.lru_cache(maxsize=2)
def _shared(run: Run) -> tuple[Group, np.ndarray]:
    """The signals and the optimal clicks on them, which a worker's next jobs will need too."""
    signals = run.signals()
    return signals, optimal_clicks(signals)
