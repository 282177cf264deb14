"""Rank agents by their distance from the people of three public experiments: `cpenv bench --task people`."""

import warnings
from dataclasses import asdict, replace
from typing import NamedTuple

from agents.specs import human_like
from cpenv.tasks.presets import EXPERIMENTS, Experiment
from cpenv.utils.limits import one_of
from evaluation.benchmark import details, eligibility, selections
from evaluation.benchmark.design import Design, Measures, Run
from evaluation.benchmark.eligibility import Entry
from evaluation.benchmark.experiments import Absence, Contest, Status
from evaluation.benchmark.results import Results, Tally
from evaluation.benchmark.runs import add_up, plan
from evaluation.report import latex
from evaluation.report import people as people_report
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.tracks import each_with_tracks, leagues_in, with_tracks
from evaluation.workflows.benching import BenchOptions, Lineup, claim_folder, write_details
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog

_TRIALS_PER_CONDITION = 40_000


class _ExperimentJobs(NamedTuple):
    """The jobs of one experiment. An agent that fails in it keeps its results in the others."""

    experiment: Experiment
    design: Design
    runs: list[Run]


class _Played(NamedTuple):
    results: Results
    finished: details.Finished
    absences: dict[Entry, Absence]  # the refusals, and the failures


def run(options: BenchOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. An agent that cannot play an experiment is listed, and is no failure."""
    warned = WarningLog(listener)
    with warned.collecting():
        experiments = _experiments(options.conditions)
        task_of = {name: task for experiment in experiments for name, task in experiment.task_of.items()}
        lineup = Lineup.of(options, selections.against_people(options.every_pair))
        eligibility.check_specs(lineup.agents, experiments)
        all_jobs = [_jobs_of(experiment, lineup, options) for experiment in experiments]
        runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
        refusals = _refusals(lineup, experiments, runner)
        design_of = {jobs.experiment.name: jobs.design for jobs in all_jobs}
        sizes = {"seed": options.seed, "designs": {name: asdict(design) for name, design in design_of.items()}}
        output = claim_folder(options, lineup, task_of, sizes, runner)

        results, finished, absences = _play(all_jobs, refusals, runner.storing_in(output.store))
        write_details(finished, results, options.save_trials, output)
        fitted = {name for name, spec in lineup.agents.items() if spec == human_like.NAME}
        contest = Contest(lineup.first_specs(), fitted, experiments, results, absences)
        tables = contest.tables()
        output.write_tables(each_with_tracks({"scores": results.scores, **tables._asdict()}, results.scores))
        if options.scores_only:
            report = people_report.brief_report(contest, tables, design_of, warned.messages)
        else:
            output.write_tables({"adaptation": with_tracks(results.adaptation, results.scores)})
            report = people_report.full_report(contest, tables, design_of, warned.messages, options.workers.jobs)

    failures = contest.failures()
    boards = [people_report.board(tables, league) for league in leagues_in(tables.likeness)]
    latex.write_tables(boards, output)
    report.save(output, failures=failures)
    return Conclusion(output.folder, [ShownTable.of(board) for board in boards], list(failures.values()))


def _experiments(names: tuple[str, ...]) -> list[Experiment]:
    for name in names:
        one_of("experiment of --task people", name, EXPERIMENTS)
    return [experiment for name, experiment in EXPERIMENTS.items() if name in names or not names]


def _jobs_of(experiment: Experiment, lineup: Lineup, options: BenchOptions) -> _ExperimentJobs:
    design = _design(experiment, options)
    measures = Measures.TRAITS if options.scores_only else Measures.TRAITS | Measures.ADAPTATION
    runs = plan(lineup.agents, experiment.task_of, design, measures=measures)
    return _ExperimentJobs(experiment, design, [replace(planned, keep_trials=options.save_trials) for planned in runs])


def _design(experiment: Experiment, options: BenchOptions) -> Design:
    design = Design(
        n_signals=_TRIALS_PER_CONDITION // experiment.n_trials if options.n_signals is None else options.n_signals,
        n_subjects=1 if options.n_subjects is None else options.n_subjects,
        n_trials=experiment.n_trials if options.n_trials is None else options.n_trials,
        seed=options.seed,
    )
    if design.n_trials != experiment.n_trials:
        warnings.warn(
            f"the people of {experiment.name} played blocks of {experiment.n_trials} trials, and the agents play "
            f"{design.n_trials:,}, so their distances are partly that between the tasks. Leave out --n-trials",
            stacklevel=2,
        )
    return design


def _refusals(lineup: Lineup, experiments: list[Experiment], runner: Runner) -> dict[Entry, Absence]:
    reason_of = eligibility.refusals(lineup.agents, experiments, runner)
    absences = {entry: Absence(Status.CANNOT_PLAY, reason) for entry, reason in reason_of.items()}
    if len(absences) == len(lineup.agents) * len(experiments):
        raise _nobody_played(absences)
    return absences


def _play(all_jobs: list[_ExperimentJobs], refusals: dict[Entry, Absence], runner: Runner) -> _Played:
    absences = dict(refusals)
    tallies: list[Tally] = []
    finished: details.Finished = {}
    for jobs in all_jobs:
        name = jobs.experiment.name
        runs = [planned for planned in jobs.runs if Entry(planned.name, name) not in refusals]
        activity = Activity(stored_as=f"bench-{name}", shown_as=f"Simulating the agents on {name}")
        sums = add_up(runs, runner, activity)
        tallies += sums.tallies
        finished |= details.finished(runs, sums.failure_of, activity)
        for agent, failure in sums.failure_of.items():
            absences[Entry(agent, name)] = Absence(Status.FAILED, failure.message)
    if not tallies:
        raise _nobody_played(absences)
    return _Played(Results(tallies), finished, absences)


def _nobody_played(absences: dict[Entry, Absence]) -> ValueError:
    return ValueError("; ".join(f"{entry.agent} {absence.note(entry)}" for entry, absence in absences.items()))
