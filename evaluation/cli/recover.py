"""`cpenv recover`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.workflows.options import Destination, LikelihoodOptions, Workers


@click.command(cls=Subcommand)
@click.argument("specs", nargs=-1)
@options.task
@options.conditions
@click.option("--n-datasets", default=10, help="Simulated subjects for each spec.")
@click.option("--n-trials", default=1000, help="In each condition.")
@options.likelihood
@options.destination
@options.seed
@options.workers
def recover(
    specs: tuple[str, ...],
    task: str,
    conditions: tuple[str, ...],
    n_datasets: int,
    n_trials: int,
    likelihood: LikelihoodOptions,
    destination: Destination,
    seed: int,
    workers: Workers,
) -> None:
    """Simulate from known models, fit again, and see what is recovered.

    SPECS make the data; a parameter left out is drawn anew for each data set. Every model among them
    is fitted to every data set, with all its parameters free.
    """
    from evaluation.workflows.recover import RecoverOptions, run

    request = RecoverOptions(
        specs=specs,
        task=task,
        conditions=conditions,
        n_datasets=n_datasets,
        n_trials=n_trials,
        likelihood=likelihood,
        destination=destination,
        seed=seed,
        workers=workers,
    )
    console.conclude(run(request, console.TERMINAL))
