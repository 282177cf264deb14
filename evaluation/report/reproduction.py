"""The report of `cpenv reproduce`."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from evaluation.benchmark import selections
from evaluation.measures import human
from evaluation.measures.behaviour import curve_rows
from evaluation.report import curves, paper_figures, paper_illustrations
from evaluation.report.page import Page
from evaluation.reproduction import study as sweeps
from evaluation.reproduction.study import CONDITIONS, Study
from evaluation.reproduction.verdicts import RULE


class _Report(Page):
    def show(self, name: str, figure: Figure, caption: str) -> None:
        if caption:
            self.text(caption)
        self.figure(figure, name.replace("_", " "))


def reproduction_report(study: Study, claims: pd.DataFrame, fits: pd.DataFrame, radii: pd.DataFrame) -> Page:
    page, design = _Report("Prat-Carrabin et al. (2021), reproduced"), study.design
    page.text(
        f"Each model ran on the same {design.n_signals} signals of {design.n_trials:,} trials in each condition, "
        f"with the seed {design.seed}. Intervals are 95%, and resample signals. This package is independent of "
        "the paper's authors."
    )
    page.heading("Claims")
    page.text("; ".join(f"{verdict}: {count}" for verdict, count in claims["verdict"].value_counts().items()) + ".")
    page.text(RULE + " Where a claim has several parts, ours is the smallest of their differences.")
    page.table(claims)
    _add_models(page, study)
    _add_comparison(page, fits)
    page.heading("The reward radius")
    best = radii["radius"][radii["mismatch"].idxmin()]
    caption = (
        "The paper shows its radius only in a figure. Its ten errors of limited-memory models are matched best by "
        f"{best:g}; the package uses {sweeps.RADIUS:g}."
    )
    page.show("radius", paper_figures.radius_figure(radii), caption)
    return page


def _add_models(page: _Report, study: Study) -> None:
    page.heading("The task")
    page.show("task", paper_illustrations.task_figure(study.design.seed), "")
    page.heading("The optimal agent")
    page.show("optimal", paper_figures.optimal_figure(study), curves.PRINTED_CAPTION)
    page.show(
        "posteriors",
        paper_illustrations.posterior_figure(study.design.seed),
        "The posterior of three models, around one change in HD.",
    )
    page.heading("IncorrectQ")
    page.show("believed_hazards", paper_illustrations.believed_hazards_figure(), "")
    page.show("incorrect_q", paper_figures.incorrect_q_figure(study), "")
    every_sweep: list[tuple[Any, ...]] = [
        ("TauNodes", sweeps.tau_nodes, sweeps.SLOTS, (1, 2, 5), "nodes", 2),
        ("TauMaxProb", sweeps.tau_max_prob, sweeps.SLOTS, (1, 2, 5), "slots", 2),
        ("TauSample", sweeps.tau_sample, sweeps.SLOTS, (1, 2, 5), "slots", 3),
        ("ParticleFilter", sweeps.particle_filter, sweeps.PARTICLES, (1, 2, 10, 100), "particles", 3),
    ]
    for title, *sweep in every_sweep:
        page.heading(title)
        caption = f"In HI every node set is optimal. The sets: {', '.join(map(str, sweeps.NODE_SETS))}."
        page.show(sweep[0].__name__, paper_figures.sweep_figure(study, *sweep), caption if title == "TauNodes" else "")
    page.heading("TauMean, Sampling and the paper's best fits")
    for spec in (sweeps.TAU_MEAN, sweeps.SAMPLING, *selections.BEST_FITS):
        page.show(spec, curves.curves_figure(spec, paper_figures.curve_table(study, spec), printed=CONDITIONS), "")


def _add_comparison(page: _Report, fits: pd.DataFrame) -> None:
    page.heading("The model comparison")
    paper, wrong = fits.iloc[:-1], fits.iloc[-1]
    table = paper.pivot(index="selection", columns="inference", values="error")
    page.show(
        "comparison",
        paper_figures.comparison_figure(table.loc[paper["selection"].unique(), paper["inference"].unique()]),
        "Each pair, fitted to the human values that the paper prints. The error is the mean of two NMSEs: on the "
        "repetition curves, and on the four mean learning rates. This is less than the paper's data: there is no "
        "curve of the response sd, and there are no trials. So it neither confirms nor refutes the paper's ranking.",
    )
    page.table(fits.drop(columns="sums").sort_values("error"), "Every fit, best first")

    page.heading("Particles with a wrong hazard")
    plain = paper.query("inference == 'ParticleFilter' and selection == 'NoisyMax'").iloc[0]
    page.text(mending(plain, wrong))
    page.table(
        pd.DataFrame([plain, wrong]).drop(columns=["sums", "selection", "parameters", "on_bound"]).infer_objects()
    )
    for name, fit in (("particles_fitted", plain), ("particles_wrong_hazard", wrong)):
        lines = pd.concat(
            [curve_rows(name, c, np.array(sums)) for c, sums in zip(CONDITIONS, fit["sums"], strict=True)]
        )
        figure = curves.curves_figure(f"{fit['inference']}, NoisyMax, fitted", lines, printed=CONDITIONS)
        page.show(name, figure, fit["parameters"] + (f"; on a bound: {fit['on_bound']}" if fit["on_bound"] else ""))


def mending(plain: pd.Series, wrong: pd.Series) -> str:
    """Whether the wrong hazard mends the HD curves: both their faults must shrink beyond their intervals."""
    short, long = human.LEARNING_RATES["HD"]
    rise = long - short
    softer = max(abs(wrong[f"rise_HD_{end}"] - rise) for end in ("low", "high")) < plain["rise_HD_low"] - rise
    nearer = wrong["repetition_error_HD_high"] < plain["repetition_error_HD_low"]
    answer = ("It does not", "It does so in part", "It does")[int(softer) + int(nearer)]
    return (
        "The paper guesses that a wrong belief about the hazard would mend the particle filter's too sharp HD "
        f"curves. {answer}. From run-lengths 5-6 to 9-10, people's HD learning rate rises by {rise:.3f}, the fitted "
        f"filter's by {plain['rise_HD']:.3f}, and with a fitted belief by {wrong['rise_HD']:.3f}. The NMSE of HD "
        f"repetition goes from {plain['repetition_error_HD']:.2f} to {wrong['repetition_error_HD']:.2f}, and the whole "
        f"error from {plain['error']:.2f} to {wrong['error']:.2f}, at the price of four more parameters for 26 values."
    )
