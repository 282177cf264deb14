"""`cpenv bench`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.workflows.options import Destination, Workers


@click.command(cls=Subcommand)
@click.argument("specs", nargs=-1)
@click.option("--all", "every_pair", is_flag=True, help="Run all 35 pairs of inference and selection.")
@options.task
@options.conditions
@click.option("--n-signals", default=50, help="In each condition.")
@click.option("--n-subjects", default=26, help="Runs of each agent on each signal.")
@click.option("--n-trials", type=int, help="In each signal.  [default: 1,000, or 200 for a mix]")
@click.option("--save-trials", is_flag=True, help="Also write trials.parquet.")
@options.destination
@options.seed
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
    destination: Destination,
    seed: int,
    workers: Workers,
) -> None:
    """Rank agents by reward, and draw their behaviour.

    SPECS name the agents, such as 'ParticleFilter(n_particles=9)+NoisyMax'; see `cpenv list`.
    With none, a telling selection runs. NAME=SPEC names one, and several under one NAME are its
    training seeds.
    """
    from evaluation.workflows.bench import BenchOptions, run

    request = BenchOptions(
        specs=specs,
        every_pair=every_pair,
        task=task,
        conditions=conditions,
        n_signals=n_signals,
        n_subjects=n_subjects,
        n_trials=n_trials,
        save_trials=save_trials,
        destination=destination,
        seed=seed,
        workers=workers,
    )
    console.conclude(run(request, console.TERMINAL))
