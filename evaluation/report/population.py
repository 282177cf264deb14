"""The report of `cpenv fit --population`."""

import pandas as pd

from evaluation.population import quantities
from evaluation.population.predictors import MEAN, Design
from evaluation.population.results import PopulationFit
from evaluation.population.study import Study
from evaluation.reading.notes import Note
from evaluation.report import comparisons, subjects, words
from evaluation.report.fits import add_ranking_figure
from evaluation.report.page import Page
from evaluation.report.subjects import EVERYONE, SHARED, SubjectsValues
from evaluation.report.words import Quantity

_MOST_EFFECTS_DRAWN = 30


def describe(study: Study) -> Note:
    """How the models were fitted, as a note for the top of a report."""
    settings = study.settings
    lapse = "a lapse rate for each subject" if settings.fits_lapse else f"a lapse rate of {settings.lapse}"
    rounding = f" Responses were taken as rounded to {settings.response_step:g}." if settings.response_step else ""
    text = f"as a normal population of {len(study.sample.subjects):,} subjects, with {lapse}.{rounding}"
    return Note(topic="Fitted", text=text)


def population_report(
    studies: list[Study], fits: list[PopulationFit], ranking: pd.DataFrame, notes: list[Note], warnings: list[str]
) -> Page:
    """The best model's sections are open, and the others' are folded."""
    study_of = {study.model: study for study in studies}
    fit_of = {fit.model: fit for fit in fits}
    title_of = words.models(list(ranking["model"]))
    best, *others = ranking["model"]

    page = Page("A population of subjects")
    page.account([*notes, describe(studies[0])])
    page.warnings(warnings)
    page.table(fits[0].left_out, folded_under="Who was left out")
    _add_ranking(page, ranking)
    page.heading("The best model" if others else "The model")
    page.text(best)
    _add_model(page, study_of[best], fit_of[best], title_of[best])
    if others:
        page.heading("The other models")
    for model in others:
        with page.folded(model):
            _add_model(page, study_of[model], fit_of[model], title_of[model])
    return page


def _add_ranking(page: Page, ranking: pd.DataFrame) -> None:
    page.heading("Ranking" if len(ranking) > 1 else "Evidence")
    page.text(
        "The evidence integrates each subject's likelihood over the fitted population. The BIC is minus twice its "
        "logarithm, with a penalty for the population's parameters, so lower is better. Its error is Monte Carlo error."
    )
    if len(ranking) > 1:
        add_ranking_figure(page, ranking, "BIC")
    page.table(ranking)


def _add_model(page: Page, study: Study, fit: PopulationFit, title: str) -> None:
    unit = words.unit(study.task.screen)
    quantity_of = {}
    for name, note in zip(fit.spread["parameter"], fit.spread["note"], strict=True):
        quantity_of[name] = words.parameter(name, study.model, unit)._replace(doubt=note)
    _add_effects(page, study, fit, title, quantity_of)

    page.subheading("Subjects")
    page.text(
        "Each dot is a subject's estimate, which is shrunk towards their population's. The circles are the "
        "population's medians, with 95% intervals. Test differences by the effects above, and never on these dots."
    )
    level_column = study.sample.levels.column if study.sample.levels else None
    in_each_grouping = []
    for predictor in study.sample.design.groups or [""]:
        group_of = _group_of(study, predictor) if predictor else None
        values = SubjectsValues.of(title, _values(study, fit), quantity_of, level_column, group_of)
        figure = subjects.by_group_figure(values, _medians(fit, predictor, level_column))
        page.figure(figure, f"Each subject's parameters {f'by {predictor} ' if predictor else ''}in {study.model}")
        in_each_grouping.append(values)
    page.table(_without_blank_columns(fit.typical), folded_under="The medians")

    page.subheading("Spread")
    page.text("The sd between subjects that the predictors leave, and the error with which one subject is measured.")
    page.table(_without_blank_columns(fit.spread))

    if level_column is not None and not fit.reliability.empty:
        page.subheading("Reliability")
        page.text(
            "The reliability is the correlation of the true values, with its 95% interval. It is partial if predictors "
            "have been taken out. The dots are shrunken estimates, which agree better than the true values do."
        )
        topic = f"parameters of {study.model}"
        called = "partial reliability" if len(study.sample.design.terms) > 1 else "reliability"
        comparisons.add_level_against_level(page, in_each_grouping[0], fit.reliability, level_column, topic, called)
        page.table(_without_blank_columns(fit.reliability))


