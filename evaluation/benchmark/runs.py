"""The benchmark: cut the work into jobs, and add up their sums."""

import itertools
from typing import NamedTuple

from agents.rewards import Track
from cpenv import Task
from evaluation.benchmark.design import Design, Measures, Run
from evaluation.benchmark.entrants import AgentsByName, each, free_name
from evaluation.benchmark.results import Results, Tally
from evaluation.benchmark.sums import RunSums, play_and_sum
from evaluation.measures.intervals import MAX_UNITS
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import Tasks
from evaluation.tables.tracks import BOUND

# A subject's threshold for large corrections is taken over one job's signals. So an agent's run in one
# condition stays whole up to 50 signals of the default size; a larger one is cut into light jobs of 10.
WHOLE_RUN_TRIALS = 1_300_000
TRIALS_PER_JOB = 260_000
_MOST_BLOCKS_PER_JOB = 50_000
MAX_JOBS = 1_000_000
BENCHMARKING = Activity(stored_as="bench", shown_as="Simulating the agents")
_BOUNDING = Activity(stored_as="bound", shown_as="Simulating the bound")
_ON_TWO_TRACKS = Failure(
    "it sees its reward in only some of its conditions or training seeds: give each track's a name of its own"
)


class AllFailed(ValueError):
    """No agent is left to report on."""


class AddedUp(NamedTuple):
    """What came of some jobs."""

    tallies: list[Tally]  # of the agents whose jobs all succeeded, in the order in which they were planned
    failure_of: dict[str, Failure]  # the first of each other agent


def plan(
    agents: AgentsByName,
    task_of: Tasks,
    design: Design,
    believed: Task | None = None,
    measures: Measures = Measures.USUAL,
) -> list[Run]:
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
            measures=measures,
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
    """The sums of each agent and condition. An agent with a failed job is named and left out."""
    tallies, failure_of = add_up(runs, runner, activity)
    failures = {name: failure.naming(name) for name, failure in failure_of.items()}
    if not tallies:
        raise AllFailed("; ".join(failures.values()))
    return Results(tallies, failures)


def with_bound(results: Results, agents: AgentsByName, task_of: Tasks, design: Design, runner: Runner) -> Results:
    """The bound's scores are added, if some agent sees its reward and none of them is the bound."""
    tracks = set(results.track_of.values())
    if Track.REWARDS not in tracks or Track.STATE in tracks:
        return results
    runs = plan({free_name(BOUND, agents): BOUND}, task_of, design, measures=Measures.NONE)
    bound = benchmark(runs, runner, _BOUNDING)
    return Results([*results.tallies, *bound.tallies], results.failures)


def add_up(runs: list[Run], runner: Runner, activity: Activity) -> AddedUp:
    """Run the jobs, and add each one's sums to the tally of its agent and condition."""
    tallies: dict[tuple[str, str], Tally] = {}
    failure_of: dict[str, Failure] = {}
    track_of: dict[str, Track] = {}
    for run, result in zip(runs, runner.map(play_and_sum, runs, activity), strict=True):
        if isinstance(result, Failure):
            failure_of.setdefault(run.name, result)
            continue
        sums = RunSums.from_json(result)
        if track_of.setdefault(run.name, sums.track) is not sums.track:
            failure_of.setdefault(run.name, _ON_TWO_TRACKS)
            continue
        key = (run.name, run.condition)
        if key not in tallies:
            tallies[key] = Tally(run.name, run.condition, run.task, sums.track)
        tallies[key].add(run, sums)

    complete = [tally for tally in tallies.values() if tally.name not in failure_of]
    names = list(dict.fromkeys(run.name for run in runs))
    complete.sort(key=lambda tally: names.index(tally.name))
    return AddedUp(complete, failure_of)
