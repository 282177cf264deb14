"""Fit models to people's trials, and rank them."""

from evaluation.benchmark import selections
from evaluation.fitting import caveats, fits
from evaluation.fitting.differences import group_differences, paired_differences
from evaluation.fitting.ranking import rank
from evaluation.report.fits import describe, fit_report
from evaluation.running.jobs import Runner
from evaluation.running.threads import limited_threads
from evaluation.workflows import fit_population
from evaluation.workflows.fitting import FitOptions, PredictiveCheck, claim_folder, read_to_fit, settings_of, source_of
from evaluation.workflows.people import People
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog

_COLUMNS_TO_SHOW = ["model", "nmse", "bic", "bic_error", "subjects_won", "excess", "excess_low", "excess_high"]


@limited_threads()
def run(options: FitOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The table to show is the ranking."""
    if options.study.population:
        return fit_population.run(options, listener)
    settings = settings_of(options)
    _check_before_reading(options)
    by = options.study.by
    runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
    warned = WarningLog(listener)
    with warned.collecting():
        people = read_to_fit(source_of(options), by, listener)
        models = _models_for(people, options)
        jobs = fits.plan(people.trials, models, None, settings, options.per_subject, by)
        output = claim_folder(options, people, models, {} if by is None else {"by": by}, runner)
        fitted = fits.run_fits(jobs, runner.storing_in(output.store))
        check = PredictiveCheck.of(fitted.table, jobs, people, settings)
        for caution in caveats.cautions(fitted.table):
            warned.add(caution)

    output.write_table("fits.csv", fitted.table)  # first, since they may be such as cannot be ranked
    ranking = rank(fitted.table)
    output.write_table("ranking.csv", ranking)
    if people.group_of is not None:
        output.write_table("group_differences.csv", group_differences(fitted.table, people.group_of))
    if by is not None and options.per_subject:
        output.write_table("paired_differences.csv", paired_differences(fitted.table))
    check.write(output, with_trials=options.save_trials)

    failures = list(fitted.failures.values())
    notes = [*people.notes, describe(settings)]
    report = fit_report(fitted.table, ranking, people.group_of, people.unit, notes, [*warned.messages, *failures])
    check.add_to(report, list(ranking["model"]))
    report.save(output, **people.account, failures=fitted.failures)
    return Conclusion(output.folder, [ShownTable(ranking.filter(_COLUMNS_TO_SHOW))], failures)


def _check_before_reading(options: FitOptions) -> None:
    """Refuse what is wrong whatever the files hold, since reading them may be slow."""
    fits.check_models([*_default_models(options), *options.models])
    if options.source.group and not options.per_subject:
        raise ValueError("--group compares subjects' parameters, so it needs --per-subject or --population")
    for name in ("predictors", "categorical", "vary"):
        if getattr(options.study, name):
            raise ValueError(f"--{name} belongs to the fit of a population, so it needs --population")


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
