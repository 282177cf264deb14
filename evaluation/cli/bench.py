"""`cpenv bench`."""

from dataclasses import asdict
from pathlib import Path

import click

from evaluation.cli import options


@click.command()
@click.argument("specs", nargs=-1)
@click.option("--all", "every_pair", is_flag=True, help="Run all 35 pairs of inference and selection.")
@options.task
@options.conditions
@click.option("--n-signals", default=50, help="In each condition.")
@click.option("--n-subjects", default=26, help="Runs of each agent on each signal.")
@click.option("--n-trials", default=1000, help="In each signal.")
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
    n_trials: int,
    save_trials: bool,
    out: Path | None,
    overwrite: bool,
    seed: int,
    jobs: int,
    scheduler: str | None,
) -> None:
    """Rank agents by reward, and draw their behaviour.

    SPECS name the agents, such as 'ParticleFilter(n_particles=9)+NoisyMax'; see `cpenv list`.
    With none, a telling selection runs.
    """
    from agents.specs.building import is_learned
    from evaluation.benchmark import learned, selections, simulation
    from evaluation.benchmark.identity import agents_digest
    from evaluation.benchmark.runs import benchmark, plan
    from evaluation.cli import console
    from evaluation.report import leaderboard
    from evaluation.report.bench import bench_report
    from evaluation.running.jobs import Runner
    from evaluation.running.output import Output
    from evaluation.tables import tasks

    task_of = tasks.resolve(task, conditions or None)
    design = simulation.Design(n_signals, n_subjects, n_trials, seed)
    defaults = selections.to_benchmark(task_of, every_pair) if every_pair or not specs else []
    agents = simulation.named(list(dict.fromkeys([*defaults, *specs])), task_of)
    runs, runner = plan(agents, task_of, design), Runner(jobs, scheduler, progress=True)
    settings = {"agents": list(agents), "tasks": tasks.to_json(task_of), "save_trials": save_trials}
    output = Output(out, "bench", settings | asdict(design), overwrite, agents_digest(list(agents), task_of, runner))
    runner = runner.storing_in(output.store)

    results = benchmark(runs, runner, trials_path=output.path("trials.parquet") if save_trials else None)
    extra = {}
    if policies := [name for name in agents if is_learned(name) and name not in results.failures]:
        extra["transfer"] = learned.transfer(policies, results, task_of, design, runner)
        extra["nearest"] = learned.nearest(policies, results, task_of, design, runner)
    for name, table in {"scores": results.scores, "curves": results.curves, **extra}.items():
        output.write_table(f"{name}.csv", table)
    console.show(leaderboard.summary(results.scores))
    output.finish(bench_report(results, task_of, design, extra, jobs), failures=results.failures)
    console.conclude(output, results.failures.values())
