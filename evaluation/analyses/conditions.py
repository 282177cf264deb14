"""Tests between conditions, and between short and long run-lengths."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from evaluation.analyses.samples import pair_table, resampled_means, subject_test
from evaluation.measures.behaviour import MAX_RUN_LENGTH
from evaluation.measures.human import LONG, SHORT
from evaluation.measures.intervals import with_bounds
from evaluation.measures.pairs import Thresholds
from evaluation.tables.tasks import TaskLike

_TESTS = ("p_welch", "p_student", "p_mann_whitney")


def learning_rate_contrasts(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    short: tuple[int, int] = SHORT,
    long: tuple[int, int] = LONG,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Mean learning rates: `short` against `long` run-lengths in each condition, and conditions at each.

    The tests are one-sided in the direction observed, as in the paper's tables; double a p-value
    for a two-sided test. `p_subjects` is two-sided, with each subject's mean as one unit. The `_holm` columns correct
    for each agent's contrasts, and for the side having been chosen from the data.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        short, long: Two spans of run-lengths, both ends included.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    frames = []
    for agent, own in pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions).groupby(
        "agent", sort=False
    ):
        cells = {
            (condition, span): rows[rows["run_length"].between(*span)]
            for condition, rows in own.groupby("condition", sort=False)
            for span in (short, long)
        }
        rows = [
            {"agent": agent, "first": _describe(*one), "second": _describe(*other)}
            | _compare_rates(cells[one], cells[other])
            for one, other in itertools.combinations(cells, 2)
            if one[0] == other[0] or one[1] == other[1]
        ]
        frames.append(_with_holm(pd.DataFrame(rows)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def run_length_tests(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int = MAX_RUN_LENGTH,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Each pair of conditions at each run-length; empty for data with one condition.

    Learning rates are tested as in `learning_rate_contrasts`, and repetition by Fisher's exact test.
    Levene's test is given for the responses' deviations from the mean across subjects, as in the paper's
    figure, and for the corrections, as in its table.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    frames = []
    for agent, own in pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions).groupby(
        "agent", sort=False
    ):
        for (first, one), (second, other) in itertools.combinations(own.groupby("condition", sort=False), 2):
            rows = []
            for run_length in range(max_run_length + 1):
                samples = [sample[sample["run_length"] == run_length] for sample in (one, other)]
                labels = {"agent": agent, "first": first, "second": second, "run_length": run_length}
                rows.append(
                    labels | _compare_rates(*samples) | _compare_repetition(*samples) | _compare_spread(*samples)
                )
            frames.append(_with_holm(pd.DataFrame(rows)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _describe(condition: str, span: tuple[int, int]) -> str:
    return f"{condition}, {span[0]}-{span[1]}"


def _compare_rates(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    one, other = (sample["learning_rate"].dropna() for sample in (first, second))
    means, n_subjects = resampled_means("learning_rate", first, second)
    row = {"mean_first": means[0, 0], "mean_second": means[1, 0], "n_first": len(one), "n_second": len(other)}
    row |= with_bounds("difference", means[0] - means[1], n_subjects)
    row["p_subjects"] = subject_test("learning_rate", first, second)
    if min(len(one), len(other)) < 2 or one.var() + other.var() == 0:
        return row | dict.fromkeys(_TESTS, np.nan)
    side = "greater" if one.mean() > other.mean() else "less"
    return row | {
        "p_welch": stats.ttest_ind(one, other, equal_var=False, alternative=side).pvalue,
        "p_student": stats.ttest_ind(one, other, alternative=side).pvalue,
        "p_mann_whitney": stats.mannwhitneyu(one, other, alternative=side).pvalue,
    }


def _compare_repetition(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    means, n_subjects = resampled_means("repeated", first, second)
    counts = [[sample["repeated"].sum(), (~sample["repeated"]).sum()] for sample in (first, second)]
    p_value = stats.fisher_exact(counts).pvalue if len(first) and len(second) else np.nan
    return with_bounds("repetition_difference", means[0] - means[1], n_subjects) | {
        "p_repetition_subjects": subject_test("repeated", first, second),
        "p_fisher": p_value,
    }


def _compare_spread(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    squared = (sample.assign(square=sample["deviation"] ** 2) for sample in (first, second))
    variances, n_subjects = resampled_means("square", *squared)
    row = with_bounds("sd_difference", np.sqrt(variances[0]) - np.sqrt(variances[1]), n_subjects)
    for name, column in (("p_levene", "deviation"), ("p_levene_corrections", "correction")):
        samples = [sample[column].dropna() for sample in (first, second)]
        testable = all(sample.nunique() > 2 for sample in samples)
        row[name] = stats.levene(*samples, center="mean").pvalue if testable else np.nan
    return row


def _with_holm(tests: pd.DataFrame) -> pd.DataFrame:
    for name in ("p_subjects", *_TESTS):
        done = (tests[name].dropna() * (2 if name in _TESTS else 1)).clip(upper=1)
        tests[f"{name}_holm"] = pd.Series(multipletests(done, method="holm")[1], done.index) if len(done) else np.nan
    return tests
