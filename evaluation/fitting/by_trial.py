"""What fitted models held on each trial, as regressors for EEG, fMRI or pupil data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from agents.engine.likelihood import trace
from agents.specs import templates
from evaluation.fitting.objective import responses_of
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

_FIRST = ["estimate", "prediction_error", "learning_rate", "log_likelihood"]


def trialwise(
    trials: pd.DataFrame, fits: pd.DataFrame, task: TaskLike | None = None, *, n_copies: int = 500, seed: int = 0
) -> pd.DataFrame:
    """A row for each trial and fitted model, with the index and the columns of `trials`.

    The `estimate` is the one after that row's stimulus; for a Bayesian model, the posterior's mean. The
    `prediction_error` is the stimulus less the estimate before it, which under `AnchoredMax` is the subject's last
    click. The `learning_rate` is the share of it by which the estimate moved. The model's own variables follow,
    such as `change_probability`, `variance`, `volatility` and `expected_run_length`.

    Args:
        trials: The trials that were fitted. To join back to files, read with keep=["source_file", "source_row"].
        fits: The table from `fit`, or some of its rows.
        task: Their task, if not the one that the table remembers.
        n_copies: Of a stochastic model, whose variables are averaged over the copies that explain the responses.
        seed: Fixes their random numbers.

    >>> from evaluation import fit, simulate
    >>> trials = simulate("DeltaRule(0.3)+NoisyMax(2)", ["HD"], n_signals=1, n_subjects=1, n_trials=4)
    >>> trialwise(trials, fit(trials, "DeltaRule(0.3)+NoisyMax"))["learning_rate"].round(2).tolist()
    [nan, 0.3, 0.3, 0.3]
    """
    table.check(trials)
    if trials["agent"].nunique() > 1:
        raise ValueError("trialwise needs the trials of one agent, but this table has several: select one")
    parts = [part for group in table.sequences(trials, task) for _, part in group.parts()]
    frames = []
    for model, own in fits.groupby("model", sort=False):
        rng = np.random.default_rng(seed)
        traced = pd.concat(
            [_traced(part, fit, rng, n_copies) for _, fit in own.iterrows() for part in _of_subject(parts, fit)]
        ).sort_index()
        traced = traced.rename(columns={"run_length": "expected_run_length"})
        rows = trials.iloc[traced.index].rename(
            columns=lambda name, taken=("model", *traced): name + "_data" * (name in taken)
        )
        frames.append(
            rows.assign(
                model=model, **{name: traced[name].to_numpy() for name in [*_FIRST, *traced.columns.drop(_FIRST)]}
            )
        )
    return pd.concat(frames)


def _of_subject(parts: list[Group], fit: pd.Series) -> Iterator[Group]:
    if "subject" not in fit:
        yield from parts
        return
    found = [part.select(rows) for part in parts if (rows := part.subject.astype(str) == str(fit["subject"])).any()]
    if not found:
        raise ValueError(f"the fits have a subject {fit['subject']}, and the trials do not")
    yield from found


def _traced(group: Group, fit: pd.Series, rng: np.random.Generator, n_copies: int) -> pd.DataFrame:
    model, screen = templates.parse(fit["spec"]).model(group.task), group.task.screen
    lapse = float(np.nan_to_num(fit.get("lapse", 0.0)))
    steps = trace(model, group.task, responses_of(group), rng, lapse, n_copies)
    traced = pd.DataFrame([step.description | {"log_likelihood": step.log_likelihood} for step in steps], group.row)
    estimate = traced["estimate"].to_numpy()
    prior = np.where(
        np.isnan(group.pixel) | (not model.selector.anchors), estimate, screen.low + group.pixel * screen.pixel_size
    )
    prior = np.where(group.first, np.nan, np.roll(prior, 1))
    error = screen.difference(group.stimulus, prior)
    return traced.assign(
        estimate=screen.onto(estimate) if screen.circular else estimate,
        prediction_error=error,
        learning_rate=screen.difference(estimate, prior)
        / np.where(np.abs(error) > 1e-9 * screen.pixel_size, error, np.nan),
        log_likelihood=traced["log_likelihood"] + 0 * group.measured,
    )
