"""Fit models to people's trials, and rank them."""

from dataclasses import asdict, dataclass, replace

import pandas as pd

from evaluation.analyses.survey import unit_of
from evaluation.benchmark import selections
from evaluation.benchmark.identity import agents_digest
from evaluation.fitting import caveats, fits
from evaluation.fitting.differences import group_differences
from evaluation.fitting.predictions import example_clicks, fitted_curves
from evaluation.fitting.ranking import rank
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.trialwise import trialwise
from evaluation.measures.behaviour import curves
from evaluation.measures.pairs import Thresholds
from evaluation.reading.roles import ORIGIN
from evaluation.report.fits import describe, fit_report
from evaluation.running.jobs import Runner
from evaluation.running.output import Output
from evaluation.running.threads import limited_threads
from evaluation.workflows.options import CurveOptions, Destination, LikelihoodOptions, TrialFiles, Workers
from evaluation.workflows.people import People, read_people
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog

_COLUMNS_TO_SHOW = ["model", "nmse", "bic", "bic_error", "subjects_won", "excess", "excess_low", "excess_high"]
_N_MODELS_IN_EXAMPLE = 3


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """Those of `cpenv fit`."""

    source: TrialFiles
    curves: CurveOptions
    models: tuple[str, ...]  # none for a standard set
    contest: bool  # add each learner, with one response model
    folds: int | None
    response_step: float | None
    save_trials: bool
    per_subject: bool
    method: str
    measures: tuple[str, ...]  # to fit by NMSE; none for all that the data give
    likelihood: LikelihoodOptions
    destination: Destination
    seed: int
    workers: Workers


@limited_threads()
def run(options: FitOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The table to show is the ranking."""
    settings = _settings(options)
    _check_before_reading(options)
    runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
    warned = WarningLog(listener)
    with warned.collecting():
        people = read_people(_source(options), listener)
        models = _models_for(people, options)
        jobs = fits.plan(people.trials, models, None, settings, options.per_subject)
        output = _claim_folder(options, people, models, settings, runner)
        fitted = fits.run_fits(jobs, runner.storing_in(output.store))
        peoples_curves = _curves_of(people, settings)
        models_curves = fitted_curves(fitted.table, jobs, people.trials)
        for caution in caveats.cautions(fitted.table):
            warned.add(caution)

    output.write_table("fits.csv", fitted.table)  # first, since they may be such as cannot be ranked
    ranking = rank(fitted.table)
    output.write_tables({"ranking": ranking, "curves": peoples_curves, "fitted_curves": models_curves})
    differences = _write_group_differences(fitted, people, output)
    if options.save_trials:
        _write_trialwise(fitted, people, settings, output)

    failures = list(fitted.failures.values())
    best_models = list(ranking["model"].head(_N_MODELS_IN_EXAMPLE))
    report = fit_report(
        fitted.table,
        ranking,
        peoples_curves,
        models_curves,
        example=example_clicks(fitted.table, jobs, best_models),
        differences=differences,
        notes=[*people.notes, describe(settings)],
        warnings=[*warned.messages, *failures],
    )
    report.save(output, **people.account, failures=fitted.failures)
    return Conclusion(output.folder, [ShownTable(ranking.filter(_COLUMNS_TO_SHOW))], failures)


def _settings(options: FitOptions) -> FitSettings:
    return FitSettings(
        method=options.method,
        measures=options.measures or None,
        thresholds=Thresholds(options.curves.surprise_window, options.curves.percentile),
        seed=options.seed,
        folds=options.folds,
        response_step=options.response_step,
        **asdict(options.likelihood),
    )


def _check_before_reading(options: FitOptions) -> None:
    """Refuse what is wrong whatever the files hold, since reading them may be slow."""
    fits.check_models([*_default_models(options), *options.models])
    if options.source.group and not options.per_subject:
        raise ValueError("--group compares subjects' parameters, so it needs --per-subject")


def _default_models(options: FitOptions) -> tuple[str, ...]:
    """Those that are fitted besides the user's, if they suit the task."""
    if options.contest:
        return selections.CONTEST
    if options.models:
        return ()
    return selections.TO_FIT + selections.CONTEST


def _models_for(people: People, options: FitOptions) -> list[str]:
    defaults = selections.suitable(_default_models(options), people.task_of)
    return fits.check_models([*defaults, *options.models])


def _source(options: FitOptions) -> TrialFiles:
    """trialwise.csv says which file and row each trial came from."""
    if options.save_trials:
        return replace(options.source, keep=[*options.source.keep, *ORIGIN])
    return options.source


def _claim_folder(
    options: FitOptions, people: People, models: list[str], settings: FitSettings, runner: Runner
) -> Output:
    recorded = {
        **people.data_settings(),
        "models": models,
        "per_subject": options.per_subject,
        **settings.record(),
        **people.group_settings(),
    }
    code = agents_digest(models, people.task_of, runner)
    return Output(options.destination.out, "fit", recorded, options.destination.overwrite, code)


def _curves_of(people: People, settings: FitSettings) -> pd.DataFrame:
    return curves(people.trials, people.task_of, resample=unit_of(people.trials), **asdict(settings.thresholds))


def _write_group_differences(fitted: fits.Fits, people: People, output: Output) -> pd.DataFrame | None:
    """Returns the table, or None if the subjects are not in groups."""
    if people.group_of is None:
        return None
    differences = group_differences(fitted.table, people.group_of)
    output.write_table("group_differences.csv", differences)
    return differences


def _write_trialwise(fitted: fits.Fits, people: People, settings: FitSettings, output: Output) -> None:
    by_trial = trialwise(people.trials, fitted.table, n_copies=settings.n_copies, seed=settings.seed)
    output.write_table("trialwise.csv", by_trial)
