"""`fit_population`."""

import warnings
from collections.abc import Sequence

import pandas as pd

from evaluation.fitting.settings import FitSettings
from evaluation.population.results import PopulationFit, fit_studies
from evaluation.population.study import Question, names_in, plan
from evaluation.running.jobs import Runner
from evaluation.tables.tasks import TaskLike


def fit_population(
    trials: pd.DataFrame,
    model: str,
    task: TaskLike | None = None,
    *,
    predictors: Sequence[str] | str | None = None,
    categorical: Sequence[str] | str | None = None,
    by: str | None = None,
    vary: Sequence[str] | str | None = None,
    lapse: float | str = 0.0,
    response_step: float | None = None,
    seed: int = 0,
    jobs: int = 1,
) -> PopulationFit:
    """Fit one model to a whole study, in which each subject's parameters are drawn from a normal population.

    Each parameter that the spec leaves out is mapped to the whole line, such as by a logit or a logarithm. Effects and
    spreads are on that scale. Every interval is of 95%, and none is corrected for their number.

    It warns if it has not converged, if a parameter is not constrained, and of subjects who lack something. One who
    lacks a predictor is left out. One who lacks a level of `by` is fitted on the others. All groups share one spread.

    Args:
        trials: The trials of one agent, or of people.
        model: A spec with an exact likelihood, such as "DeltaRule+AnchoredMax" or "my_module:Mine+AnchoredMax". It must
            give any parameter that is a whole number or a list of nodes.
        task: Their task, if not the one that the table remembers.
        predictors: Columns with one value for each subject. A number gets a slope. Text makes groups, each of which is
            compared with the first in sorted order, or in that of a `pd.Categorical`.
        categorical: Those of the predictors whose numbers stand for groups.
        by: A column that changes within subjects, such as "condition" or "session", or else "block_half". See `fit`.
        vary: The parameters that differ between its levels. The default is all.
        lapse: The share of clicks made at random, or "fit" to give each subject their own.
        response_step: The step that the responses were rounded to, in task units, if it is coarser than a pixel.
        seed: Fixes every random number.
        jobs: Worker processes, or -1 for one on each core.

    Returns:
        An object with the `model`, whether it `converged`, the list of its `warnings`, and seven tables. A `note` says
        "not converged" or "not constrained", or is empty. `_low` and `_high` after a name are the ends of its interval.

        - `effects`: A row for each `parameter` and `term`, with the `estimate`, its standard `error` and its `p_value`.
          It is a change in `scale`, such as "logit(rate)", `per` unit of a number or between two labels. The term
          "mean" is the mean over these subjects, a slope has its column's name, and "group[b - a]" is a difference.
          With `by` these are averaged over the levels. "session[2 - 1]" is then a difference within subjects, averaged
          over them, and "age:session[2 - 1]" is how the slope of age differs.
        - `spread`: For each `parameter` and `level`, the `sd` between subjects that the predictors leave, on its
          `scale`. The `measurement_sd` is the error with which one subject's trials measure it.
        - `typical`: The `median` of each `parameter` in its own units, at each `level`: of all subjects, and of each
          `group` of each categorical `predictor`, with the other predictors at their means.
        - `reliability`: For each `parameter` that varies, the `correlation` of its true values between the levels
          `first` and `second`, after the predictors. `n` subjects have both.
        - `subjects`: The shrunken estimates in their own units, laid out as by `fit`, which `trialwise` accepts. Do not
          test these for differences or correlations: put the question into `predictors` or `by`.
        - `evidence`: For each `subject`, the `log_evidence`, which integrates the likelihood over the population, with
          its Monte Carlo error and `effective_draws`. Its `bic` adds their share of the penalty for the population's
          parameters. `rank` takes these tables of several models, joined.
        - `left_out`: Each `subject` who was not fitted, and the `reason`.

    Raises:
        ValueError: If the model's likelihood is only an estimate, or it leaves out a parameter that is not a real
            number; a predictor changes within a subject, or follows from the others; there are too few subjects; the
            model fails on a subject; or `fit` would refuse the trials or an option.

    >>> from evaluation import simulate
    >>> trials = simulate("DeltaRule(0.3)+AnchoredMax(2, 0)", n_signals=1, n_subjects=6, n_trials=100)
    >>> study = fit_population(trials, "DeltaRule+AnchoredMax(2, 0)", by="condition")
    >>> study.effects["term"].tolist(), study.typical["median"].round(1).tolist()
    (['mean', 'condition[HI - HD]'], [0.3, 0.3])
    """
    if not isinstance(model, str):
        raise TypeError(f"fit_population takes the spec of one model, not {model!r}: call it once for each")
    question = Question(
        predictors=names_in(predictors) or (), categorical=names_in(categorical) or (), by=by, vary=names_in(vary)
    )
    settings = FitSettings(lapse=lapse, seed=seed, response_step=response_step)
    studies = plan(trials, [model], task, question, settings)
    for message in studies[0].sample.warnings:  # now, since the fit may take minutes
        warnings.warn(message, stacklevel=2)
    (fitted,) = fit_studies(studies, Runner(jobs)).fits
    for message in fitted.warnings:
        if message not in studies[0].sample.warnings:
            warnings.warn(message, stacklevel=2)
    return fitted
