"""The tests between two samples of pairs. Each gives some columns of a row."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from evaluation.analyses.samples import resampled_means, subject_test
from evaluation.measures.intervals import with_bounds

_ONE_SIDED = ("p_welch", "p_student", "p_mann_whitney")


def compare_rates(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    """The mean learning rates, their difference, and its tests."""
    first_rates = first["learning_rate"].dropna()
    second_rates = second["learning_rate"].dropna()
    means = resampled_means("learning_rate", first, second)
    first_mean, second_mean = means.by_sample
    return {
        "mean_first": first_mean[0],
        "mean_second": second_mean[0],
        "n_first": len(first_rates),
        "n_second": len(second_rates),
        **with_bounds("difference", first_mean - second_mean, means.n_units),
        "p_subjects": subject_test("learning_rate", first, second),
        **_one_sided_tests(first_rates, second_rates),
    }


def compare_repetition(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    """The difference in the share of repeated clicks, and its tests."""
    means = resampled_means("repeated", first, second)
    first_share, second_share = means.by_sample
    return {
        **with_bounds("repetition_difference", first_share - second_share, means.n_units),
        "p_repetition_subjects": subject_test("repeated", first, second),
        "p_fisher": _fisher_p_value(first["repeated"], second["repeated"]),
    }


def compare_spread(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    """The difference in response sd, and Levene's tests."""
    with_squares = [sample.assign(square=sample["deviation"] ** 2) for sample in (first, second)]
    variances = resampled_means("square", *with_squares)
    first_sd, second_sd = np.sqrt(variances.by_sample)
    return {
        **with_bounds("sd_difference", first_sd - second_sd, variances.n_units),
        "p_levene": _levene_p_value(first["deviation"], second["deviation"]),
        "p_levene_corrections": _levene_p_value(first["correction"], second["correction"]),
    }


def with_holm(tests: pd.DataFrame) -> pd.DataFrame:
    """These rows of `compare_rates`, with each of its p-values corrected for their number."""
    corrected = {"p_subjects_holm": _holm(tests["p_subjects"])}
    for name in _ONE_SIDED:
        two_sided = 2 * tests[name]  # since the side was chosen from the data
        corrected[f"{name}_holm"] = _holm(two_sided)
    return tests.assign(**corrected)


def _one_sided_tests(first: pd.Series, second: pd.Series) -> dict[str, float]:
    """The paper's three tests, in the direction observed."""
    too_few = min(len(first), len(second)) < 2
    if too_few or first.var() + second.var() == 0:
        return dict.fromkeys(_ONE_SIDED, np.nan)
    side = "greater" if first.mean() > second.mean() else "less"
    return {
        "p_welch": stats.ttest_ind(first, second, equal_var=False, alternative=side).pvalue,
        "p_student": stats.ttest_ind(first, second, alternative=side).pvalue,
        "p_mann_whitney": stats.mannwhitneyu(first, second, alternative=side).pvalue,
    }


def _fisher_p_value(first_repeated: pd.Series, second_repeated: pd.Series) -> float:
    if first_repeated.empty or second_repeated.empty:
        return np.nan
    counts = [[repeated.sum(), (~repeated).sum()] for repeated in (first_repeated, second_repeated)]
    return stats.fisher_exact(counts).pvalue


def _levene_p_value(first: pd.Series, second: pd.Series) -> float:
    if min(first.nunique(), second.nunique()) <= 2:
        return np.nan
    return stats.levene(first.dropna(), second.dropna(), center="mean").pvalue


def _holm(p_values: pd.Series) -> pd.Series:
    """A test that could not be made stays NaN, and does not count."""
    corrected = p_values.clip(upper=1)
    was_made = corrected.notna()
    if was_made.any():
        _, stepped_down, *_ = multipletests(corrected[was_made], method="holm")
        corrected[was_made] = stepped_down
    return corrected
