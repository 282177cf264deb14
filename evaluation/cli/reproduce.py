"""`cpenv reproduce`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.workflows.options import Destination


@click.command(cls=Subcommand)
@click.option("--n-signals", type=click.IntRange(10, 1000), default=200, help="Of 1,000 trials, in each condition.")
@options.destination
@options.seed
@options.jobs
def reproduce(n_signals: int, destination: Destination, seed: int, jobs: int) -> None:
    """Regenerate the paper's results, and check its claims."""
    from evaluation.workflows.reproduce import ReproduceOptions, run

    request = ReproduceOptions(n_signals=n_signals, destination=destination, seed=seed, jobs=jobs)
    console.conclude(run(request, console.TERMINAL))
