"""The paper's figures of model behaviour, from a `Study`."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from evaluation.measures.behaviour import MEASURES
from evaluation.report import curves, style
from evaluation.reproduction.study import CONDITIONS, INTERVALS, SLOPES, TAU_MEAN, Study, incorrect_q
from evaluation.tables.tracks import OPTIMAL

RATE_AND_REPETITION = ("learning_rate", "repetition")  # a deterministic model has no response sd
INTERVAL_DASHES = dict(zip(INTERVALS, ("--", "-", ":"), strict=True))
_COLOURS = style.colours(CONDITIONS)
_SIZE_DASHES = (":", "--", "-.", "-")  # the largest size is always the solid line
_ESTIMATE = 0  # the row of a study's statistic that is no resample


class Sweep(NamedTuple):
    """One model at several sizes of memory."""

    spec_of: Callable[[int], str]
    sizes: Sequence[int]
    sizes_with_curves: Sequence[int]
    unit: str  # of the sizes
    measures: Sequence[str]
    beside_tau_mean: bool = False


def optimal_figure(study: Study) -> Figure:
    """The optimal agent's curves. It has no response sd, so the last panel shows its posterior's."""
    figure = curves.curves_figure(OPTIMAL, study.curve_table(OPTIMAL), printed=CONDITIONS)
    axes = figure.axes[MEASURES.index("response_sd")]
    axes.clear()
    for condition in CONDITIONS:
        axes.plot(study.posterior_sd(condition)[_ESTIMATE], color=_COLOURS[condition])
    axes.set(xlabel=style.RUN_LENGTH, ylabel="Posterior sd", ylim=(0, None))
    return figure


def incorrect_q_figure(study: Study) -> Figure:
    """A row for each measure, and a column for each believed slope."""
    figure, grid = style.panels(len(RATE_AND_REPETITION), len(SLOPES), height=5.6, sharey="row", sharex=True)
    for row, measure in zip(grid, RATE_AND_REPETITION, strict=True):
        for axes, slope in zip(row, SLOPES, strict=True):
            _draw_believed_slope(axes, study, slope, measure)
    style.legend(grid[0, 0])
    return figure


def _draw_believed_slope(axes: Axes, study: Study, slope: float, measure: str) -> None:
    for interval, dashes in INTERVAL_DASHES.items():
        for condition in CONDITIONS:
            curve = study.curve(incorrect_q(slope, interval), condition, measure)[_ESTIMATE]
            axes.plot(curve, dashes, color=_COLOURS[condition], label=f"interval {interval}, {condition} signal")
    style.run_length_axes(axes, measure)
    axes.set_title(f"Believed slope {slope}", fontsize=10)
    axes.label_outer()


def sweep_figure(study: Study, sweep: Sweep) -> Figure:
    """A column for each measure: its curves in HI, those in HD, and then one number for each size."""
    n_measures = len(sweep.measures)
    figure, grid = style.panels(3, n_measures, height=7.6, width=11 if n_measures == 3 else 8.5)
    for (hi, hd, by_size), measure in zip(grid.T, sweep.measures, strict=True):
        _draw_sweeps_curves(hi, study, sweep, "HI", measure)
        _draw_sweeps_curves(hd, study, sweep, "HD", measure)
        if measure == "response_sd":
            _draw_sd_by_size(by_size, study, sweep)
        else:
            _draw_error_by_size(by_size, study, sweep, measure)
    for axes in grid[:, 0]:
        style.legend(axes)
    return figure


def _draw_sweeps_curves(axes: Axes, study: Study, sweep: Sweep, condition: str, measure: str) -> None:
    axes.plot(study.curve(OPTIMAL, condition, measure)[_ESTIMATE], color="#bbb", lw=4, label="optimal")
    n_curves = len(sweep.sizes_with_curves)
    for size, dashes in zip(sweep.sizes_with_curves, _SIZE_DASHES[-n_curves:], strict=True):
        curve = study.curve(sweep.spec_of(size), condition, measure)[_ESTIMATE]
        axes.plot(curve, dashes, color=_COLOURS[condition], label=f"{sweep.unit}: {size}")
    style.run_length_axes(axes, measure)
    axes.set_title(condition, fontsize=10)


def _draw_sd_by_size(axes: Axes, study: Study, sweep: Sweep) -> None:
    for condition in CONDITIONS:
        sds = [study.mean(sweep.spec_of(size), condition, "response_sd")[_ESTIMATE] for size in sweep.sizes]
        _draw_unless_zero(axes, sweep.sizes, sds, condition)
    _set_size_axis(axes, sweep)
    axes.set_ylabel("Mean response sd")


def _draw_error_by_size(axes: Axes, study: Study, sweep: Sweep, measure: str) -> None:
    for condition in CONDITIONS:
        errors = [study.error(sweep.spec_of(size), measure, condition)[_ESTIMATE] for size in sweep.sizes]
        _draw_unless_zero(axes, sweep.sizes, errors, condition)
    if sweep.beside_tau_mean:
        axes.axhline(study.error(TAU_MEAN, measure)[_ESTIMATE], color=_COLOURS["HD"], ls=":", label="TauMean, HD")
    _set_size_axis(axes, sweep)
    axes.set_yscale("log")
    axes.yaxis.set(major_locator=LogLocator(subs=(1, 2, 5)), major_formatter="{x:g}", minor_formatter=NullFormatter())
    axes.set_ylabel("NMSE against optimal")


def _draw_unless_zero(axes: Axes, sizes: Sequence[int], heights: list[float], condition: str) -> None:
    if max(heights) > 1e-9:  # models that are optimal in HI have no place on a log scale
        axes.plot(sizes, heights, ".-", color=_COLOURS[condition], label=condition)


def _set_size_axis(axes: Axes, sweep: Sweep) -> None:
    ticks = sweep.sizes
    if max(sweep.sizes) > 20:
        axes.set_xscale("log")
        ticks = sweep.sizes[::2]
    axes.set_xticks(ticks, labels=[str(size) for size in ticks])
    axes.set_xlabel(sweep.unit.capitalize())


def radius_figure(radii: pd.DataFrame) -> Figure:
    figure, axes = style.one_panel(height=3, width=5.5)
    colour = _COLOURS["HD"]
    axes.plot(radii["radius"], radii["mismatch"], ".-", color=colour)
    axes.fill_between(radii["radius"], radii["mismatch_low"], radii["mismatch_high"], color=colour, alpha=0.18, lw=0)
    axes.set(xlabel="Reward radius", ylabel="Mean |ln(ours / paper's)|", ylim=(0, None))
    return figure


def comparison_figure(errors: pd.DataFrame) -> Figure:
    """`errors` has a row for each selector and a column for each inference model. The smaller are the darker."""
    figure, axes = style.one_panel(height=3.4, width=10)
    log_errors = np.log(errors.to_numpy())
    black = log_errors.min() - 1
    mid_grey = (black + log_errors.max()) / 2
    axes.imshow(log_errors, cmap="Greys_r", vmin=black, aspect="auto")
    for (row, column), error in np.ndenumerate(errors.to_numpy()):
        is_dark = log_errors[row, column] < mid_grey
        axes.text(column, row, f"{error:.2f}", ha="center", va="center", color="white" if is_dark else "black")
    axes.set_xticks(range(len(errors.columns)), errors.columns)
    axes.set_yticks(range(len(errors.index)), errors.index)
    axes.set(xlabel="Inference", ylabel="Selection")
    return figure
