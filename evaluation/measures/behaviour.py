"""The paper's three curves, and the distance between two sets of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import Task
from cpenv.utils.limits import one_of, whole
from evaluation.measures.intervals import Resample, cell_sums, interval, ratio, resampled_ratios, units
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

MEASURES = ("learning_rate", "repetition", "response_sd")
MAX_RUN_LENGTH = 10
_RANGES = {"learning_rate": (-np.inf, np.inf), "repetition": (0, 1), "response_sd": (0, np.inf)}

# Positions along two axes of `curve_sums`.
_LEARNING_RATE, _REPETITION, _RESPONSE_SD = range(len(MEASURES))
_SUM, _COUNT = range(2)

_FLAT = 1e-6  # a curve whose range is within this share of its size does not vary


class Bins(NamedTuple):
    """Run-lengths from 0 to `longest`, pooled `pool` at a time."""

    longest: int = MAX_RUN_LENGTH
    pool: int = 1

    @classmethod
    def of(cls, task: Task, longest: int | None = None, pool: int | None = None) -> "Bins":
        """The task's usual bins, but for what is given. Coin flips are pooled in fives, as in the paper."""
        bins = cls(longest=49, pool=5) if task.noise.binary else cls()
        if longest is not None:
            bins = bins._replace(longest=whole("max_run_length", longest, 0, 1000))
        if pool is not None:
            bins = bins._replace(pool=whole("pool", pool, 1, 1000))
        return bins

    @property
    def middles(self) -> np.ndarray:
        """The run-length under which each bin is filed."""
        firsts = np.arange(0, self.longest + 1, self.pool)
        lasts = np.minimum(firsts + self.pool - 1, self.longest)
        return (firsts + lasts) // 2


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
    """The learning rate, repetition and response sd, by empirical run-length.

    They are means over pairs of successive trials with two responses. The surprise is the second stimulus less the
    first response, and the correction is the second response less the first. The empirical run-length counts the
    table's rows since the block began or the subject made a large correction.

    Pairs that end on a true change, or on the trial after it, are left out, unless the state drifts. Without the true
    state they stay in, with a warning.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts: 10, or for Bernoulli tasks 49.
        pool: So many run-lengths share a row, under the middle one: 1, or for Bernoulli tasks 5.
        surprise_window: The least and the greatest size of surprise that give a learning rate, in task units. The
            default is 8 to 18 on the snowball task, and scales with the noise; on Bernoulli tasks it is above 0.25.
        percentile: A correction above this percentile of a subject's is large, and restarts the run-length.
        repetitions: If false, pairs with a repeated click are left out.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole. With only one of those
            they are NaN. Where several training seeds stand under one name, they resample the seeds too.

    Returns:
        A row for each agent, condition and run-length. A measure with no pair behind it is NaN.

        - `agent`, `condition`: The labels.
        - `run_length`: The empirical run-length on the pair's first trial.
        - `learning_rate`: The mean of correction / surprise, over the pairs in the surprise window.
        - `repetition`: The share of pairs whose responses fall on one pixel.
        - `response_sd`: The sd of the second response among all who saw the same signal, in task units.
        - `n_window`: The number of pairs that give a learning rate.
        - `n`: The number of pairs.
        - `learning_rate_low`, `learning_rate_high`, `repetition_low`, `repetition_high`, `response_sd_low`,
          `response_sd_high`: The intervals.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if an option is out of range.

    >>> from evaluation import simulate
    >>> trials = simulate(["DeltaRule(0.3)"], ["HD"], n_signals=2, n_subjects=1)
    >>> curves(trials, max_run_length=2)["learning_rate"].round(1).tolist()
    [0.3, 0.3, 0.3]
    """
    thresholds = Thresholds(surprise_window, percentile)
    frames = []
    for group in table.groups(trials, task):
        bins = Bins.of(group.task, max_run_length, pool)
        sums_by_seed = [curve_sums(member, thresholds, resample, bins, repetitions) for member in group.members()]
        frames.append(curve_rows(group.agent, group.condition, *sums_by_seed, bins=bins))
    return pd.concat(frames, ignore_index=True)


def curve_sums(
    group: Group,
    thresholds: Thresholds,
    resample: str = Resample.SIGNAL,
    bins: Bins | None = None,
    repetitions: bool = True,
    deviation: np.ndarray | None = None,
) -> np.ndarray:
    """Shape (unit, measure, 2, run-length): each measure's sum, and the number of pairs behind it."""
    pair = pairs(group, thresholds, deviation)
    unit = units(group, resample)
    if bins is None:
        bins = Bins.of(group.task)
    n_units = unit.max() + 1
    n_bins = len(bins.middles)
    cell = unit[pair.row] * n_bins + pair.run_length // bins.pool

    is_kept = pair.run_length <= bins.longest
    if not repetitions:
        is_kept &= ~pair.repeated

    terms = {_LEARNING_RATE: pair.learning_rate, _REPETITION: pair.repeated, _RESPONSE_SD: pair.deviation**2}
    sums = np.zeros((n_units, len(MEASURES), 2, n_bins))
    for measure, term in terms.items():
        is_counted = is_kept & ~np.isnan(term)
        sums[:, measure, _SUM] = cell_sums(cell[is_counted], (n_units, n_bins), term[is_counted])
        sums[:, measure, _COUNT] = cell_sums(cell[is_counted], (n_units, n_bins))
    return sums


