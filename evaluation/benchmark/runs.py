"""The benchmark: cut the work into jobs, add up their sums, and make the tables."""

import itertools
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import Task
from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.entrants import AgentsByName, each
from evaluation.benchmark.sums import SignalSums, play_and_sum
from evaluation.measures.adaptation import adaptation_rows
from evaluation.measures.behaviour import Bins, curve_rows
from evaluation.measures.intervals import MAX_UNITS
from evaluation.measures.memory import by_trial_rows
from evaluation.measures.performance import score_row
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks

# A subject's threshold for large corrections is taken over one job's signals. So an agent's run in one
# condition stays whole up to 50 signals of the default size; a larger one is cut into light jobs of 10.
WHOLE_RUN_TRIALS = 1_300_000
TRIALS_PER_JOB = 260_000
_MOST_BLOCKS_PER_JOB = 50_000
MAX_JOBS = 1_000_000
BENCHMARKING = Activity(stored_as="bench", shown_as="Simulating the agents")


class AllFailed(ValueError):
    """No agent is left to report on."""


@dataclass
class Results:
    """The benchmark's tables. The first three are as the functions of their names give them."""

    scores: pd.DataFrame
    curves: pd.DataFrame
    adaptation: pd.DataFrame
    by_trial: pd.DataFrame  # the share within an episode, for mixes
    failures: dict[str, str] = field(default_factory=dict)  # a message, by the agent's name


class _Tally(NamedTuple):
    """The sums so far of the agents under one name, in one condition."""

    name: str
    condition: str
    task: Task
    by_seed: dict[int | None, SignalSums]

    def add(self, run: Run, sums: SignalSums) -> None:
        if run.training_seed not in self.by_seed:
            n_units = min(run.design.n_signals, MAX_UNITS)
            zeros = [np.zeros((n_units, *array.shape[1:])) for array in sums if array is not None]
            self.by_seed[run.training_seed] = SignalSums(*zeros)
        units = np.array(run.blocks) % MAX_UNITS
        for total, array in zip(self.by_seed[run.training_seed], sums, strict=True):
            if total is not None:
                total[units] += array


def plan(agents: AgentsByName, task_of: Tasks, design: Design, believed: Task | None = None) -> list[Run]:
    """The jobs in which every agent plays every signal. Specs are built for the `believed` task, if one is given."""
    entrants = each(agents)
    signals = range(design.n_signals)
    signals_per_job = _signals_per_job(design)
    starts = signals[::signals_per_job]
    n_jobs = len(entrants) * len(task_of) * len(starts)
    if n_jobs > MAX_JOBS:
        raise ValueError(f"this run needs {n_jobs:,} jobs, and the limit is {MAX_JOBS:,}")

    runs = []
    # Agents vary fastest, so that workers begin by compiling different models.
    for condition, start, entrant in itertools.product(task_of, starts, entrants):
        task = task_of[condition]
        run = Run(
            name=entrant.name,
            agent=entrant.agent,
            condition=condition,
            task=task,
            design=design.on(task),
            blocks=signals[start : start + signals_per_job],
            believed=believed,
            training_seed=entrant.training_seed,
        )
        runs.append(run)
    return runs


def _signals_per_job(design: Design) -> int:
    stays_whole = design.n_signals * design.n_subjects * design.n_trials <= WHOLE_RUN_TRIALS
    n_trials = WHOLE_RUN_TRIALS if stays_whole else TRIALS_PER_JOB
    n_blocks = min(n_trials // design.n_trials, _MOST_BLOCKS_PER_JOB)
    n_signals = max(n_blocks // design.n_subjects, 1)
    return min(n_signals, MAX_UNITS)  # so that no two signals of a job are pooled into one unit


def benchmark(runs: list[Run], runner: Runner, activity: Activity = BENCHMARKING) -> Results:
    """Scores and curves of each agent and condition. An agent with a failed job is named and left out."""
    tallies: dict[tuple[str, str], _Tally] = {}
    failures: dict[str, str] = {}
    for run, result in zip(runs, runner.map(play_and_sum, runs, activity), strict=True):
        if isinstance(result, Failure):
            failures.setdefault(run.name, result.naming(run.name))
            continue
        key = (run.name, run.condition)
        if key not in tallies:
            tallies[key] = _Tally(run.name, run.condition, run.task, by_seed={})
        tallies[key].add(run, SignalSums.from_json(result))

    complete = [tally for tally in tallies.values() if tally.name not in failures]
    if not complete:
        raise AllFailed("; ".join(failures.values()))
    names = list(dict.fromkeys(run.name for run in runs))
    complete.sort(key=lambda tally: names.index(tally.name))
    return _results(complete, failures)


def _results(tallies: list[_Tally], failures: dict[str, str]) -> Results:
    scores = []
    curves = []
    adaptation = []
    by_trial = []
    for tally in tallies:
        labels = (tally.name, tally.condition)
        seeds = tally.by_seed.values()
        scores.append(score_row(*labels, *[seed.scores for seed in seeds]))
        curves.append(curve_rows(*labels, *[seed.curves for seed in seeds], bins=Bins.of(tally.task)))
        adaptation.append(adaptation_rows(*labels, tally.task, *[seed.adaptation for seed in seeds]))
        by_trial += by_trial_rows(*labels, *[seed.by_trial for seed in seeds if seed.by_trial is not None])
    return Results(
        scores=pd.DataFrame(scores),
        curves=pd.concat(curves, ignore_index=True),
        adaptation=pd.concat(adaptation, ignore_index=True),
        by_trial=pd.DataFrame(by_trial),
        failures=failures,
    )
