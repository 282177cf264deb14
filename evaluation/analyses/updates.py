"""The regression of updates: how much of a subject's learning is fixed, and how much adapts."""

import numpy as np
import pandas as pd

from agents import RelativeUncertainty
from cpenv import ConstantHazard, TaskMix
from cpenv.tasks.hazards import mean_interval
from evaluation.measures.pairs import corrections, surprises
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

TERMS = ("intercept", "fixed_rate", "change_point", "uncertainty", "hit")
_ROUNDING = 1e-9  # so that a stimulus on the very edge is caught wherever on the screen it falls


def update_regression(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """A row for each agent, condition and subject, with the coefficients of their updates.

    With d the stimulus less the last click, the update is regressed on 1 (`intercept`), d (`fixed_rate`), d O
    (`change_point`), d k (1 - O) (`uncertainty`) and d if the stimulus was caught (`hit`): if it fell within the
    reward's radius of the last click. O and k are those of the normative `RelativeUncertainty`, run on the subject's
    own d. Nothing is centred. A coefficient that the trials cannot tell from the others is NaN.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.

    >>> from evaluation import simulate
    >>> trials = simulate("DeltaRule(0.3)", task="helicopter", n_signals=1, n_subjects=1)
    >>> update_regression(trials)[["fixed_rate", "change_point"]].abs().round(3).to_numpy().tolist()
    [[0.3, 0.0]]
    """
    rows = []
    for group in table.groups(trials, task):
        update, error, (change, uncertainty) = corrections(group), surprises(group), _normative(group)
        hit = group.by_part(_caught)
        design = np.column_stack(
            [np.ones(len(error)), error, error * change, error * uncertainty * (1 - change), error * hit]
        )
        usable = np.flatnonzero(~np.isnan(update))
        for subject, own in pd.Series(usable).groupby(group.subject[usable], sort=False):
            labels = {"agent": group.agent, "condition": group.condition, "subject": subject}
            rows.append(labels | dict(zip(TERMS, _regress(design[own], update[own]), strict=True)) | {"n": len(own)})
    return pd.DataFrame(rows, columns=["agent", "condition", "subject", *TERMS, "n"])


def _caught(group: Group) -> np.ndarray:
    """1 or 0 on each trial, as in the tasks of Bruckner and colleagues. A coin flip cannot be caught."""
    if group.task.noise.binary:
        return np.full(len(group.trial), np.nan)
    return (np.abs(surprises(group)) <= group.task.reward.radius + _ROUNDING * group.task.screen.width).astype(float)


def _normative(group: Group) -> np.ndarray:
    """O and k on each trial. They mean nothing for coin flips, in a mix, or where the state drifts."""
    found = np.full((2, len(group.trial)), np.nan)
    for rows, part in group.parts():
        task = part.task
        if task.noise.binary or task.drifts or isinstance(task, TaskMix):
            continue
        hazard = task.hazard
        learner = RelativeUncertainty(hazard.rate if isinstance(hazard, ConstantHazard) else 1 / mean_interval(hazard))
        for row, first, error in zip(
            np.arange(len(group.trial))[rows], part.first, surprises(part).tolist(), strict=True
        ):
            if first:
                state = learner.fresh(task)
            elif error == error:
                RelativeUncertainty.update(state, error)
                found[:, row] = state.change_probability, state.relative_uncertainty
    return found


def _regress(design: np.ndarray, update: np.ndarray) -> np.ndarray:
    coefficients, used = np.full(design.shape[1], np.nan), list[int]()
    known = ~np.isnan(design).all(axis=0)
    complete = ~np.isnan(design[:, known]).any(axis=1)
    design, update = design[complete], update[complete]
    for column in np.flatnonzero(known):
        if len(design) > len(used) + 1 and np.linalg.matrix_rank(design[:, [*used, column]]) > len(used):
            used.append(int(column))
    coefficients[used] = np.linalg.lstsq(design[:, used], update)[0] if used else []
    return coefficients
