"""The report of `cpenv fit`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.fitting.column_names import parameter_names
from evaluation.fitting.differences import fitted_numbers, group_differences, paired_differences
from evaluation.fitting.layout import FitsLayout, layout_of
from evaluation.fitting.settings import FitSettings, IntervalMethod
from evaluation.fitting.space import LAPSE
from evaluation.reading.notes import Note
from evaluation.report import comparisons, style, words
from evaluation.report.page import Page
from evaluation.report.subjects import SubjectsValues


def describe(settings: FitSettings) -> Note:
    """How the models were fitted, as a note for the top of a report."""
    rounding = ""
    if settings.response_step:
        rounding = f" Responses were taken as rounded to steps of {settings.response_step:g}."
    if not settings.by_likelihood:
        return Note(topic="Fitted", text=f"by the NMSE of their curves.{rounding}")
    lapse = "a fitted lapse rate" if settings.fits_lapse else f"a lapse rate of {settings.lapse}"
    intervals = "are true profiles" if settings.intervals == IntervalMethod.PROFILE else "follow a straight ridge"
    text = (
        f"by maximum likelihood, with {lapse}.{rounding} Intervals {intervals}. Stochastic inference used "
        f"the {settings.estimator} estimator, with {settings.n_copies} copies, or more where those fell short."
    )
    return Note(topic="Fitted", text=text)


def fit_report(
    fits: pd.DataFrame,
    ranking: pd.DataFrame,
    group_of: pd.Series | None,
    unit: str,
    notes: list[Note],
    warnings: list[str],
) -> Page:
    """The report on a table of `fits` and their `ranking`. `unit` is that of positions."""
    layout = layout_of(fits)
    page = Page("Model comparison")
    page.account(notes)
    page.warnings(warnings)
    _add_ranking(page, ranking, layout)
    if not layout.per_subject:
        _add_pooled_parameters(page, fits, layout)
        return page

    _add_subjects_parameters(page, fits, layout)
    page.heading("Subjects" if group_of is None else "Groups")
    page.text(
        f"{comparisons.DOTS_CAPTION} Each subject's fit is one unit. Differences have 95% intervals: Welch's between "
        "groups, and paired ones within subjects. None is corrected for their number."
    )
    title_of = words.models(list(ranking["model"]))
    best, *others = ranking["model"]
    _add_comparisons(page, fits[fits["model"] == best], title_of[best], group_of, unit, with_figures=True)
    for model in others:
        if group_of is not None or layout.level_columns:
            with page.folded(model):
                _add_comparisons(
                    page, fits[fits["model"] == model], title_of[model], group_of, unit, with_figures=False
                )
    return page


def add_ranking_figure(page: Page, ranking: pd.DataFrame, cost_name: str) -> None:
    page.figure(_ranking_figure(ranking, cost_name), "The ranking of the models")


def _add_ranking(page: Page, ranking: pd.DataFrame, layout: FitsLayout) -> None:
    page.heading("Ranking")
    if "excess" in ranking and len(ranking) > 1:
        page.text(
            f"Lower is better. The excess is a subject's {layout.cost_name} less that under the best model, averaged "
            "over subjects, with a 95% interval that resamples them. The BIC's error is Monte Carlo error, with what "
            "more copies might gain."
        )
        add_ranking_figure(page, ranking, layout.cost_name)
    page.table(ranking)
    if "protected_exceedance" in ranking:
        page.text("The protected exceedance is the probability that a model is the most frequent in the population.")


def _ranking_figure(ranking: pd.DataFrame, cost_name: str) -> Figure:
    n_models = len(ranking)
    figure, (excess, won) = style.row_of_panels(2, height=1 + 0.3 * n_models, sharey=True, width_ratios=(2, 1))
    y = np.arange(n_models)
    excess.hlines(y, ranking["excess_low"], ranking["excess_high"], color="#444")
    excess.plot(ranking["excess"], y, "o", color="#444", ms=4)
    titles = words.models(list(ranking["model"])).values()
    excess.set_yticks(y, [style.plain(title, longest=80) for title in titles])
    excess.set(xlabel=f"{cost_name} above the best model, for a subject", ylim=(n_models - 0.5, -0.5))
    excess.grid(color="#e8e8e8")
    bars = won.barh(y, ranking["subjects_won"], color="#999")
    won.bar_label(bars, padding=2, fontsize=9)
    won.set(xlabel="Subjects won", xticks=[])
    return figure


def _add_subjects_parameters(page: Page, fits: pd.DataFrame, layout: FitsLayout) -> None:
    page.heading("Parameters")
    page.text("The median over subjects, with the quartiles. Positions are in task units.")
    page.table(_parameter_quartiles(fits, layout))
    page.table(fits[["model", "subject", *layout.level_columns, "spec", layout.cost, "note"]], folded_under="Every fit")


def _parameter_quartiles(fits: pd.DataFrame, layout: FitsLayout) -> pd.DataFrame:
    rows = []
    keys = ["model", *layout.level_columns]
    for key, model_fits in fits.groupby(keys, sort=False):
        for name in parameter_names(fits):
            estimates = model_fits[name].dropna()
            is_fixed_lapse = name == LAPSE and estimates.nunique() == 1
            if estimates.empty or is_fixed_lapse:
                continue
            for label, numbers in _as_numbers(name, estimates).items():
                median, lower, upper = numbers.astype(float).quantile([0.5, 0.25, 0.75])
                rows.append((*key, label, median, lower, upper))
    return pd.DataFrame(rows, columns=[*keys, "parameter", "median", "median_low", "median_high"])


def _as_numbers(name: str, estimates: pd.Series) -> dict[str, pd.Series]:
    """A parameter's estimates, under its name. A list of nodes has no median, so three numbers stand for it."""
    if not isinstance(estimates.iloc[0], list):
        return {name: estimates}
    return {
        f"{name}, how many": estimates.map(len),
        f"{name}, least": estimates.map(min),
        f"{name}, most": estimates.map(max),
    }


