"""The report of `cpenv reproduce`."""

import numpy as np
import pandas as pd

from evaluation.benchmark.selections import BEST_FITS
from evaluation.measures import human
from evaluation.measures.behaviour import MEASURES, curve_rows
from evaluation.report import curves, paper_figures, paper_illustrations
from evaluation.report.page import Page
from evaluation.report.paper_figures import RATE_AND_REPETITION, Sweep
from evaluation.reproduction.study import (
    CONDITIONS,
    NODE_SETS,
    PARTICLES,
    RADIUS,
    SAMPLING,
    SLOTS,
    TAU_MEAN,
    Study,
    particle_filter,
    tau_max_prob,
    tau_nodes,
    tau_sample,
)
from evaluation.reproduction.verdicts import RULE

_TAU_NODES = Sweep(
    tau_nodes, SLOTS, sizes_with_curves=(1, 2, 5), unit="nodes", measures=RATE_AND_REPETITION, beside_tau_mean=True
)
_TAU_MAX_PROB = Sweep(tau_max_prob, SLOTS, sizes_with_curves=(1, 2, 5), unit="slots", measures=RATE_AND_REPETITION)
_TAU_SAMPLE = Sweep(tau_sample, SLOTS, sizes_with_curves=(1, 2, 5), unit="slots", measures=MEASURES)
_PARTICLES = Sweep(particle_filter, PARTICLES, sizes_with_curves=(1, 2, 10, 100), unit="particles", measures=MEASURES)


def reproduction_report(study: Study, claims: pd.DataFrame, fits: pd.DataFrame, radii: pd.DataFrame) -> Page:
    """`fits` has a row for each of the paper's models, and a last for the particle filter with a wrong hazard."""
    design = study.design
    page = Page("Prat-Carrabin et al. (2021), reproduced")
    page.text(
        f"Each model ran on the same {design.n_signals} signals of {design.n_trials:,} trials in each condition, "
        f"with the seed {design.seed}. Intervals are 95%, and resample signals. This package is independent of "
        "the paper's authors."
    )
    _add_claims(page, claims)
    _add_task_and_exact_models(page, study)
    _add_sweeps(page, study)
    _add_single_models(page, study)
    _add_comparison(page, fits)
    _add_wrong_hazard(page, fits)
    _add_radius(page, radii)
    return page


def _add_claims(page: Page, claims: pd.DataFrame) -> None:
    page.heading("Claims")
    counts = [f"{verdict}: {count}" for verdict, count in claims["verdict"].value_counts().items()]
    page.text("; ".join(counts) + ".")
    page.text(RULE + " Where a claim has several parts, ours is the smallest of their differences.")
    page.table(claims)


def _add_task_and_exact_models(page: Page, study: Study) -> None:
    seed = study.design.seed
    page.heading("The task")
    page.figure(paper_illustrations.task_figure(seed), "task")

    page.heading("The optimal agent")
    page.text(curves.PRINTED_CAPTION)
    page.figure(paper_figures.optimal_figure(study), "optimal")
    page.text("The posterior of three models, around one change in HD.")
    page.figure(paper_illustrations.posterior_figure(seed), "posteriors")

    page.heading("IncorrectQ")
    page.figure(paper_illustrations.believed_hazards_figure(), "believed hazards")
    page.figure(paper_figures.incorrect_q_figure(study), "incorrect q")


def _add_sweeps(page: Page, study: Study) -> None:
    page.heading("TauNodes")
    page.text(f"In HI every node set is optimal. The sets: {', '.join(map(str, NODE_SETS))}.")
    page.figure(paper_figures.sweep_figure(study, _TAU_NODES), "tau nodes")
    page.heading("TauMaxProb")
    page.figure(paper_figures.sweep_figure(study, _TAU_MAX_PROB), "tau max prob")
    page.heading("TauSample")
    page.figure(paper_figures.sweep_figure(study, _TAU_SAMPLE), "tau sample")
    page.heading("ParticleFilter")
    page.figure(paper_figures.sweep_figure(study, _PARTICLES), "particle filter")


