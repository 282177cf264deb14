"""`cpenv bench`."""

import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import click

from evaluation.cli import options


@click.command()
@click.argument("specs", nargs=-1)
@click.option("--all", "every_pair", is_flag=True, help="Run all 35 pairs of inference and selection.")
@options.task
@options.conditions
@click.option("--n-signals", default=50, help="In each condition.")
@click.option("--n-subjects", default=26, help="Runs of each agent on each signal.")
@click.option("--n-trials", type=int, help="In each signal.  [default: 1,000, or 200 for a mix]")
@click.option("--save-trials", is_flag=True, help="Also write trials.parquet.")
@options.output
@options.workers
def bench(
    specs: tuple[str, ...],
    every_pair: bool,
    task: str,
    conditions: tuple[str, ...],
    n_signals: int,
    n_subjects: int,
    n_trials: int | None,
    save_trials: bool,
    out: Path | None,
    overwrite: bool,
    seed: int,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Rank agents by reward, and draw their behaviour.

    SPECS name the agents, such as 'ParticleFilter(n_particles=9)+NoisyMax'; see `cpenv list`.
    With none, a telling selection runs. NAME=SPEC names one, and several under one NAME are its
    training seeds.
    """
    from agents.specs.building import is_model
    from cpenv.tasks.mix import EPISODE_TRIALS, TaskMix
    from evaluation.benchmark import details, entrants, learned, selections, simulation
    from evaluation.benchmark.identity import agents_digest
    from evaluation.benchmark.memory import memory_tables
    from evaluation.benchmark.runs import benchmark, plan
    from evaluation.cli import console
    from evaluation.report import leaderboard
    from evaluation.report.bench import bench_report
    from evaluation.running.jobs import Runner
    from evaluation.running.output import Output
    from evaluation.tables import tasks

    task_of = tasks.resolve(task, conditions or None)
    design = simulation.Design(n_signals, n_subjects, simulation.DEFAULT_TRIALS if n_trials is None else n_trials, seed)
    if n_trials is None and any(isinstance(own, TaskMix) for own in task_of.values()):
        design = replace(design, mix_trials=EPISODE_TRIALS)
    defaults = selections.to_benchmark(task_of, every_pair) if every_pair or not specs else []
    warnings: list[str] = []
    with console.collecting(warnings):
        agents = entrants.named(_by_name([*defaults, *specs]), task_of)
        runs, runner = plan(agents, task_of, design), Runner(jobs, scheduler, progress=True)
        listed = list(dict.fromkeys([*defaults, *(spec.strip() for spec in specs)]))
        settings = {"agents": listed, "tasks": tasks.to_json(task_of), "save_trials": save_trials}
        code = agents_digest([entrant.agent for entrant in entrants.each(agents)], task_of, runner)
        output = Output(
            out,
            "bench",
            settings | {name: own for name, own in asdict(design).items() if own is not None},
            overwrite,
            code,
        )
        runner = runner.storing_in(output.store)

        results = benchmark([replace(run, keep_trials=save_trials) for run in runs], runner)
        done = details.finished(runs, results.failures)
        if save_trials:
            details.write_trials(done, output.store, output.path("trials.parquet"))
        output.write_table("signal_scores.csv", details.signal_scores(done, output.store))
        spec_of = {
            name: spec for name, spec, number in entrants.each(agents) if not number and name not in results.failures
        }
        extra = {}
        policies = [name for name, spec in spec_of.items() if not is_model(spec)]
        if policies:
            extra["transfer"] = learned.transfer(policies, agents, results, task_of, design, runner)
            extra["nearest"] = learned.nearest(policies, agents, results, task_of, design, runner)
        testing_memory = selections.memory_tasks(task_of)
        if testing_memory:
            extra |= memory_tables(results, testing_memory, design, runner)
    for name, table in {
        "scores": results.scores,
        "curves": results.curves,
        "adaptation": results.adaptation,
        **extra,
    }.items():
        output.write_table(f"{name}.csv", table)
    console.show(leaderboard.summary(results.scores))
    with console.collecting(warnings):  # its figures build some of the agents again
        page = bench_report(results, spec_of, task_of, design, extra, jobs, warnings)
    page.save(output, failures=results.failures)
    console.conclude(output, results.failures.values())


def _by_name(specs: list[str]) -> dict[str, Any]:
    """Each spec under its own name, or under the NAME of NAME=SPEC, where several make a list."""
    named: dict[str, list[str]] = {}
    bare = {text.strip() for text in specs}
    for text in specs:
        match = re.fullmatch(r"([^=(]+)=(.+)", text.strip())
        name, spec = (match[1].strip(), match[2].strip()) if match else (text.strip(), text.strip())
        if name != spec and name in bare:
            raise ValueError(f"two agents are named {name}: {name} itself and {spec}. Give {spec} another name")
        if spec not in named.setdefault(name, []):
            named[name].append(spec)
    return {name: seeds if len(seeds) > 1 else seeds[0] for name, seeds in named.items()}