def _add_pooled_parameters(page: Page, fits: pd.DataFrame, layout: FitsLayout) -> None:
    page.heading("Parameters")
    columns = [*layout.level_columns, "spec", LAPSE, "n_parameters", layout.cost, "note"]
    if LAPSE not in fits:
        columns.remove(LAPSE)
    page.table(fits[columns])
    page.table(_parameter_intervals(fits, ["model", *layout.level_columns]))


def _parameter_intervals(fits: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    rows = []
    for _, fit in fits.iterrows():
        too_narrow = fit.get("intervals_too_narrow", "").split(", ")
        for name in parameter_names(fits):
            if pd.notna(fit.get(f"{name}_low")):
                note = "The interval is too narrow." if name in too_narrow else ""
                rows.append((*fit[keys], name, fit[name], fit[f"{name}_low"], fit[f"{name}_high"], note))
    return pd.DataFrame(rows, columns=[*keys, "parameter", "fitted", "fitted_low", "fitted_high", "note"])


def _add_comparisons(
    page: Page, fits: pd.DataFrame, title: str, group_of: pd.Series | None, unit: str, with_figures: bool
) -> None:
    """Of one model's fits."""
    model = fits["model"].iloc[0]
    level_column = next(iter(layout_of(fits).level_columns), None)
    numbers = fitted_numbers(fits)
    quantity_of = {name: words.parameter(name, model, unit) for name in numbers["parameter"].unique()}
    values = SubjectsValues.of(title, numbers, quantity_of if with_figures else {}, level_column, group_of)
    comparisons.add_dots(page, values, "parameters")
    if group_of is not None:
        between = group_differences(fits, group_of)
        comparisons.add_between_groups(page, values, between, str(group_of.name), level_column or "", "parameters")
        page.table(between)
    if level_column is not None:
        within = paired_differences(fits)
        comparisons.add_within_subjects(page, values, within, level_column, "parameters")
        page.table(within)
