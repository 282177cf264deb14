"""Differences between groups of subjects, with each subject as one unit."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from cpenv.utils.limits import one_of
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.tasks import Tasks

MAX_GROUPS = 12


def membership(trials: pd.DataFrame, column: str) -> pd.Series:
    """Each subject's group, by their name as text."""
    one_of("column of groups", column, trials.columns)
    by_subject = trials[column].groupby(trials["subject"].astype(str), sort=False)
    if (n_labels := by_subject.nunique()).ne(1).any():
        subject = n_labels.ne(1).idxmax()
        raise ValueError(
            f"each subject needs one value of {column}, but {subject} has {n_labels[subject]}. For labels within "
            f"subjects, use --columns condition={column}"
        )
    if not 2 <= (n := trials[column].nunique()) <= MAX_GROUPS:
        raise ValueError(f"{column} makes {n} group(s), and it must make 2 to {MAX_GROUPS}")
    return by_subject.first().sort_values(kind="stable").astype(str)


def subject_means(trials: pd.DataFrame, task_of: Tasks, thresholds: Thresholds) -> pd.DataFrame:
    """A row for each condition, subject and measure."""
    frames = []
    for group in table.groups(trials, task_of):
        found = pairs(group, thresholds)
        values = {"learning_rate": (found.row, found.learning_rate), "repetition": (found.row, found.repeated)}
        if group.state is not None:
            everything, scored = np.arange(len(group.trial)), group.with_responses("", group.measured)
            error = np.abs(group.task.screen.difference(group.measured, group.state))
            values |= {"error": (everything, error), "reward": (everything, np.asarray(scored.reward))}
        for measure, (rows, own) in values.items():
            means = pd.Series(own, dtype=float).groupby(group.subject[rows].astype(str)).mean().rename_axis("subject")
            frames.append(means.reset_index(name="value").assign(condition=group.condition, measure=measure))
    return pd.concat(frames, ignore_index=True)


def differences(values: pd.DataFrame, group_of: pd.Series, keys: list[str]) -> pd.DataFrame:
    """For each of the `keys` and pair of groups: the difference in mean `value`, with Welch's interval and test."""
    rows = []
    for key, own in values.dropna(subset="value").groupby(keys, sort=False):
        samples = {
            name: own["value"][own["subject"].astype(str).map(group_of) == name].astype(float)
            for name in group_of.unique()
        }
        for (first, one), (second, other) in itertools.combinations(samples.items(), 2):
            row = dict(zip(keys, key, strict=True)) | {
                "first": first,
                "second": second,
                "mean_first": one.mean(),
                "mean_second": other.mean(),
            }
            test = stats.ttest_ind(one, other, equal_var=False) if one.std() + other.std() > 1e-12 else None
            low, high = test.confidence_interval() if test else (np.nan, np.nan)
            row |= {"difference": one.mean() - other.mean(), "difference_low": low, "difference_high": high}
            rows.append(
                row | {"p_subjects": test.pvalue if test else np.nan, "n_first": len(one), "n_second": len(other)}
            )
    return pd.DataFrame(rows, columns=None if rows else keys)
