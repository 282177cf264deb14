"""Fit one model by maximum likelihood."""

import math
from typing import cast

import numpy as np
import pandas as pd

from agents.specs.templates import Template
from evaluation.fitting.held_out import held_out_log_likelihood
from evaluation.fitting.maximum import Maximum, scored, search, search_until_settled
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.parameter_intervals import Intervals, parameter_intervals
from evaluation.fitting.results import LikelihoodFit, fitted_parameters
from evaluation.fitting.ridges import DROP
from evaluation.fitting.settings import FitSettings
from evaluation.fitting.space import LAPSE
from evaluation.fitting.surface import IMPOSSIBLE
from evaluation.tables.group import Group


def fit_likelihood(template: Template, groups: list[Group], settings: FitSettings) -> LikelihoodFit:
    """One set of parameters for all these trials."""
    likelihood = Likelihood(template, groups, settings)
    try:
        best, intervals = _maximum_and_intervals(likelihood)
    except FloatingPointError as error:
        raise ValueError(f"the model diverges at every value of its parameters that was tried: {error}") from error
    failure = _failure_nearby(likelihood, best)
    if failure:
        intervals = intervals.all_flagged()
    space = best.surface.space
    model = template.model(likelihood.task, best.values)
    held_out = held_out_log_likelihood(template, groups, settings, best.n_copies) if settings.folds else None
    subjects = _by_subject(likelihood, best.score.terms)
    parameters = fitted_parameters(template, model) | best.values
    if not settings.fits_lapse and settings.lapse != 0:
        parameters[LAPSE] = cast(float, settings.lapse)
    return LikelihoodFit(
        spec=template.spec(model),
        parameters=parameters,
        on_bound=space.on_bound(best.point),
        n_parameters=space.n_parameters(best.point),
        n_trials=likelihood.n_responses,
        note=_note(best, intervals, held_out, failure),
        intervals=intervals.ends,
        too_narrow=intervals.too_narrow,
        log_likelihood=best.score.total,
        monte_carlo_error=best.score.error if math.isfinite(best.score.total) else math.nan,
        shortfall=best.score.shortfall,
        settled=not best.score.falls_short,
        n_copies=best.n_copies if likelihood.stochastic else None,
        response_step=settings.response_step,
        held_out=held_out,
        subject_log_likelihoods=subjects["log_likelihood"].to_dict(),
        subject_trials=subjects["n_trials"].to_dict(),
    )


def _maximum_and_intervals(likelihood: Likelihood) -> tuple[Maximum, Intervals]:
    """Only an exact likelihood has intervals. They come before the score, since they may find a better point."""
    intervals = Intervals(ends={}, too_narrow=[])
    if likelihood.stochastic:
        return search_until_settled(likelihood), intervals
    likelihood.check_repeatable({})
    surface = search(likelihood, n_copies=1)
    likelihood.check_repeatable(surface.best_values())  # chance may play no part at the defaults
    if surface.least < IMPOSSIBLE:
        intervals = parameter_intervals(surface, likelihood.settings.intervals)
    return scored(likelihood, surface, n_copies=1), intervals


def _failure_nearby(likelihood: Likelihood, best: Maximum) -> str:
    """Why the learner failed right beside parameters that fit well, or "" if it did not.

    A learner that diverges fits ever worse on the way there. One that merely overflows can fit well up to it.
    """
    if likelihood.last_failure and best.surface.borders_impossible(DROP):
        return likelihood.last_failure
    return ""


def _by_subject(likelihood: Likelihood, terms: np.ndarray) -> pd.DataFrame:
    """The log-likelihood and the number of trials of each subject who responded."""
    subjects = np.concatenate([group.subject for group in likelihood.groups])
    trials = pd.DataFrame({"log_likelihood": terms, "n_trials": likelihood.answered})
    sums = trials.groupby(subjects, sort=False).agg({"log_likelihood": _plain_sum, "n_trials": "sum"})
    responded = sums[sums["n_trials"] > 0]
    return responded.rename(index=str).sort_index()


def _plain_sum(terms: pd.Series) -> float:
    """Some versions of pandas turn a sum with an infinite term into NaN."""
    return float(terms.to_numpy().sum())


def _note(best: Maximum, intervals: Intervals, held_out: float | None, failure: str) -> str:
    """What a reader of this fit must know, or ""."""
    score = best.score
    if not np.isfinite(score.terms).all():
        return (
            f"The BIC is infinite because {np.isinf(score.terms).sum():,} of the responses have zero "
            "probability under this model: add motor noise or a lapse rate."
        )
    sentences = []
    if score.falls_short:
        sentences.append(_why_unsettled(best))
    if failure:
        sentences.append(
            f"The learner fails for parameters right beside ones that fit, which may cut the search and its intervals "
            f"short: {' '.join(failure.split())}."
        )
    if intervals.too_narrow:
        sentences.append(f"The interval is too narrow for: {', '.join(intervals.too_narrow)}.")
    if held_out == -math.inf:
        sentences.append("The held-out likelihood is 0: on unseen blocks the model diverged, or ruled out a response.")
    return " ".join(sentences)


def _why_unsettled(best: Maximum) -> str:
    score = best.score
    opening = f"The log-likelihood has not settled at {score.n_copies:,} copies"
    if math.isinf(score.shortfall):
        return (
            f"{opening}: with fewer, some response had zero probability, so its error is unknown, and is given as "
            "infinite. Add motor noise or a lapse rate, or use more copies with --n-copies (n_copies=)."
        )
    return (
        f"{opening}: the last increase gained {score.shortfall:.0f}, which is counted in its error. The true value is "
        f"higher, and a search with more than {best.n_copies:,} copies may find other parameters: allow it with "
        "--max-copies (max_copies=)."
    )