def _add_effects(page: Page, study: Study, fit: PopulationFit, title: str, quantity_of: dict[str, Quantity]) -> None:
    page.subheading("Effects")
    page.text(
        "Each is on its parameter's unbounded scale, with a 95% interval, and none is corrected for their number. "
        "The table gives a slope for one unit of its predictor, and the figure for one sd."
    )
    drawn = _effects_to_draw(study, fit)
    if 0 < drawn["label"].nunique() <= _MOST_EFFECTS_DRAWN:
        on_scales = {scale.name: quantity_of[scale.name]._replace(axis=scale.formula) for scale in study.scales}
        page.figure(subjects.effects_figure(title, drawn, on_scales), f"The effects in {study.model}")
    page.table(_without_blank_columns(fit.effects))


def _effects_to_draw(study: Study, fit: PopulationFit) -> pd.DataFrame:
    """Slopes are for an sd of their predictor, so that they can share an axis with the differences."""
    design = study.sample.design
    estimates = fit.effects.set_index(["parameter", "term"])[["estimate", "estimate_low", "estimate_high"]]
    rows = []
    for parameter, scale in enumerate(study.scales):
        for effect in quantities.effects(study, parameter):
            if effect.term == MEAN:
                continue
            size = design.units[effect.of_design] if design.is_slope(effect.of_design) else 1.0
            centre, low, high = size * estimates.loc[scale.name, effect.term]
            rows.append((scale.name, _effect_in_words(study, effect), centre, low, high))
    return pd.DataFrame(rows, columns=["parameter", "label", "centre", "low", "high"])


def _effect_in_words(study: Study, effect: quantities.Effect) -> str:
    between = _term_in_words(study.sample.design, effect.of_design)
    if effect.level is None:
        return words.capitalised(between)
    levels = study.sample.levels
    assert levels is not None
    within = comparisons.difference_in_words(levels.column, levels.labels[effect.level], levels.labels[0])
    return (
        f"({words.capitalised(within)}) \N{MULTIPLICATION SIGN} ({between})" if between else words.capitalised(within)
    )


def _term_in_words(design: Design, term: int) -> str:
    predictor = design.predictor_of[term]
    if not predictor:
        return ""
    if design.is_slope(term):
        return f"{words.column(predictor)} + {design.units[term]:.3g}, one sd"
    labels = design.groups[predictor].categories
    place = term - design.predictor_of.index(predictor) + 1
    return comparisons.difference_in_words(predictor, labels[place], labels[0])


def _group_of(study: Study, predictor: str) -> pd.Series:
    names = [str(subject.name) for subject in study.sample.subjects]
    return pd.Series(study.sample.design.groups[predictor], names, name=predictor).sort_values().astype(object)


def _values(study: Study, fit: PopulationFit) -> pd.DataFrame:
    """A row for each subject's estimate of each slot."""
    frames = []
    for scale in study.scales:
        columns = {"subject": fit.subjects["subject"], "value": fit.subjects[scale.name], "level": SHARED}
        if study.sample.levels is not None and scale.name in study.varying:
            columns["level"] = fit.subjects[study.sample.levels.column].astype(object)
        frames.append(pd.DataFrame(columns).drop_duplicates().assign(parameter=scale.name))
    return pd.concat(frames, ignore_index=True)


def _medians(fit: PopulationFit, predictor: str, level_column: str | None) -> pd.DataFrame:
    """As `SubjectsValues.means`."""
    rows = fit.typical[fit.typical["predictor"] == predictor]
    named = rows.assign(
        group=[words.label(predictor, group) if predictor else EVERYONE for group in rows["group"]],
        level=[subjects.level_in_words(level_column, level) for level in rows["level"]],
    )
    renamed = named.rename(columns={"median": "centre", "median_low": "low", "median_high": "high"})
    return renamed.set_index(["parameter", "group", "level"]).sort_index()


def _without_blank_columns(table: pd.DataFrame) -> pd.DataFrame:
    return table[[column for column in table if not table[column].eq("").all()]]
