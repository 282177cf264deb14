"""Rank agents by reward on shared signals, and report their behaviour."""

from dataclasses import asdict, replace

from agents.specs.building import is_made_of_parts
from cpenv.tasks.mix import EPISODE_TRIALS, TaskMix
from cpenv.tasks.presets import PEOPLE_PRESET
from evaluation.benchmark import details, entrants, learned, selections
from evaluation.benchmark.aggregate import aggregate_table
from evaluation.benchmark.design import DEFAULT_TRIALS, Design, Measures
from evaluation.benchmark.memory import MemoryTables, memory_tables
from evaluation.benchmark.results import Results
from evaluation.benchmark.runs import benchmark, plan, with_bound
from evaluation.benchmark.snowball import behaviour_table
from evaluation.measures import human
from evaluation.report import latex, leaderboard
from evaluation.report.bench import Benchmark, brief_report, narrow_boards
from evaluation.report.memory_board import memory_board
from evaluation.report.page import Page
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables import tasks
from evaluation.tables.tracks import each_with_tracks
from evaluation.workflows.benching import BenchOptions, Lineup, claim_folder, write_details
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog

_N_SIGNALS = 50


@limited_threads()
def run(options: BenchOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The tables to show are the leaderboard's."""
    if options.task == PEOPLE_PRESET:
        from evaluation.workflows import bench_people  # here, for the same reason as in `_analyse_further`

        return bench_people.run(options, listener)

    warned = WarningLog(listener)
    with warned.collecting():
        task_of = tasks.resolve(options.task, options.conditions or None)
        design = _design(options, task_of)
        lineup = Lineup.of(options, selections.to_benchmark(task_of, options.every_pair))
        runs = plan(entrants.named(lineup.agents, task_of), task_of, design, measures=_measures(options, task_of))
        runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
        sizes = {name: number for name, number in asdict(design).items() if number is not None}
        output = claim_folder(options, lineup, task_of, sizes, runner)
        runner = runner.storing_in(output.store)

        results = benchmark([replace(planned, keep_trials=options.save_trials) for planned in runs], runner)
        write_details(details.finished(runs, results.failures), results, options.save_trials, output)
        results = with_bound(results, lineup.agents, task_of, design, runner)
        played = _summed_up(results, lineup, task_of, design)
        output.write_tables({"scores": results.scores, "behaviour": played.behaviour, "aggregate": played.aggregate})
        boards = narrow_boards(played)

        if options.scores_only:
            report = brief_report(played, warned.messages)
        else:
            on_memory = _analyse_memory(played, runner, output)
            if on_memory is not None:
                boards.append(memory_board(on_memory, list(played.spec_of)))
            report = _analyse_further(played, lineup, on_memory, runner, output, warned)
    latex.write_tables(boards, output)
    report.save(output, failures=results.failures)
    return Conclusion(output.folder, [ShownTable.of(board) for board in boards], list(results.failures.values()))


def _design(options: BenchOptions, task_of: tasks.Tasks) -> Design:
    n_signals = _N_SIGNALS if options.n_signals is None else options.n_signals
    n_subjects = human.N_SUBJECTS if options.n_subjects is None else options.n_subjects
    if options.n_trials is not None:
        return Design(n_signals, n_subjects, options.n_trials, options.seed)
    has_mix = any(isinstance(task, TaskMix) for task in task_of.values())
    mix_trials = EPISODE_TRIALS if has_mix else None
    return Design(n_signals, n_subjects, DEFAULT_TRIALS, options.seed, mix_trials)


def _measures(options: BenchOptions, task_of: tasks.Tasks) -> Measures:
    if not options.scores_only:
        return Measures.USUAL
    if human.conditions_among(task_of):
        return Measures.CURVES  # for the table of behaviour
    return Measures.NONE


def _summed_up(results: Results, lineup: Lineup, task_of: tasks.Tasks, design: Design) -> Benchmark:
    first_specs = lineup.first_specs()
    spec_of = {agent: first_specs[agent] for agent in leaderboard.ranked(results.scores) if agent in first_specs}
    papers_conditions = human.conditions_among(task_of)
    behaviour = behaviour_table(results, papers_conditions) if papers_conditions else None
    memory_tasks = selections.memory_tasks(task_of)
    aggregate = aggregate_table(results, memory_tasks) if len(memory_tasks) > 1 else None
    return Benchmark(task_of, design, spec_of, results, behaviour, aggregate)


def _analyse_further(
    played: Benchmark,
    lineup: Lineup,
    on_memory: MemoryTables | None,
    runner: Runner,
    output: Output,
    warned: WarningLog,
) -> Page:
    """Write the other tables, and return the report with its figures."""
    from evaluation.report.bench_in_full import full_report  # here, so that --scores-only needs no Matplotlib

    tables = {"curves": played.results.curves, "adaptation": played.results.adaptation}
    output.write_tables(each_with_tracks(tables, played.results.scores))
    on_learned = _analyse_learned(played, lineup, runner, output)
    # The figures build some of the agents again, which may warn.
    return full_report(played, warned.messages, on_learned, on_memory, runner.n_processes)


def _analyse_learned(played: Benchmark, lineup: Lineup, runner: Runner, output: Output) -> learned.LearnedTables | None:
    """None if every agent is a model."""
    finishers = [name for name in lineup.agents if name in played.spec_of]
    policies = [name for name in finishers if not is_made_of_parts(played.spec_of[name])]
    if not policies:
        return None
    tables = learned.learned_tables(policies, lineup.agents, played.results, played.task_of, played.design, runner)
    output.write_tables(tables._asdict())
    return tables


def _analyse_memory(played: Benchmark, runner: Runner, output: Output) -> MemoryTables | None:
    """None if no condition tests memory, or no agent is tested for it."""
    memory_tasks = selections.memory_tasks(played.task_of)
    if not memory_tasks:
        return None
    tables = memory_tables(played.results, memory_tasks, played.design, runner)
    if tables is not None:
        output.write_tables(tables._asdict())
    return tables
