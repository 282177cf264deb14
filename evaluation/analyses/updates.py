"""The regression of updates: how much of a subject's learning is fixed, and how much adapts."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from agents import RelativeUncertainty
from cpenv import ConstantHazard, Task, TaskMix
from cpenv.tasks.hazards import mean_interval
from evaluation.measures.pairs import corrections, surprises
from evaluation.running.threads import limited_threads
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

_ROUNDING = 1e-9  # so that a stimulus on the very edge is caught wherever on the screen it falls


class _Regressors(NamedTuple):
    """What a trial's update is regressed on. Each coefficient has the name of its regressor."""

    intercept: np.ndarray
    fixed_rate: np.ndarray
    change_point: np.ndarray
    uncertainty: np.ndarray
    hit: np.ndarray


TERMS = _Regressors._fields


class _Normative(NamedTuple):
    """The variables of the normative `RelativeUncertainty` on each trial."""

    change_probability: np.ndarray  # O
    relative_uncertainty: np.ndarray  # k


def update_regression(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """Regress each subject's updates on the prediction error, and on what should make them learn more from it.

    The update is a response less the one before, and the error d is the stimulus less that earlier response. O is the
    probability of a change and k the relative uncertainty, both of the normative `RelativeUncertainty` run on the
    subject's own d. Nothing is centred.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.

    Returns:
        A row for each agent, condition and subject with an update. A coefficient that the trials cannot tell from
        those before it is NaN.

        - `agent`, `condition`, `subject`: The labels.
        - `intercept`: The constant, in task units.
        - `fixed_rate`: The coefficient of d.
        - `change_point`: That of d O. It is NaN for coin flips, in a mix, and where the state drifts.
        - `uncertainty`: That of d k (1 - O). It is NaN on the same tasks.
        - `hit`: That of d on the trials whose stimulus was caught: it fell within the reward's radius of the earlier
          response. It is NaN for coin flips.
        - `n`: The number of updates.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty.

    >>> from evaluation import simulate
    >>> trials = simulate("DeltaRule(0.3)", task="helicopter", n_signals=1, n_subjects=1)
    >>> update_regression(trials)[["fixed_rate", "change_point"]].abs().round(3).to_numpy().tolist()
    [[0.3, 0.0]]
    """
    rows = []
    for group in table.groups(trials, task):
        update = corrections(group)
        design = np.column_stack(_regressors(group))
        usable = np.flatnonzero(~np.isnan(update))
        for subject, subject_rows in pd.Series(usable).groupby(group.subject[usable], sort=False):
            coefficients = _regress(design[subject_rows], update[subject_rows])
            rows.append((group.agent, group.condition, subject, *coefficients, len(subject_rows)))
    return pd.DataFrame(rows, columns=["agent", "condition", "subject", *TERMS, "n"])


def _regressors(group: Group) -> _Regressors:
    error = surprises(group)
    normative = _normative(group)
    return _Regressors(
        intercept=np.ones(len(error)),
        fixed_rate=error,
        change_point=error * normative.change_probability,
        uncertainty=error * normative.relative_uncertainty * (1 - normative.change_probability),
        hit=error * group.by_part(_caught),
    )


def _caught(group: Group) -> np.ndarray:
    """1 or 0 on each trial, as in the tasks of Bruckner and colleagues. A coin flip cannot be caught."""
    task = group.task
    if task.noise.binary:
        return np.full(len(group.trial), np.nan)
    reach = task.reward.radius + _ROUNDING * task.screen.width
    return np.where(np.abs(surprises(group)) <= reach, 1.0, 0.0)


def _normative(group: Group) -> _Normative:
    """NaN on a trial without an error. They mean nothing for coin flips, in a mix, or where the state drifts."""
    n_rows = len(group.trial)
    change_probability = np.full(n_rows, np.nan)
    relative_uncertainty = np.full(n_rows, np.nan)
    for rows, part in group.parts():
        task = part.task
        if task.noise.binary or task.drifts or isinstance(task, TaskMix):
            continue
        learner = RelativeUncertainty(hazard=_believed_hazard(task))
        row_numbers = np.arange(n_rows)[rows]
        for row, begins_block, error in zip(row_numbers, part.first, surprises(part).tolist(), strict=True):
            if begins_block:
                state = learner.fresh(task)
            elif not math.isnan(error):
                RelativeUncertainty.update(state, error)
                change_probability[row] = state.change_probability
                relative_uncertainty[row] = state.relative_uncertainty
    return _Normative(change_probability, relative_uncertainty)


def _believed_hazard(task: Task) -> float:
    """A constant hazard's own rate, and for any other one change in each mean interval."""
    if isinstance(task.hazard, ConstantHazard):
        return task.hazard.rate
    return 1 / mean_interval(task.hazard)


@limited_threads()
def _regress(design: np.ndarray, update: np.ndarray) -> np.ndarray:
    """Least squares, with NaN for a column that is never known, or that adds nothing to those before it."""
    is_ever_known = ~np.isnan(design).all(axis=0)
    is_complete_row = ~np.isnan(design[:, is_ever_known]).any(axis=1)
    design = design[is_complete_row]
    update = update[is_complete_row]

    used: list[int] = []
    for column in np.flatnonzero(is_ever_known).tolist():
        tried = [*used, column]
        has_rows_to_spare = len(design) > len(tried)
        if has_rows_to_spare and np.linalg.matrix_rank(design[:, tried]) == len(tried):
            used = tried

    coefficients = np.full(design.shape[1], np.nan)
    if used:
        solution, *_ = np.linalg.lstsq(design[:, used], update)
        coefficients[used] = solution
    return coefficients
