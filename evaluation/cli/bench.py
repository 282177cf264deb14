"""`cpenv bench`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.running import garbage
from evaluation.workflows.options import Destination, Workers


@click.command(cls=Subcommand)
@click.argument("specs", nargs=-1)
@click.option("--all", "every_pair", is_flag=True, help="Run all 35 pairs of inference and selection.")
@options.task
@options.conditions
@click.option("--n-signals", type=int, help="In each condition.  [default: 50, or 40,000 trials for --task people]")
@click.option("--n-subjects", type=int, help="Runs of each agent on each signal.  [default: 26, or 1 for people]")
@click.option("--n-trials", type=int, help="In each signal.  [default: 1,000; 200 for a mix; as people played]")
@click.option("--save-trials", is_flag=True, help="Also write trials.parquet.")
@click.option("--scores-only", is_flag=True, help="Only the leaderboard's tables: no figures or further analyses.")
@options.destination
@options.seed
@options.workers
def bench(
    specs: tuple[str, ...],
    every_pair: bool,
    task: str,
    conditions: tuple[str, ...],
    n_signals: int | None,
    n_subjects: int | None,
    n_trials: int | None,
    save_trials: bool,
    scores_only: bool,
    destination: Destination,
    seed: int,
    workers: Workers,
) -> None:
    """Rank agents by reward, and by how like people they behave.

    SPECS name the agents, such as 'ParticleFilter(n_particles=9)+NoisyMax'; see `cpenv list`.
    With none, a telling selection runs. NAME=SPEC names one, and several under one NAME are its
    training seeds.

    --task people ranks them by their distance from the people of three public experiments, which
    --condition may name: helicopter, cannon and position.
    """
    from evaluation.workflows.bench import run
    from evaluation.workflows.benching import BenchOptions

    garbage.freeze()
    request = BenchOptions(
        specs=specs,
        every_pair=every_pair,
        task=task,
        conditions=conditions,
        n_signals=n_signals,
        n_subjects=n_subjects,
        n_trials=n_trials,
        save_trials=save_trials,
        scores_only=scores_only,
        destination=destination,
        seed=seed,
        workers=workers,
    )
    console.conclude(run(request, console.TERMINAL))
