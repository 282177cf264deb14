"""Pairs of trials as a data frame, and intervals and tests across subjects for their means."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from evaluation.measures.intervals import MAX_UNITS, ratio, resampled
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.tasks import TaskLike

LEAST_SD = 1e-12  # subjects who differ by less are alike but for rounding, and no t-test applies


class ResampledMeans(NamedTuple):
    by_sample: np.ndarray  # shape (sample, resample), with the true mean as resample 0
    n_units: int  # the subjects, or the pools of them


def pair_table(trials: pd.DataFrame, task: TaskLike | None, thresholds: Thresholds, repetitions: bool) -> pd.DataFrame:
    """The `pairs` of every agent and condition, a row for each. A *sample* is any selection of these rows."""
    frames = []
    for group in table.groups(trials, task):
        pair = pairs(group, thresholds)
        columns = {
            "agent": group.agent,
            "condition": group.condition,
            "subject": group.subject[pair.row],
            "run_length": pair.run_length,
            "correction": pair.correction,
            "learning_rate": pair.learning_rate,
            "repeated": pair.repeated,
            "deviation": pair.deviation,
        }
        frame = pd.DataFrame(columns)
        frames.append(frame if repetitions else frame[~pair.repeated])
    return pd.concat(frames, ignore_index=True)


def resampled_means(column: str, *samples: pd.DataFrame) -> ResampledMeans:
    """Each sample's mean of a column. A subject who is in several samples is drawn for all of them at once."""
    subject_of_each_pair = pd.concat([sample["subject"] for sample in samples])
    subjects = pd.Index(subject_of_each_pair.unique())
    n_units = min(max(len(subjects), 1), MAX_UNITS)
    sums = np.zeros((n_units, len(samples), 2))  # of the column, and of its number of entries
    for index, sample in enumerate(samples):
        known = sample.dropna(subset=column)
        unit = subjects.get_indexer(known["subject"]) % MAX_UNITS
        sums[:, index, 0] = np.bincount(unit, weights=known[column].astype(float), minlength=n_units)
        sums[:, index, 1] = np.bincount(unit, minlength=n_units)
    total, count = resampled(sums).T
    return ResampledMeans(ratio(total, count), n_units)


def subject_test(column: str, first: pd.DataFrame, second: pd.DataFrame) -> float:
    """The p-value of a two-sided t-test on subjects' means.

    It is paired if at least half of the smaller sample's subjects are in both, and else Welch's on those in one.
    """
    first_means = _mean_by_subject(first, column)
    second_means = _mean_by_subject(second, column)
    in_both = first_means.index.intersection(second_means.index)
    n_in_smaller = min(len(first_means), len(second_means))
    if n_in_smaller > 0 and 2 * len(in_both) >= n_in_smaller:
        return _paired_p_value(first_means[in_both] - second_means[in_both])
    return _welch_p_value(first_means.drop(in_both), second_means.drop(in_both))


def _mean_by_subject(sample: pd.DataFrame, column: str) -> pd.Series:
    known = sample.dropna(subset=column)
    return known.groupby("subject")[column].mean().astype(float)


def _paired_p_value(differences: pd.Series) -> float:
    if differences.std() > LEAST_SD:
        return float(stats.ttest_1samp(differences, 0).pvalue)
    return np.nan


def _welch_p_value(first: pd.Series, second: pd.Series) -> float:
    if first.std() + second.std() > LEAST_SD:
        return float(stats.ttest_ind(first, second, equal_var=False).pvalue)
    return np.nan
