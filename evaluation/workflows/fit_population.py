"""`cpenv fit --population`: fit each model to the whole study, and rank them by their evidence."""

from dataclasses import asdict, replace

import pandas as pd

from evaluation.benchmark import selections
from evaluation.fitting.fits import FitJob
from evaluation.fitting.ranking import rank
from evaluation.population.results import TABLES, PopulationFit, fit_studies
from evaluation.population.study import Question, Study, check_suitable, plan, unsuitability
from evaluation.report.population import population_report
from evaluation.running.jobs import Runner
from evaluation.workflows.fitting import FitOptions, PredictiveCheck, claim_folder, read_to_fit, settings_of, source_of
from evaluation.workflows.people import People, keeping
from evaluation.workflows.telling import Conclusion, Listener, ShownTable, WarningLog

_RANKING_TO_SHOW = ["model", "bic", "bic_error", "subjects_won", "excess", "excess_low", "excess_high", "converged"]
_EFFECTS_TO_SHOW = ["scale", "term", "estimate", "estimate_low", "estimate_high", "p_value", "note"]


def run(options: FitOptions, listener: Listener) -> Conclusion:
    """Write the tables and the report. The tables to show are the ranking, and the best model's results."""
    settings = settings_of(options)
    question = _question(options)
    _check_before_reading(options)
    runner = Runner(options.workers.jobs, options.workers.scheduler, progress=listener.wants_progress_bars)
    warned = WarningLog(listener)
    with warned.collecting():
        ungrouped = replace(source_of(options), group=None)  # here, someone may lack a group
        people = read_to_fit(keeping(ungrouped, question.predictors), question.by, listener)
        studies = plan(people.trials, _models_for(people, options, warned), None, question, settings)
        for message in studies[0].sample.warnings:
            warned.add(message)
        models = [study.model for study in studies]
        output = claim_folder(options, people, models, {"population": asdict(question)}, runner)
        fits, failures = fit_studies(studies, runner.storing_in(output.store))
        for fit in fits:
            for message in fit.warnings:
                warned.add(message)
        tables = {name: _joined(fits, name) for name in TABLES}
        output.write_tables({name: table for name, table in tables.items() if not table.empty})
        check = PredictiveCheck.of(tables["subjects"], _as_jobs(studies), people, settings)

    ranking = rank(tables["evidence"])
    left_out = fits[0].left_out
    output.write_tables({"ranking": ranking, "left_out": None if left_out.empty else left_out})
    check.write(output, with_trials=options.save_trials)
    report = population_report(studies, fits, ranking, people.notes, [*warned.messages, *failures.values()])
    check.add_to(report, list(ranking["model"]))
    report.save(output, **people.account, failures=failures)
    return Conclusion(output.folder, _tables_to_show(fits, ranking), list(failures.values()))


def _question(options: FitOptions) -> Question:
    """--group is a categorical predictor."""
    group = [options.source.group] if options.source.group else []
    return Question(
        predictors=tuple(dict.fromkeys([*options.study.predictors, *group])),
        categorical=tuple(dict.fromkeys([*options.study.categorical, *group])),
        by=options.study.by,
        vary=tuple(options.study.vary) or None,
    )


def _check_before_reading(options: FitOptions) -> None:
    is_given = {
        "--per-subject": options.per_subject,
        "--folds": options.folds is not None,
        "--method nmse": options.method != "likelihood",
        "--intervals profile": options.likelihood.intervals != "ridge",
    }
    for option in is_given:
        if is_given[option]:
            raise ValueError(f"{option} belongs to separate fits, and cannot go with --population")
    if options.models:
        check_suitable(options.models)


def _models_for(people: People, options: FitOptions, warned: WarningLog) -> list[str]:
    """The default is the contest."""
    if options.models and not options.contest:
        return list(options.models)
    models = []
    for model in selections.suitable(selections.CONTEST, people.task_of):
        reason = unsuitability(model)
        if reason:
            warned.add(f"{model} is left out of the contest: {reason}")
        else:
            models.append(model)
    return [*models, *options.models]


def _joined(fits: list[PopulationFit], name: str) -> pd.DataFrame:
    """Every model's table of that name, with the model in the first column."""
    tables = [getattr(fit, name).assign(model=fit.model) for fit in fits]
    filled = [table for table in tables if not table.empty]
    joined = pd.concat(filled or tables, ignore_index=True)
    return joined[["model", *joined.columns.drop("model")]]


def _as_jobs(studies: list[Study]) -> list[FitJob]:
    """The separate fit that each row of the table of subjects stands for."""
    jobs = []
    for study in studies:
        for subject in study.sample.subjects:
            jobs += [FitJob(study.model, subject.name, groups, study.settings) for groups in subject.groups_at.values()]
    return jobs


def _tables_to_show(fits: list[PopulationFit], ranking: pd.DataFrame) -> list[ShownTable]:
    (best,) = [fit for fit in fits if fit.model == ranking["model"].iloc[0]]
    caption = f"The effects in {best.model}, on unbounded scales and per unit of a predictor, with 95% intervals."
    shown = [ShownTable(ranking[_RANKING_TO_SHOW]), ShownTable(best.effects[_EFFECTS_TO_SHOW], caption)]
    if not best.reliability.empty:
        shown.append(ShownTable(best.reliability, "Its reliability."))
    return shown
