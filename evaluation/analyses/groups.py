"""Differences between groups of subjects, with each subject as one unit."""

import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from cpenv.utils.limits import one_of
from evaluation.analyses.samples import LEAST_SD
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.labels import naming, tidy_label
from evaluation.tables.tasks import Tasks

MAX_GROUPS = 12


def membership(trials: pd.DataFrame, column: str) -> pd.Series:
    """Each subject's group, by their name as text, in the order of the groups. Whoever has none is named."""
    one_of("column of groups", column, trials.columns)
    labels_by_subject = trials[column].groupby(trials["subject"].astype(str), sort=False)
    n_labels_of = labels_by_subject.nunique()
    for subject, n_labels in n_labels_of.items():
        if n_labels > 1:
            raise ValueError(
                f"each subject needs one value of {column}, but {subject} has {n_labels}. For labels within "
                f"subjects, use --columns condition={column}"
            )
    n_groups = trials[column].nunique()
    if not 2 <= n_groups <= MAX_GROUPS:
        raise ValueError(f"{column} makes {n_groups} group(s), and it must make 2 to {MAX_GROUPS}")
    lacking = n_labels_of.index[n_labels_of == 0].tolist()
    if lacking:
        warnings.warn(f"left out of the groups for having no {column}: {naming(lacking)}", stacklevel=2)
    group_of = labels_by_subject.first().drop(lacking).sort_values(kind="stable")
    if lacking:  # their empty cells made floats of whole numbers
        group_of = group_of.map(tidy_label)
    return group_of.astype(str)


def grouped_trials(trials: pd.DataFrame, group_of: pd.Series) -> pd.DataFrame:
    """Those of the subjects who have a group. An agent that was replayed on a subject's stimuli is not that subject."""
    subject = trials["subject"].astype(str)
    has_group = subject.map(group_of).notna()
    first_agent_of_subject = trials["agent"].groupby(subject.to_numpy()).transform("first")
    return trials[has_group & (trials["agent"] == first_agent_of_subject)]


def subject_means(trials: pd.DataFrame, task_of: Tasks, thresholds: Thresholds) -> pd.DataFrame:
    """A row for each `condition`, `measure` and `subject`, with the subject's mean as its `value`."""
    frames = []
    for group in table.groups(trials, task_of):
        for measure, means in _means_by_measure(group, thresholds).items():
            frame = means.reset_index(name="value")
            frames.append(frame.assign(condition=group.condition, measure=measure))
    return pd.concat(frames, ignore_index=True)


def _means_by_measure(group: Group, thresholds: Thresholds) -> dict[str, pd.Series]:
    pair = pairs(group, thresholds)
    means = {
        "learning_rate": _mean_by_subject(pair.learning_rate, group.subject[pair.row]),
        "repetition": _mean_by_subject(pair.repeated, group.subject[pair.row]),
    }
    if group.state is not None:
        error = np.abs(group.task.screen.difference(group.measured, group.state))
        reward = group.with_responses(group.agent, group.measured).reward
        means["error"] = _mean_by_subject(error, group.subject)
        means["reward"] = _mean_by_subject(np.asarray(reward), group.subject)
    return means


def _mean_by_subject(measurements: np.ndarray, subject: np.ndarray) -> pd.Series:
    means = pd.Series(measurements, dtype=float).groupby(subject.astype(str)).mean()
    return means.rename_axis("subject")


def differences(values: pd.DataFrame, group_of: pd.Series, keys: list[str]) -> pd.DataFrame:
    """For each of the `keys` and pair of groups: the difference in mean `value`, with Welch's interval and test."""
    rows = []
    for key, subjects in values.dropna(subset="value").groupby(keys, sort=False, observed=True):
        labels = dict(zip(keys, key, strict=True))
        group_name = subjects["subject"].astype(str).map(group_of)
        samples = {name: subjects["value"][group_name == name].astype(float) for name in group_of.unique()}
        for first, second in itertools.combinations(samples, 2):
            rows.append(labels | {"first": first, "second": second} | _welch(samples[first], samples[second]))
    if not rows:
        return pd.DataFrame(columns=keys)
    return pd.DataFrame(rows)


def _welch(first: pd.Series, second: pd.Series) -> dict[str, Any]:
    """The columns of a row that follow its labels."""
    low = high = p_value = np.nan
    if first.std() + second.std() > LEAST_SD:
        test = stats.ttest_ind(first, second, equal_var=False)
        low, high = test.confidence_interval()
        p_value = test.pvalue
    return {
        "mean_first": first.mean(),
        "mean_second": second.mean(),
        "difference": first.mean() - second.mean(),
        "difference_low": low,
        "difference_high": high,
        "p_subjects": p_value,
        "n_first": len(first),
        "n_second": len(second),
    }
