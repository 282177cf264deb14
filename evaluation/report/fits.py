"""The report of `cpenv fit`."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.fitting.comparison import parameter_names
from evaluation.fitting.layout import FitsLayout, layout_of
from evaluation.fitting.predictions import ExampleClicks
from evaluation.fitting.settings import FitSettings, IntervalMethod
from evaluation.fitting.space import LAPSE
from evaluation.reading.notes import Note
from evaluation.report import style
from evaluation.report.page import Page
from evaluation.report.predictions import add_behaviour, add_example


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
    peoples_curves: pd.DataFrame,
    models_curves: pd.DataFrame,
    example: ExampleClicks,
    differences: pd.DataFrame | None,
    notes: list[Note],
    warnings: list[str],
) -> Page:
    """The report on a table of `fits` and their `ranking`.

    The `differences` are between groups of subjects, if there are any.
    """
    layout = layout_of(fits)
    models = list(ranking["model"])

    page = Page("Model comparison")
    page.account(notes)
    page.warnings(warnings)
    _add_ranking(page, ranking, layout)
    if layout.per_subject:
        _add_subjects_parameters(page, fits, layout)
    else:
        _add_pooled_parameters(page, fits, layout)
    if differences is not None:
        _add_groups(page, differences, models)
    add_example(page, example.block, example.clicks_of)
    add_behaviour(page, peoples_curves, models_curves, models)
    return page


def _add_ranking(page: Page, ranking: pd.DataFrame, layout: FitsLayout) -> None:
    page.heading("Ranking")
    if "excess" in ranking:
        page.text(
            f"Lower is better. The excess is a subject's {layout.cost_name} less that under the best model, averaged "
            "over subjects, with a 95% interval that resamples them. The BIC's error is Monte Carlo error, with what "
            "more copies might gain."
        )
        page.figure(_ranking_figure(ranking, layout), "The ranking of the models")
    page.table(ranking)
    if "protected_exceedance" in ranking:
        page.text("The protected exceedance is the probability that a model is the most frequent in the population.")


def _ranking_figure(ranking: pd.DataFrame, layout: FitsLayout) -> Figure:
    n_models = len(ranking)
    figure, (excess, won) = style.row_of_panels(2, height=1 + 0.3 * n_models, sharey=True, width_ratios=(2, 1))
    y = np.arange(n_models)
    excess.hlines(y, ranking["excess_low"], ranking["excess_high"], color="#444")
    excess.plot(ranking["excess"], y, "o", color="#444", ms=4)
    excess.set_yticks(y, map(style.plain, ranking["model"]))
    excess.set(xlabel=f"{layout.cost_name} above the best model, for a subject", ylim=(n_models - 0.5, -0.5))
    excess.grid(color="#e8e8e8")
    bars = won.barh(y, ranking["subjects_won"], color="#999")
    won.bar_label(bars, padding=2, fontsize=9)
    won.set(xlabel="Subjects won", xticks=[])
    return figure


def _add_subjects_parameters(page: Page, fits: pd.DataFrame, layout: FitsLayout) -> None:
    page.heading("Parameters")
    page.text("The median over subjects, with the quartiles. Positions are in task units.")
    page.table(_parameter_quartiles(fits))
    page.table(fits[["model", "subject", "spec", layout.cost, "note"]], folded_under="Every fit")


def _parameter_quartiles(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model, model_fits in fits.groupby("model", sort=False):
        for name in parameter_names(fits):
            estimates = model_fits[name].dropna()
            is_fixed_lapse = name == LAPSE and estimates.nunique() == 1
            if estimates.empty or is_fixed_lapse:
                continue
            for label, numbers in _as_numbers(name, estimates).items():
                median, lower, upper = numbers.astype(float).quantile([0.5, 0.25, 0.75])
                rows.append((model, label, median, lower, upper))
    return pd.DataFrame(rows, columns=["model", "parameter", "median", "median_low", "median_high"])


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
    columns = ["spec", LAPSE, "n_parameters", layout.cost, "note"]
    if LAPSE not in fits:
        columns.remove(LAPSE)
    page.table(fits[columns])
    page.table(_parameter_intervals(fits))


def _parameter_intervals(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for _, fit in fits.iterrows():
        too_narrow = fit.get("intervals_too_narrow", "").split(", ")
        for name in parameter_names(fits):
            if pd.notna(fit.get(f"{name}_low")):
                note = "The interval is too narrow." if name in too_narrow else ""
                rows.append((fit["model"], name, fit[name], fit[f"{name}_low"], fit[f"{name}_high"], note))
    return pd.DataFrame(rows, columns=["model", "parameter", "value", "value_low", "value_high", "note"])


def _add_groups(page: Page, differences: pd.DataFrame, ranked_models: list[str]) -> None:
    """The best model's table is open, and the others' are folded."""
    page.heading("Groups")
    page.text(
        "Each subject's fit is one unit. The intervals and tests are Welch's, and are not corrected for their number."
    )
    best, *others = ranked_models
    page.table(differences[differences["model"] == best])
    for model in others:
        page.table(differences[differences["model"] == model], folded_under=model)
