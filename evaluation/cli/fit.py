"""`cpenv fit` and `cpenv recover`."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from evaluation.cli import options


@click.command()
@options.reading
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
@click.option("--method", type=click.Choice(["likelihood", "nmse"]), default="likelihood")
@click.option(
    "--measure",
    "measures",
    multiple=True,
    type=click.Choice(["learning_rate", "repetition", "response_sd"]),
    help="A curve to fit by NMSE; may be repeated.  [default: all that the data give]",
)
@options.likelihood
@options.output
@options.workers
def fit(
    models: tuple[str, ...],
    contest: bool,
    save_trials: bool,
    per_subject: bool,
    out: Path | None,
    overwrite: bool,
    jobs: int,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Fit models to people's trials, and rank them.

    FILES are CSV, TSV, xlsx, Parquet, MATLAB or JSON files, or folders of them.
    """
    from evaluation.analyses import groups
    from evaluation.analyses.survey import unit_of
    from evaluation.benchmark import selections
    from evaluation.cli import console
    from evaluation.fitting import comparison, fits
    from evaluation.fitting.by_trial import trialwise
    from evaluation.fitting.predictions import example_clicks, fitted_curves
    from evaluation.fitting.settings import Settings
    from evaluation.measures.behaviour import curves
    from evaluation.measures.pairs import Thresholds
    from evaluation.reading.roles import ORIGIN
    from evaluation.report.fits import describe, fit_report
    from evaluation.running.jobs import Runner
    from evaluation.running.output import Output, digest
    from evaluation.tables import tasks

    thresholds = Thresholds(given["surprise_window"], given["percentile"])
    names = ("method", "lapse", "estimator", "n_copies", "max_copies", "intervals", "response_step", "seed", "folds")
    chosen = {name: given[name] for name in names}
    settings = Settings(**chosen, measures=given["measures"] or None, thresholds=thresholds)
    defaults = selections.CONTEST if contest else () if models else selections.TO_FIT + selections.CONTEST
    fits.check_models([*defaults, *models])
    if given["group"] and not per_subject:
        raise ValueError("--group compares subjects' parameters, so it needs --per-subject")
    runner = Runner(jobs, scheduler, progress=True)
    given["keep"] += ORIGIN * save_trials
    warnings: list[str] = []
    with console.collecting(warnings):
        trials, task_of, account = console.read(given)
        group_of = groups.membership(trials, given["group"]) if given["group"] else None
        listed = fits.check_models([*selections.suitable(defaults, task_of), *models])
        planned = fits.plan(trials, listed, None, settings, per_subject)
        record = {"data": digest(trials), "tasks": tasks.to_json(task_of), "models": listed, "per_subject": per_subject}
        output = Output(
            out, "fit", record | settings.record() | console.grouping(given), overwrite, _code(listed, task_of, runner)
        )
        found = fits.run_fits(planned, runner.storing_in(output.store))
        people = curves(trials, task_of, resample=unit_of(trials), **asdict(thresholds))
        fitted = fitted_curves(found.table, planned, trials)
        for message in comparison.cautions(found.table):
            console.warn(message, warnings)
    ranking = comparison.ranking(found.table, found.by_subject)
    for name, table in (("fits", found.table), ("ranking", ranking), ("curves", people), ("fitted_curves", fitted)):
        output.write_table(f"{name}.csv", table)
    differences = None
    if group_of is not None:
        differences = comparison.group_differences(found.table, group_of)
        output.write_table("group_differences.csv", differences)
    if save_trials:
        output.write_table(
            "trialwise.csv", trialwise(trials, found.table, n_copies=settings.n_copies, seed=settings.seed)
        )
    console.show(
        ranking.filter(["model", "nmse", "bic", "bic_error", "subjects_won", "excess", "excess_low", "excess_high"])
    )
    warnings += found.failures.values()
    report = fit_report(
        found.table,
        ranking,
        people,
        fitted,
        example_clicks(found.table, planned, list(ranking["model"][:3])),
        differences,
        [*account["reading"], describe(settings)],
        warnings,
    )
    report.save(output, **account, failures=found.failures)
    console.conclude(output, found.failures.values())


@click.command()
@click.argument("specs", nargs=-1)
@options.task
@options.conditions
@click.option("--n-datasets", default=10, help="Simulated subjects for each spec.")
@click.option("--n-trials", default=1000, help="In each condition.")
@options.likelihood
@options.output
@options.workers
def recover(
    specs: tuple[str, ...],
    task: str,
    conditions: tuple[str, ...],
    n_datasets: int,
    n_trials: int,
    out: Path | None,
    overwrite: bool,
    jobs: int,
    scheduler: str | None,
    **given: Any,
) -> None:
    """Simulate from known models, fit again, and see what is recovered.

    SPECS make the data; a parameter left out is drawn anew for each data set. Every model among them
    is fitted to every data set, with all its parameters free.
    """
    from evaluation.benchmark import selections
    from evaluation.cli import console
    from evaluation.fitting import recovery
    from evaluation.fitting.settings import Settings
    from evaluation.report.fits import describe, recovery_report
    from evaluation.running.jobs import Runner
    from evaluation.running.output import Output
    from evaluation.tables import tasks

    settings, task_of = Settings(**given), tasks.resolve(task, conditions or None)
    truths, runner = (
        list(specs or selections.suitable(selections.TO_RECOVER, task_of)),
        Runner(jobs, scheduler, progress=True),
    )
    planned = recovery.plan(truths, task_of, n_datasets, n_trials, settings)
    record = {"truths": truths, "tasks": tasks.to_json(task_of), "n_datasets": n_datasets, "n_trials": n_trials}
    output = Output(out, "recover", record | settings.record(), overwrite, _code(truths, task_of, runner))
    with console.collecting(warnings := list[str]()):
        found = recovery.recover(planned, runner.storing_in(output.store))
    confusion = found.confusion.reset_index()
    for name, table in (
        ("fits", found.fits),
        ("parameters", found.parameters),
        ("confusion", confusion),
        ("recovery", found.summary()),
    ):
        output.write_table(f"{name}.csv", table)
    console.show(confusion)
    made = f"Simulated: each spec made {n_datasets} data sets of {n_trials:,} trials in each of {', '.join(task_of)}."
    recovery_report(found, [made, describe(settings)], warnings).save(output, failures=found.failures)
    console.conclude(output, found.failures.values())


def _code(specs: list[str], task_of: dict[str, Any], runner: Any) -> str:
    from evaluation.benchmark.identity import agents_digest

    return agents_digest(specs, task_of, runner)
