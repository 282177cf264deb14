"""`cpenv fit`."""

import click

from evaluation.cli import console, options
from evaluation.cli.subcommand import Subcommand
from evaluation.workflows.options import CurveOptions, Destination, LikelihoodOptions, StudyOptions, TrialFiles, Workers


@click.command(cls=Subcommand)
@options.source
@options.curves
@click.option(
    "--model",
    "models",
    multiple=True,
    metavar="SPEC",
    help="What it leaves out is fitted; may be repeated.  [default: a standard set]",
)
@click.option("--contest", is_flag=True, help="Fit each learner with one response model, and no other default.")
@click.option("--folds", type=int, help="Also give the likelihood of held-out blocks, in so many folds.")
@click.option("--response-step", type=float, help="That the responses were rounded to, if coarser than a pixel.")
@click.option("--save-trials", is_flag=True, help="Also write trialwise.csv: each model's variables on each trial.")
@click.option("--per-subject", is_flag=True, help="Fit each subject, and not all of them pooled.")
@options.study
@click.option("--method", type=click.Choice(["likelihood", "nmse"]), default="likelihood")
@click.option(
    "--measure",
    "measures",
    multiple=True,
    type=click.Choice(["learning_rate", "repetition", "response_sd"]),
    help="A curve to fit by NMSE; may be repeated.  [default: all that the data give]",
)
@options.likelihood
@options.destination
@options.seed
@options.workers
def fit(
    source: TrialFiles,
    curves: CurveOptions,
    models: tuple[str, ...],
    contest: bool,
    folds: int | None,
    response_step: float | None,
    save_trials: bool,
    per_subject: bool,
    study: StudyOptions,
    method: str,
    measures: tuple[str, ...],
    likelihood: LikelihoodOptions,
    destination: Destination,
    seed: int,
    workers: Workers,
) -> None:
    """Fit models to people's trials, and rank them.

    FILES are CSV, TSV, xlsx, Parquet, MATLAB or JSON files, or folders of them.
    """
    from evaluation.workflows.fit import run
    from evaluation.workflows.fitting import FitOptions

    request = FitOptions(
        source=source,
        curves=curves,
        models=models,
        contest=contest,
        folds=folds,
        response_step=response_step,
        save_trials=save_trials,
        per_subject=per_subject,
        study=study,
        method=method,
        measures=measures,
        likelihood=likelihood,
        destination=destination,
        seed=seed,
        workers=workers,
    )
    console.conclude(run(request, console.TERMINAL))
