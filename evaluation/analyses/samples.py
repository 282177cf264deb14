"""Pairs of trials as a data frame, and intervals across subjects for their means."""

import numpy as np
import pandas as pd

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
