"""The learning rate by the size of the surprise, and by trials since the true change."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import Task
from cpenv.tasks.screen import turn_tolerance
from evaluation.measures.behaviour import Bins
from evaluation.measures.intervals import Resample, cell_sums, ratio, resampled_ratios, units, with_bounds
from evaluation.measures.pairs import corrections, surprises
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

# The two curves, as the column `by` names them.
SURPRISE = "surprise"
SINCE_CHANGE = "trials_since_change"

_EDGES = np.array([0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10])  # in noise sd
_BINARY_EDGES = np.arange(1, 10) / 10
_ROUNDING = 1e-6  # so that a surprise on an edge always falls in the bin below it


class _SlopeTerms(NamedTuple):
    """What is summed over the pairs of a bin, in the order of the last axis of `adaptation_sums`."""

    n_pairs: np.ndarray
    position: np.ndarray  # along the curve: the size of the surprise, or the trials since the change
    product: np.ndarray  # correction * surprise
    square: np.ndarray  # surprise * surprise

    @classmethod
    def along_last_axis(cls, sums: np.ndarray) -> "_SlopeTerms":
        return cls(*np.moveaxis(sums, -1, 0))


def adaptation(trials: pd.DataFrame, task: TaskLike | None = None, *, resample: str = "signal") -> pd.DataFrame:
    """Two curves of the learning rate: by the size of the surprise, and by trials since the true change.

    Unlike in `curves`, every pair of successive responses counts, and the rate is a slope. Surprises are binned at
    0.5 to 10 noise sd, or for Bernoulli tasks in tenths. The second curve runs from the change itself, 0, to 10, or
    for Bernoulli tasks to 49. It is left out if the true state is unknown or drifts.

    The subjects' pairs are pooled. Slow learners' surprises stay large after a change, and so count for more there. A
    mix of slow and fast learners therefore seems to adapt, even if each one's rate is fixed.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole. With only one of those
            they are NaN. Where several training seeds stand under one name, they resample the seeds too.

    Returns:
        A row for each agent, condition, curve and bin that holds a pair.

        - `agent`, `condition`: The labels.
        - `by`: The curve: "surprise" or "trials_since_change".
        - `value`: The mean size of the bin's surprises, in task units, or the number of trials since the change.
        - `learning_rate`, `learning_rate_low`, `learning_rate_high`: The slope of corrections on surprises, through
          the origin, and its interval.
        - `n`: The number of pairs.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if `resample` is unknown.

    >>> from evaluation import simulate
    >>> rows = adaptation(simulate(["DeltaRule(0.3)"], task="cannon", n_signals=2, n_subjects=1))
    >>> set(rows["learning_rate"].round(3))
    {0.3}
    """
    frames = []
    for group in table.groups(trials, task):
        sums_by_seed = [adaptation_sums(member, resample) for member in group.members()]
        frames.append(adaptation_rows(group.agent, group.condition, group.task, *sums_by_seed))
    return pd.concat(frames, ignore_index=True)


def mean_adaptation(trials: pd.DataFrame, task: TaskLike | None) -> pd.DataFrame:
    """As `adaptation`, but the mean of the subjects' own slopes, which is flat if each of theirs is."""
    frames = []
    for group in table.groups(trials, task):
        sums = _SlopeTerms.along_last_axis(adaptation_sums(group, Resample.SUBJECT))
        has_slope = sums.square >= _surprise_edges(group.task)[0] ** 2  # on less, it is mostly motor noise
        slope = ratio(sums.product, sums.square)
        # The ratio of these terms' totals is then the mean slope.
        one_vote_each = sums._replace(product=slope, square=np.ones_like(slope))
        counted = np.where(has_slope[..., None], np.stack(one_vote_each, axis=-1), 0)
        frames.append(adaptation_rows(group.agent, group.condition, group.task, counted))
    return pd.concat(frames, ignore_index=True)


def adaptation_sums(group: Group, resample: str) -> np.ndarray:
    """Shape (unit, bin, term): the sums of `_SlopeTerms`. The bins of surprise go first, and then the other curve's."""
    surprise = surprises(group)
    correction = corrections(group, surprise)
    unit = units(group, resample)
    edges = _surprise_edges(group.task)
    longest = Bins.of(group.task).longest
    n_surprise_bins = len(edges) + 1
    n_bins = n_surprise_bins + longest + 1
    shape = (unit.max() + 1, n_bins)

    # From here on, arrays have an entry for each pair.
    rows = np.flatnonzero(~np.isnan(correction))
    surprise = surprise[rows]
    correction = correction[rows]
    first_cell = unit[rows] * n_bins

    size = np.abs(surprise)
    by_surprise = _slope_sums(first_cell + np.searchsorted(edges, size), shape, size, surprise, correction)
    if group.run_length is None or group.task.drifts:
        return by_surprise

    since_change = np.nan_to_num(group.run_length[rows], nan=longest + 1).astype(int)
    follows_change = since_change < _trials_into_block(group)[rows]  # a block's first run follows none
    kept = follows_change & (since_change <= longest)
    cell = first_cell[kept] + n_surprise_bins + since_change[kept]
    by_change = _slope_sums(cell, shape, since_change[kept], surprise[kept], correction[kept])
    return by_surprise + by_change


def adaptation_rows(agent: str, condition: str, task: Task, *sums_by_seed: np.ndarray) -> pd.DataFrame:
    """Rows of `adaptation`, from the `adaptation_sums` of each training seed."""
    n_units = len(sums_by_seed[0])
    totals = _SlopeTerms(*np.sum(sums_by_seed, axis=(0, 1)).T)
    n_pairs = totals.n_pairs
    n_surprise_bins = len(_surprise_edges(task)) + 1
    columns = {
        "agent": agent,
        "condition": condition,
        "by": np.where(np.arange(len(n_pairs)) < n_surprise_bins, SURPRISE, SINCE_CHANGE),
        "value": ratio(totals.position, n_pairs),
        **with_bounds("learning_rate", resampled_ratios(_slopes, sums_by_seed), n_units),
        "n": n_pairs.astype(int),
    }
    return pd.DataFrame(columns)[n_pairs > 0]


def _slopes(totals: np.ndarray) -> np.ndarray:
    terms = _SlopeTerms.along_last_axis(totals)
    return ratio(terms.product, terms.square)


def _slope_sums(
    cell: np.ndarray, shape: tuple[int, int], position: np.ndarray, surprise: np.ndarray, correction: np.ndarray
) -> np.ndarray:
    sums = _SlopeTerms(
        n_pairs=cell_sums(cell, shape),
        position=cell_sums(cell, shape, position),
        product=cell_sums(cell, shape, correction * surprise),
        square=cell_sums(cell, shape, surprise * surprise),
    )
    return np.stack(sums, axis=-1)


def _trials_into_block(group: Group) -> np.ndarray:
    first_trial = group.trial[group.starts]
    return group.trial - group.spread(first_trial)


def _surprise_edges(task: Task) -> np.ndarray:
    """The sizes of surprise that divide the bins, in task units."""
    if task.noise.binary:
        return _BINARY_EDGES + _ROUNDING
    return _EDGES * task.noise_sd * (1 + _ROUNDING) + turn_tolerance(task.screen)
