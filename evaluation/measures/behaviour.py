"""The paper's three curves, and the distance between two sets of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import Task
from cpenv.utils.limits import one_of, whole
from evaluation.measures.intervals import ratio, resampled_with_seeds, units, with_bounds
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

MEASURES = ("learning_rate", "repetition", "response_sd")
MAX_RUN_LENGTH = 10


class Bins(NamedTuple):
    """Run-lengths from 0 to `longest`, pooled `pool` at a time."""

    longest: int = MAX_RUN_LENGTH
    pool: int = 1

    @classmethod
    def of(cls, task: Task, longest: int | None = None, pool: int | None = None) -> "Bins":
        """Coin flips are pooled in fives, as in the paper's last figure."""
        usual = cls(49, 5) if task.noise.binary else cls()
        longest = usual.longest if longest is None else whole("max_run_length", longest, 0, 1000)
        return cls(longest, usual.pool if pool is None else whole("pool", pool, 1, 1000))

    @property
    def middles(self) -> np.ndarray:
        starts = np.arange(0, self.longest + 1, self.pool)
        return (starts + np.minimum(starts + self.pool - 1, self.longest)) // 2


def curves(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int | None = None,
    pool: int | None = None,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
    repetitions: bool = True,
    resample: str = "signal",
) -> pd.DataFrame:
    """Learning rate, repetition and response sd by empirical run-length, each with `_low` and `_high`.

    `n` counts the pairs of trials, and `n_window` those that give a learning rate.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts: 10, or for Bernoulli tasks 49.
        pool: So many run-lengths share a row, under the middle one: 1, or for Bernoulli tasks 5.
        surprise_window: The sizes of surprise that give a learning rate, in task units.
        percentile: A correction above this percentile of a subject's restarts the run-length.
        repetitions: If false, repeated clicks are left out.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole.

    >>> from evaluation import simulate
    >>> trials = simulate(["DeltaRule(0.3)"], ["HD"], n_signals=2, n_subjects=1)
    >>> curves(trials, max_run_length=2)["learning_rate"].round(1).tolist()
    [0.3, 0.3, 0.3]
    """
    thresholds = Thresholds(surprise_window, percentile)
    frames = []
    for group in table.groups(trials, task):
        bins = Bins.of(group.task, max_run_length, pool)
        sums = (curve_sums(own, thresholds, resample, bins, repetitions) for own in group.members())
        frames.append(curve_rows(group.agent, group.condition, *sums, bins=bins))
    return pd.concat(frames, ignore_index=True)


def curve_sums(
    group: Group,
    thresholds: Thresholds,
    resample: str = "signal",
    bins: Bins | None = None,
    repetitions: bool = True,
    deviation: np.ndarray | None = None,
) -> np.ndarray:
    """Shape (unit, measure, 2, run-length): each measure's sum, and the number of pairs behind it."""
    found, unit = pairs(group, thresholds, deviation), units(group, resample)
    bins = bins or Bins.of(group.task)
    shape = (unit.max() + 1, len(bins.middles))
    kept = (found.run_length <= bins.longest) & (repetitions | ~found.repeated)
    cell = unit[found.row] * shape[1] + found.run_length // bins.pool
    sums = np.zeros((shape[0], len(MEASURES), 2, shape[1]))
    for measure, values in enumerate((found.learning_rate, found.repeated, found.deviation**2)):
        known = kept & ~np.isnan(values)
        for index, weights in enumerate((values[known], None)):
            sums[:, measure, index] = np.bincount(cell[known], weights, shape[0] * shape[1]).reshape(shape)
    return sums


def curve_values(totals: np.ndarray) -> np.ndarray:
    """From sums of shape (..., measure, 2, run-length) to curves of shape (..., measure, run-length)."""
    values = ratio(totals[..., 0, :], totals[..., 1, :])
    values[..., 2, :] = np.sqrt(values[..., 2, :].clip(0))
    return values


def pooled_values(totals: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    """`curve_values` over all pairs in a span of run-lengths, both ends included. Shape (..., measure)."""
    return curve_values(totals[..., span[0] : span[1] + 1].sum(axis=-1, keepdims=True))[..., 0]


def curve_rows(agent: str, condition: str, *sums: np.ndarray, bins: Bins | None = None) -> pd.DataFrame:
    """From the sums of each training seed."""
    totals = resampled_with_seeds(sums)
    values, counts = curve_values(totals), totals[0, :, 1].astype(int)
    columns: dict[str, np.ndarray] = {}
    for index, measure in enumerate(MEASURES):
        columns |= with_bounds(measure, values[:, index], len(sums[0]))
    labels = {"agent": agent, "condition": condition, "run_length": (bins or Bins()).middles}
    return pd.DataFrame(
        labels | {name: columns[name] for name in MEASURES} | {"n_window": counts[0], "n": counts[1]} | columns
    )


def nmse(curves: pd.DataFrame, reference: pd.DataFrame | str, measures: Sequence[str] = MEASURES) -> pd.DataFrame:
    """Each agent's normalised mean squared error against a reference, for each measure and on average.

    Args:
        curves: A table from `curves`.
        reference: One agent's curves, or the name of an agent in `curves`.
        measures: The curves to compare. One on which the reference is flat or missing, such as the
            optimal agent's response sd, is NaN and not averaged.
    """
    measures = [one_of("measure", measure, MEASURES) for measure in measures]
    if isinstance(reference, str):
        reference = curves[curves["agent"] == one_of("agent", reference, curves["agent"].unique())]
    if reference.duplicated(["condition", "run_length"]).any():
        raise ValueError("the reference must hold the curves of one agent")
    rows = []
    for (agent, condition), own in curves.groupby(["agent", "condition"], sort=False):
        target = reference[reference["condition"] == condition].set_index("run_length")
        own, target = own.set_index("run_length").align(target, join="inner", axis=0)
        errors = {name: normalised_error(own[name].to_numpy(), target[name].to_numpy()) for name in measures}
        rows.append({"agent": agent, "condition": condition, **errors, "nmse": pd.Series(errors).mean()})
    return pd.DataFrame(rows)


def normalised_error(values: np.ndarray, reference: np.ndarray) -> float:
    """`unexplained_share` where both are known, or NaN if the reference is flat there."""
    known = ~np.isnan(values - reference)
    if known.sum() < 2 or np.ptp(reference[known]) <= 1e-6 * np.abs(reference[known]).max():
        return np.nan
    return float(unexplained_share(values[known], reference[known]))


def unexplained_share(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The NMSE along the last axis: sum (values - reference)^2 / sum (reference - its mean)^2."""
    return np.mean((values - reference) ** 2, axis=-1) / np.var(reference, axis=-1)
