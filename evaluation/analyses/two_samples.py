"""The tests between two samples of pairs. Each gives some columns of a row."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from evaluation.analyses.samples import resampled_means, subject_test
from evaluation.measures.intervals import with_bounds

_TESTS = ("p_welch", "p_student", "p_mann_whitney")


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