def curve_values(totals: np.ndarray) -> np.ndarray:
    """From sums of shape (..., measure, 2, run-length) to curves of shape (..., measure, run-length)."""
    means = ratio(totals[..., _SUM, :], totals[..., _COUNT, :])
    means[..., _RESPONSE_SD, :] = np.sqrt(means[..., _RESPONSE_SD, :])
    return means


def pooled_values(totals: np.ndarray, span: tuple[int, int]) -> np.ndarray:
    """`curve_values` over all pairs in a span of run-lengths, both ends included. Shape (..., measure)."""
    first, last = span
    one_bin = totals[..., first : last + 1].sum(axis=-1, keepdims=True)
    return curve_values(one_bin)[..., 0]


def within_range(measure: str, resamples: np.ndarray) -> np.ndarray:
    """The stretch for a few training seeds can take a resample where the measure cannot go."""
    return resamples.clip(*_RANGES[measure])


def curve_rows(agent: str, condition: str, *sums_by_seed: np.ndarray, bins: Bins | None = None) -> pd.DataFrame:
    """Rows of `curves`, from the `curve_sums` of each training seed."""
    if bins is None:
        bins = Bins()
    n_units = len(sums_by_seed[0])
    resampled_curves = resampled_ratios(curve_values, sums_by_seed)
    n_pairs = np.sum(sums_by_seed, axis=(0, 1))[:, _COUNT].astype(int)

    estimates = {}
    bounds = {}
    for index, measure in enumerate(MEASURES):
        curve = interval(within_range(measure, resampled_curves[:, index]), n_units)
        estimates[measure] = curve.estimate
        bounds[f"{measure}_low"] = curve.low
        bounds[f"{measure}_high"] = curve.high
    labels = {"agent": agent, "condition": condition, "run_length": bins.middles}
    counts = {"n_window": n_pairs[_LEARNING_RATE], "n": n_pairs[_REPETITION]}
    return pd.DataFrame(labels | estimates | counts | bounds)


def nmse(curves: pd.DataFrame, reference: pd.DataFrame | str, measures: Sequence[str] = MEASURES) -> pd.DataFrame:
    """How far each agent's curves lie from a reference: their normalised mean squared error.

    That is the mean squared difference over the variance of the reference, at the run-lengths where both are known.
    It is 0 for the reference itself, and 1 for a flat curve at the reference's mean.

    Args:
        curves: A table from `curves`.
        reference: One agent's curves, or the name of an agent in `curves`. Conditions are matched by name.
        measures: The curves to compare.

    Returns:
        A row for each agent and condition.

        - `agent`, `condition`: The labels.
        - `learning_rate`, `repetition`, `response_sd`: The error on each of the `measures`. It is NaN where the
          reference is flat, as is the optimal agent's response sd, or fewer than two run-lengths are known in both.
        - `nmse`: The mean of those errors that are not NaN.

    Raises:
        ValueError: If a measure or the reference's name is unknown, or the reference holds several agents.
    """
    measures = [one_of("measure", measure, MEASURES) for measure in measures]
    if isinstance(reference, str):
        reference_name = one_of("agent", reference, curves["agent"].unique())
        reference = curves[curves["agent"] == reference_name]
    if reference.duplicated(["condition", "run_length"]).any():
        raise ValueError("the reference must hold the curves of one agent")

    rows = []
    for (agent, condition), agent_curves in curves.groupby(["agent", "condition"], sort=False):
        compared = agent_curves.set_index("run_length")
        target = reference[reference["condition"] == condition].set_index("run_length")
        compared, target = compared.align(target, join="inner", axis=0)
        errors = {name: normalised_error(compared[name].to_numpy(), target[name].to_numpy()) for name in measures}
        mean_error = pd.Series(errors).mean()  # skips NaN
        rows.append({"agent": agent, "condition": condition, **errors, "nmse": mean_error})
    return pd.DataFrame(rows)


def normalised_error(curve: np.ndarray, reference: np.ndarray) -> float:
    """`unexplained_share` where both are known, or NaN if the reference is flat there."""
    both_known = ~np.isnan(curve) & ~np.isnan(reference)
    curve = curve[both_known]
    reference = reference[both_known]
    if len(reference) < 2 or np.ptp(reference) <= _FLAT * np.abs(reference).max():
        return np.nan
    return float(unexplained_share(curve, reference))


def unexplained_share(curve: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The NMSE along the last axis: sum (curve - reference)^2 / sum (reference - its mean)^2."""
    return np.mean((curve - reference) ** 2, axis=-1) / np.var(reference, axis=-1)
