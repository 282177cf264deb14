"""The learning rate by the size of the surprise, and by trials since the true change."""

import numpy as np
import pandas as pd

from cpenv import Task
from cpenv.tasks.screen import turn_tolerance
from evaluation.measures.behaviour import Bins
from evaluation.measures.intervals import ratio, resampled_with_seeds, units, with_bounds
from evaluation.measures.pairs import corrections, surprises
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

SURPRISE, SINCE_CHANGE = "surprise", "trials_since_change"
_EDGES = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10])  # in noise sd
_BINARY_EDGES = np.arange(1, 10) / 10 + 1e-6


def adaptation(trials: pd.DataFrame, task: TaskLike | None = None, *, resample: str = "signal") -> pd.DataFrame:
    """The `learning_rate` `by` "surprise" and by "trials_since_change", at each `value` of those.

    The rate is the slope of corrections on surprises, through the origin, over all `n` pairs of a row. A surprise's
    value is its mean size, in task units. The change itself is trial 0; that curve needs the true state.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole.

    >>> from evaluation import simulate
    >>> rows = adaptation(simulate(["DeltaRule(0.3)"], task="cannon", n_signals=2, n_subjects=1))
    >>> set(rows["learning_rate"].round(3))
    {0.3}
    """
    frames = [
        adaptation_rows(g.agent, g.condition, g.task, *(adaptation_sums(own, resample) for own in g.members()))
        for g in table.groups(trials, task)
    ]
    return pd.concat(frames, ignore_index=True)


def adaptation_sums(group: Group, resample: str) -> np.ndarray:
    """Shape (unit, bin, 4): the pairs, their value, correction * surprise and surprise^2. Bins of surprise go first."""
    every_surprise = surprises(group)
    correction, unit, edges = corrections(group, every_surprise), units(group, resample), _edges(group.task)
    row = np.flatnonzero(~np.isnan(correction))
    surprise, longest = every_surprise[row], Bins.of(group.task).longest
    terms = (correction[row] * surprise, surprise * surprise)
    shape = (unit.max() + 1, len(edges) + 2 + longest)

    def sums(bins: np.ndarray, value: np.ndarray, kept: np.ndarray | slice) -> np.ndarray:
        cell = (unit[row] * shape[1] + bins)[kept]
        weights = (None, *(own[kept] for own in (value, *terms)))
        return np.stack([np.bincount(cell, own, shape[0] * shape[1]).reshape(shape) for own in weights], -1)

    found = sums(np.searchsorted(edges, np.abs(surprise)), np.abs(surprise), slice(None))
    if group.run_length is None or group.task.drifts:
        return found
    since = np.nan_to_num(group.run_length[row], nan=longest + 1).astype(int)
    # A block's first run follows no change.
    kept = (since <= longest) & (since < group.trial[row] - group.spread(group.trial[group.starts])[row])
    return found + sums(len(edges) + 1 + since, since, kept)


def adaptation_rows(agent: str, condition: str, task: Task, *sums: np.ndarray) -> pd.DataFrame:
    totals = resampled_with_seeds(sums)
    n, value = totals[0, :, 0], totals[0, :, 1]
    by = np.where(np.arange(len(n)) <= len(_edges(task)), SURPRISE, SINCE_CHANGE)
    rate = with_bounds("learning_rate", ratio(totals[..., 2], totals[..., 3]), len(sums[0]))
    labels = {"agent": agent, "condition": condition, "by": by, "value": ratio(value, n)}
    return pd.DataFrame(labels | rate | {"n": n.astype(int)})[n > 0]


def _edges(task: Task) -> np.ndarray:
    if task.noise.binary:
        return _BINARY_EDGES
    return _EDGES * task.noise_sd * (1 + 1e-6) + turn_tolerance(task.screen)
