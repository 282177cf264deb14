"""Pairs of trials as a data frame, and intervals across subjects for their means."""

import numpy as np
import pandas as pd
from scipy import stats

from evaluation.measures.intervals import MAX_UNITS, ratio, resampled
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.tasks import TaskLike


def pair_table(trials: pd.DataFrame, task: TaskLike | None, thresholds: Thresholds, repetitions: bool) -> pd.DataFrame:
    frames = []
    for group in table.groups(trials, task):
        found = pairs(group, thresholds)
        columns = {name: values for name, values in vars(found).items() if name != "row"}
        labels = {"agent": group.agent, "condition": group.condition, "subject": group.subject[found.row]}
        frames.append(pd.DataFrame(labels | columns)[repetitions | ~found.repeated])
    return pd.concat(frames, ignore_index=True)


def resampled_means(column: str, *samples: pd.DataFrame) -> tuple[np.ndarray, int]:
    """Each sample's mean, of shape (sample, resample), and the number of subjects.

    A subject who is in several samples is drawn for all of them at once.
    """
    subjects = pd.Index(pd.concat([sample["subject"] for sample in samples]).unique())
    n_units = min(max(len(subjects), 1), MAX_UNITS)
    sums = np.zeros((n_units, len(samples), 2))
    for index, sample in enumerate(samples):
        known = sample.dropna(subset=column)
        unit = subjects.get_indexer(known["subject"]) % MAX_UNITS
        sums[:, index, 0] = np.bincount(unit, known[column].astype(float), n_units)
        sums[:, index, 1] = np.bincount(unit, minlength=n_units)
    totals = resampled(sums)
    return ratio(totals[..., 0], totals[..., 1]).T, n_units


def subject_test(column: str, first: pd.DataFrame, second: pd.DataFrame) -> float:
    """A two-sided t-test on subjects' means: paired if most are in both samples, or else Welch's on those in one."""
    one, other = (own.dropna(subset=column).groupby("subject")[column].mean().astype(float) for own in (first, second))
    both = one.index.intersection(other.index)
    if 2 * len(both) >= min(len(one), len(other)) > 0:
        differences = one[both] - other[both]
        return float(stats.ttest_1samp(differences, 0).pvalue) if differences.std() > 1e-12 else np.nan
    one, other = one.drop(both), other.drop(both)
    return float(stats.ttest_ind(one, other, equal_var=False).pvalue) if one.std() + other.std() > 1e-12 else np.nan
