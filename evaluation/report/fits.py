"""The reports of `cpenv fit` and `cpenv recover`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cpenv.tasks.steps import wrapped
from evaluation.fitting.comparison import parameter_names
from evaluation.fitting.recovery import Recovery
from evaluation.fitting.settings import Settings
from evaluation.report import curves, style, traces
from evaluation.report.page import Page
from evaluation.tables.group import Group


def describe(settings: Settings) -> str:
    rounding = ""
    if settings.response_step:
        rounding = f" Responses were taken as rounded to steps of {settings.response_step:g}."
    if settings.method == "nmse":
        return f"Fitted: by the NMSE of their curves.{rounding}"
    lapse = "a fitted lapse rate" if settings.lapse == "fit" else f"a lapse rate of {settings.lapse}"
    intervals = "are true profiles" if settings.intervals == "profile" else "follow a straight ridge"
    return (
        f"Fitted: by maximum likelihood, with {lapse}.{rounding} Intervals {intervals}. Stochastic inference used "
        f"the {settings.estimator} estimator, with {settings.n_copies} copies, or more where those fell short."
    )


def fit_report(
    fits: pd.DataFrame,
    ranking: pd.DataFrame,
    people: pd.DataFrame,
    fitted: pd.DataFrame,
    example: tuple[Group, dict[str, np.ndarray]],
    differences: pd.DataFrame | None,
    notes: list[str],
    warnings: list[str],
) -> Page:
    page, cost = Page("Model comparison"), "NMSE" if "nmse" in ranking else "BIC"
    page.account(notes)
    page.warnings(warnings)
    page.heading("Ranking")
    if "excess" in ranking:
        page.text(
            f"Lower is better. The excess is a subject's {cost} less that under the best model, averaged over "
            "subjects, with a 95% interval that resamples them. The BIC's error is Monte Carlo error, with what more "
            "copies might gain."
        )
        page.figure(_ranking_figure(ranking, cost), "The ranking of the models")
    page.table(ranking)
    if "protected_exceedance" in ranking:
        page.text("The protected exceedance is the probability that a model is the most frequent in the population.")

    page.heading("Parameters")
    if "subject" in fits:
        page.text("The median over subjects, with the quartiles. Positions are in task units.")
        page.table(_parameter_summary(fits))
        page.table(fits[["model", "subject", "spec", cost.lower(), "note"]], "Every fit")
    else:
        page.table(fits[["spec", *fits.columns.intersection(["lapse"]), "n_parameters", cost.lower(), "note"]])

        page.table(_parameter_intervals(fits))
    if differences is not None:
        page.heading("Groups")
        page.text(
            "Each subject's fit is one unit. The intervals and tests are Welch's, and are not corrected for their "
            "number."
        )
        for rank, model in enumerate(ranking["model"]):
            page.table(differences[differences["model"] == model], model * (rank > 0))

    page.heading("One subject")
    page.text(
        f"The start of subject {example[0].subject[0]}'s first block, and the best models playing it on their own."
    )
    page.figure(_clicks_figure(*example), "One subject's clicks beside the models'")
    page.heading("Behaviour")
    page.text(f"{curves.CAPTION} Each fitted model saw each subject's stimuli, and plays without lapses.")
    for model in ranking["model"]:
        predicted = fitted[fitted["agent"] == model]
        if not predicted.empty:
            page.figure(curves.curves_figure(model, predicted, people), f"The curves of {model}")
    return page


def _parameter_intervals(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for _, fit in fits.iterrows():
        too_narrow = fit.get("intervals_too_narrow", "").split(", ")
        for name in parameter_names(fits):
            if pd.notna(fit.get(f"{name}_low")):
                note = "The interval is too narrow." if name in too_narrow else ""
                rows.append((fit["model"], name, fit[name], fit[f"{name}_low"], fit[f"{name}_high"], note))
    return pd.DataFrame(rows, columns=["model", "parameter", "value", "value_low", "value_high", "note"])


def _clicks_figure(block: Group, clicks: dict[str, np.ndarray]) -> Figure:
    figure, grid = style.panels(len(clicks), 1, height=0.7 + 2.1 * len(clicks), sharex=True)
    shown = slice(80)
    screen, trial = block.task.screen, block.trial[shown]
    colour = style.colours([block.condition])[block.condition]
    for (axes,), (model, model_clicks) in zip(grid, clicks.items(), strict=True):
        axes.plot(trial, wrapped(screen, block.stimulus[shown]), "o", ms=3, mfc="white", mec="grey", label="stimulus")
        axes.plot(*traces.line(screen, trial, model_clicks[shown]), color=colour, label="model")
        axes.plot(trial, block.response[shown], "o", ms=3, color="black", label="subject")
        if screen.circular:
            axes.set_ylim(screen.low, screen.high)
        axes.set_title(style.plain(model), loc="left", fontsize=10)
        axes.set_ylabel("Position")
    grid[-1, 0].set_xlabel("Trial")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    return figure


def _parameter_summary(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for model, model_fits in fits.groupby("model", sort=False):
        for name in parameter_names(fits):
            values = model_fits[name].dropna()
            if values.empty or (name == "lapse" and values.nunique() == 1):
                continue
            numbers = _node_numbers(name, values) if isinstance(values.iloc[0], list) else {name: values}
            for label, column in numbers.items():
                rows.append((model, label, *column.astype(float).quantile([0.5, 0.25, 0.75])))
    return pd.DataFrame(rows, columns=["model", "parameter", "median", "median_low", "median_high"])


def _node_numbers(name: str, nodes: pd.Series) -> dict[str, pd.Series]:
    return {f"{name}, how many": nodes.map(len), f"{name}, least": nodes.map(min), f"{name}, most": nodes.map(max)}


def _ranking_figure(ranking: pd.DataFrame, cost: str) -> Figure:
    figure, ((excess, won),) = style.panels(1, 2, height=1 + 0.3 * len(ranking), sharey=True, width_ratios=(2, 1))
    y = np.arange(len(ranking))
    excess.hlines(y, ranking["excess_low"], ranking["excess_high"], color="#444")
    excess.plot(ranking["excess"], y, "o", color="#444", ms=4)
    excess.set_yticks(y, map(style.plain, ranking["model"]))
    excess.set(xlabel=f"{cost} above the best model, for a subject", ylim=(len(y) - 0.5, -0.5))
    excess.grid(color="#e8e8e8")
    won.bar_label(won.barh(y, ranking["subjects_won"], color="#999"), padding=2, fontsize=9)
    won.set(xlabel="Subjects won", xticks=[])
    return figure


def recovery_report(recovery: Recovery, notes: list[str], warnings: list[str]) -> Page:
    page = Page("Recovery")
    page.account(notes)
    page.warnings([*warnings, *recovery.failures.values()])
    page.heading("Models")
    page.text("How many of each model's data sets had their lowest BIC under each fitted model.")
    page.figure(_confusion_figure(recovery.confusion), "The confusion matrix")
    if not recovery.parameters.empty:
        page.heading("Parameters")
        page.text("Each data set under its own model. The dashed line is perfect recovery; equal points look darker.")
        page.figure(_recovery_figure(recovery.parameters), "Fitted against true parameters")
        page.table(recovery.summary())
        page.table(recovery.parameters, "Every parameter")
    return page


def _confusion_figure(confusion: pd.DataFrame) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, height=2.4 + 0.5 * len(confusion), width=6 + 0.6 * confusion.shape[1])
    counts = confusion.to_numpy()
    axes.imshow(counts, cmap="Greys", vmin=0, vmax=max(counts.max(), 1) * 1.2, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        axes.text(
            column, row, count, ha="center", va="center", color="white" if count > counts.max() * 0.6 else "black"
        )
    axes.set_xticks(range(counts.shape[1]), confusion.columns, rotation=25, ha="right")
    axes.set_yticks(range(len(counts)), map(style.plain, confusion.index))
    axes.set(xlabel="Best fit", ylabel="Made the data")
    return figure


def _recovery_figure(parameters: pd.DataFrame) -> Figure:
    groups: Any = parameters.groupby(["model", "parameter"], sort=False)
    n_rows = -(-groups.ngroups // 3)
    figure, grid = style.panels(n_rows, 3, height=3.1 * n_rows)
    for axes, ((model, name), own) in zip(grid.flat, groups, strict=False):
        values = own[["true", "fitted"]].to_numpy(float)
        axes.plot(*values.T, "o", color="#333", alpha=0.35)
        span = [values.min(), values.max()]
        axes.plot(span, span, "--", color="grey", lw=1)
        axes.set(xlabel=f"True {name}", ylabel=f"Fitted {name}")
        axes.set_title(style.plain(model), fontsize=8)
    for axes in grid.flat[groups.ngroups :]:
        axes.set_visible(False)
    return figure