def _add_single_models(page: Page, study: Study) -> None:
    page.heading("TauMean, Sampling and the paper's best fits")
    for spec in (TAU_MEAN, SAMPLING, *BEST_FITS):
        figure = curves.curves_figure(spec, study.curve_table(spec), printed=CONDITIONS)
        page.figure(figure, description=spec.replace("_", " "))


def _add_comparison(page: Page, fits: pd.DataFrame) -> None:
    page.heading("The model comparison")
    page.text(
        "Each pair, fitted to the human values that the paper prints. The error is the mean of two NMSEs: on the "
        "repetition curves, and on the four mean learning rates. This is less than the paper's data: there is no "
        "curve of the response sd, and there are no trials. So it neither confirms nor refutes the paper's ranking."
    )
    papers_fits = fits.iloc[:-1]
    errors = papers_fits.pivot(index="selection", columns="inference", values="error")
    in_papers_order = errors.loc[papers_fits["selection"].unique(), papers_fits["inference"].unique()]
    page.figure(paper_figures.comparison_figure(in_papers_order), "comparison")
    page.table(fits.drop(columns="sums").sort_values("error"), folded_under="Every fit, best first")


def _add_wrong_hazard(page: Page, fits: pd.DataFrame) -> None:
    page.heading("Particles with a wrong hazard")
    true_hazard = fits.query("inference == 'ParticleFilter' and selection == 'NoisyMax'").iloc[0]
    wrong_hazard = fits.iloc[-1]
    page.text(_whether_it_mends(true_hazard, wrong_hazard))
    both = pd.DataFrame([true_hazard, wrong_hazard]).infer_objects()
    page.table(both.drop(columns=["sums", "selection", "parameters", "on_bound"]))
    _add_fitted_curves(page, true_hazard, "particles fitted")
    _add_fitted_curves(page, wrong_hazard, "particles wrong hazard")


def _add_fitted_curves(page: Page, fit: pd.Series, description: str) -> None:
    caption = fit["parameters"]
    if fit["on_bound"]:
        caption += f"; on a bound: {fit['on_bound']}"
    page.text(caption)
    tables = []
    for condition, sums in zip(CONDITIONS, fit["sums"], strict=True):
        tables.append(curve_rows(description, condition, np.array(sums)))
    figure = curves.curves_figure(f"{fit['inference']}, NoisyMax, fitted", pd.concat(tables), printed=CONDITIONS)
    page.figure(figure, description)


def _whether_it_mends(true: pd.Series, wrong: pd.Series) -> str:
    """Whether the wrong hazard mends the HD curves: both their faults must shrink beyond their intervals."""
    short, long = human.LEARNING_RATES["HD"]
    rise = long - short
    most_miss_if_wrong = max(abs(wrong["rise_HD_low"] - rise), abs(wrong["rise_HD_high"] - rise))
    least_excess_if_true = true["rise_HD_low"] - rise
    rise_is_softer = most_miss_if_wrong < least_excess_if_true
    repetition_is_nearer = wrong["repetition_error_HD_high"] < true["repetition_error_HD_low"]
    if rise_is_softer and repetition_is_nearer:
        answer = "It does"
    elif rise_is_softer or repetition_is_nearer:
        answer = "It does so in part"
    else:
        answer = "It does not"
    return (
        "The paper guesses that a wrong belief about the hazard would mend the particle filter's too sharp HD "
        f"curves. {answer}. From run-lengths 5-6 to 9-10, people's HD learning rate rises by {rise:.3f}, the fitted "
        f"filter's by {true['rise_HD']:.3f}, and with a fitted belief by {wrong['rise_HD']:.3f}. The NMSE of HD "
        f"repetition goes from {true['repetition_error_HD']:.2f} to {wrong['repetition_error_HD']:.2f}, and the whole "
        f"error from {true['error']:.2f} to {wrong['error']:.2f}, at the price of four more parameters for 26 values."
    )


def _add_radius(page: Page, radii: pd.DataFrame) -> None:
    page.heading("The reward radius")
    best = radii.loc[radii["mismatch"].idxmin(), "radius"]
    page.text(
        "The paper shows its radius only in a figure. Its ten errors of limited-memory models are matched best by "
        f"{best:g}; the package uses {RADIUS:g}."
    )
    page.figure(paper_figures.radius_figure(radii), "radius")
