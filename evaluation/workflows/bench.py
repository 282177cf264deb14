"""Rank agents by reward on shared signals, and report their behaviour."""

import re
from dataclasses import asdict, dataclass, replace

from agents.specs.building import is_model
from cpenv.tasks.mix import EPISODE_TRIALS, TaskMix
from evaluation.benchmark import details, entrants, learned, selections
from evaluation.benchmark.design import DEFAULT_TRIALS, Design, Run
from evaluation.benchmark.identity import agents_digest
from evaluation.benchmark.memory import MemoryTables, memory_tables
from evaluation.benchmark.runs import Results, benchmark, plan
from evaluation.report import leaderboard
from evaluation.report.bench import bench_report
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.tables import tasks
from evaluation.workflows.options import Destination, Workers
from evaluation.workflows.telling import Conclusion, Listener, WarningLog

_NAME_AND_SPEC = re.compile(r"(?P<name>[^=(]+)=(?P<spec>.+)")


@dataclass(frozen=True, kw_only=True)
class BenchOptions:
    """Those of `cpenv bench`."""

    specs: tuple[str, ...]  # each SPEC or NAME=SPEC; none for a telling selection
    every_pair: bool  # of inference and selection, besides the specs
    task: str
    conditions: tuple[str, ...]  # none for all of the task's
    n_signals: int
    n_subjects: int
    n_trials: int | None  # None for the usual length of a task's signal, or of a mix's
    save_trials: bool
    destination: Destination
    seed: int
    workers: Workers


@dataclass(frozen=True)
class _Lineup:
    """Who plays what."""

    listed: list[str]  # each SPEC or NAME=SPEC
    agents: dict[str, str | list[str]]  # by name: a spec, or one for each training seed
    task_of: tasks.Tasks
    design: Design


@limited_threads()
def run(options: BenchOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The table to show is the leaderboard."""
    warned = WarningLog(listener)
    with warned.collecting():
        lineup = _line_up(options)
        runs = plan(lineup.agents, lineup.task_of, lineup.design)
        runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
        output = _claim_folder(options, lineup, runner)
        runner = runner.storing_in(output.store)

        results = _play(runs, options.save_trials, runner, output)
        spec_of = _first_specs(lineup, results)
        on_learned = _learned_tables(lineup, spec_of, results, runner)
        on_memory = _memory_tables(lineup, results, runner)
        output.write_tables({"scores": results.scores, "curves": results.curves, "adaptation": results.adaptation})
        if on_learned is not None:
            output.write_tables(on_learned._asdict())
        if on_memory is not None:
            output.write_tables(on_memory._asdict())

        # The figures build some of the agents again, which may warn.
        report = bench_report(
            results,
            spec_of,
            lineup.task_of,
            lineup.design,
            learned=on_learned,
            memory=on_memory,
            n_processes=options.workers.jobs,
            warnings=warned.messages,
        )
    report.save(output, failures=results.failures)
    return Conclusion(output.folder, [leaderboard.summary(results.scores)], list(results.failures.values()))


def _line_up(options: BenchOptions) -> _Lineup:
    task_of = tasks.resolve(options.task, options.conditions or None)
    design = _design(options, task_of)
    listed = [spec.strip() for spec in options.specs]
    if options.every_pair or not listed:
        listed = [*selections.to_benchmark(task_of, options.every_pair), *listed]
    listed = list(dict.fromkeys(listed))
    agents = entrants.named(_by_name(listed), task_of)
    return _Lineup(listed, agents, task_of, design)


def _design(options: BenchOptions, task_of: tasks.Tasks) -> Design:
    if options.n_trials is not None:
        return Design(options.n_signals, options.n_subjects, options.n_trials, options.seed)
    has_mix = any(isinstance(task, TaskMix) for task in task_of.values())
    mix_trials = EPISODE_TRIALS if has_mix else None
    return Design(options.n_signals, options.n_subjects, DEFAULT_TRIALS, options.seed, mix_trials)


def _by_name(listed: list[str]) -> dict[str, str | list[str]]:
    """Each spec under its own name, or under the NAME of NAME=SPEC, where several make a list."""
    specs_of: dict[str, list[str]] = {}
    for entry in listed:
        name, spec = _name_and_spec(entry)
        if name != spec and name in listed:
            raise ValueError(f"two agents are named {name}: {name} itself and {spec}. Give {spec} another name")
        specs = specs_of.setdefault(name, [])
        if spec not in specs:
            specs.append(spec)
    return {name: specs if len(specs) > 1 else specs[0] for name, specs in specs_of.items()}


def _name_and_spec(entry: str) -> tuple[str, str]:
    match = _NAME_AND_SPEC.fullmatch(entry)
    if match is None:
        return entry, entry
    return match["name"].strip(), match["spec"].strip()


def _claim_folder(options: BenchOptions, lineup: _Lineup, runner: Runner) -> Output:
    design = {name: number for name, number in asdict(lineup.design).items() if number is not None}
    settings = {
        "agents": lineup.listed,
        "tasks": tasks.to_json(lineup.task_of),
        "save_trials": options.save_trials,
        **design,
    }
    specs = [entrant.agent for entrant in entrants.each(lineup.agents)]
    code = agents_digest(specs, lineup.task_of, runner)
    return Output(options.destination.out, "bench", settings, options.destination.overwrite, code)


def _play(runs: list[Run], save_trials: bool, runner: Runner, output: Output) -> Results:
    """Run the benchmark, and write the tables that are too large to hold."""
    results = benchmark([replace(planned, keep_trials=save_trials) for planned in runs], runner)
    finished = details.finished(runs, results.failures)
    if save_trials:
        details.write_trials(finished, output.store, output.path("trials.parquet"))
    output.write_table("signal_scores.csv", details.signal_scores(finished, output.store))
    return results


def _first_specs(lineup: _Lineup, results: Results) -> dict[str, str]:
    """The spec of each agent that did not fail, or of its first training seed."""
    spec_of: dict[str, str] = {}
    for entrant in entrants.each(lineup.agents):
        if entrant.name not in results.failures:
            spec_of.setdefault(entrant.name, entrant.agent)
    return spec_of


def _learned_tables(
    lineup: _Lineup, spec_of: dict[str, str], results: Results, runner: Runner
) -> learned.LearnedTables | None:
    """None if every agent is a model."""
    policies = [name for name, spec in spec_of.items() if not is_model(spec)]
    if not policies:
        return None
    return learned.LearnedTables(
        transfer=learned.transfer(policies, lineup.agents, results, lineup.task_of, lineup.design, runner),
        nearest=learned.nearest(policies, lineup.agents, results, lineup.task_of, lineup.design, runner),
    )


def _memory_tables(lineup: _Lineup, results: Results, runner: Runner) -> MemoryTables | None:
    """None if no condition tests memory."""
    memory_tasks = selections.memory_tasks(lineup.task_of)
    if not memory_tasks:
        return None
    return memory_tables(results, memory_tasks, lineup.design, runner)
