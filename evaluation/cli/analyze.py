"""`cpenv analyze`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.workflows.options import CurveOptions, Destination, TrialFiles


@click.command(cls=Subcommand)
@options.source
@options.curves
@click.option(
    "--agent",
    "agents",
    multiple=True,
    metavar="SPEC",
    help="Replay on the same stimuli; may be repeated.  [default: OptimalInference+Max]",
)
@click.option("--save-trials", is_flag=True, help="Also write trials.parquet, as read.")
@options.destination
@options.seed
def analyze(
    source: TrialFiles,
    curves: CurveOptions,
    agents: tuple[str, ...],
    save_trials: bool,
    destination: Destination,
    seed: int,
) -> None:
    """Scores, curves and the paper's tests for people's trials.

    FILES are CSV, TSV, xlsx, Parquet, MATLAB or JSON files, or folders of them.
    """
    from evaluation.workflows.analyze import AnalyzeOptions, run

    request = AnalyzeOptions(
        source=source, curves=curves, agents=agents, save_trials=save_trials, destination=destination, seed=seed
    )
    console.conclude(run(request, console.TERMINAL))
