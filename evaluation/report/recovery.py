"""The report of `cpenv recover`."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evaluation.fitting.recovery import Recovery
from evaluation.reading.notes import Note
from evaluation.report import style
from evaluation.report.page import Page

_PANELS_PER_ROW = 3


def recovery_report(recovery: Recovery, notes: list[Note], warnings: list[str]) -> Page:
    page = Page("Recovery")
    page.account(notes)
    page.warnings([*warnings, *recovery.failures.values()])
    page.heading("Models")
    page.text("How many of each model's data sets had their lowest BIC under each fitted model.")
    page.figure(_confusion_figure(recovery.confusion), "The confusion matrix")
    if not recovery.parameters.empty:
        page.heading("Parameters")
        page.text("Each data set under its own model. The dashed line is perfect recovery; equal points look darker.")
        page.figure(_parameters_figure(recovery.parameters), "Fitted against true parameters")
        page.table(recovery.summary())
        page.table(recovery.parameters, folded_under="Every parameter")
    return page


def _confusion_figure(confusion: pd.DataFrame) -> Figure:
    n_true, n_fitted = confusion.shape
    figure, axes = style.one_panel(height=2.4 + 0.5 * n_true, width=6 + 0.6 * n_fitted)
    counts = confusion.to_numpy()
    axes.imshow(counts, cmap="Greys", vmin=0, vmax=max(counts.max(), 1) * 1.2, aspect="auto")
    for (row, column), count in np.ndenumerate(counts):
        is_dark = count > counts.max() * 0.6
        axes.text(column, row, count, ha="center", va="center", color="white" if is_dark else "black")
    axes.set_xticks(range(n_fitted), confusion.columns, rotation=25, ha="right")
    axes.set_yticks(range(n_true), map(style.plain, confusion.index))
    axes.set(xlabel="Best fit", ylabel="Made the data")
    return figure


def _parameters_figure(parameters: pd.DataFrame) -> Figure:
    """A panel for each parameter of each model."""
    by_parameter = parameters.groupby(["model", "parameter"], sort=False)
    n_panels = by_parameter.ngroups
    n_rows = math.ceil(n_panels / _PANELS_PER_ROW)
    figure, grid = style.panels(n_rows, _PANELS_PER_ROW, height=3.1 * n_rows)
    for axes, ((model, name), data_sets) in zip(grid.flat[:n_panels], by_parameter, strict=True):
        _draw_fitted_against_true(axes, data_sets)
        axes.set(xlabel=f"True {name}", ylabel=f"Fitted {name}")
        axes.set_title(style.plain(model), fontsize=8)
    for spare in grid.flat[n_panels:]:
        spare.set_visible(False)
    return figure


def _draw_fitted_against_true(axes: Axes, data_sets: pd.DataFrame) -> None:
    true = data_sets["true"].to_numpy(float)
    fitted = data_sets["fitted"].to_numpy(float)
    axes.plot(true, fitted, "o", color="#333", alpha=0.35)
    span = [np.min([true, fitted]), np.max([true, fitted])]
    axes.plot(span, span, "--", color="grey", lw=1)
