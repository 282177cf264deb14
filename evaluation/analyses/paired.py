"""Differences within subjects, between conditions or sessions."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from evaluation.analyses.samples import LEAST_SD
from evaluation.tables.labels import in_order

_TEST = ("difference_low", "difference_high", "p_subjects")
_CORRELATION = ("correlation", "correlation_low", "correlation_high")
_COLUMNS = ("first", "second", "mean_first", "mean_second", "difference", *_TEST, *_CORRELATION, "n")
_FEWEST_TO_CORRELATE = 4


def differences(values: pd.DataFrame, within: str, keys: list[str]) -> pd.DataFrame:
    """For each of the `keys`, and each two labels of `within`: the later one's `value` less the earlier one's."""
    rows = []
    for key, subjects in values.dropna(subset="value").groupby(keys, sort=False):
        labels = dict(zip(keys, key, strict=True))
        by_level = subjects.pivot(index="subject", columns=within, values="value")
        for earlier, later in itertools.combinations(in_order(subjects[within]).categories, 2):
            first = by_level[later].astype(float)  # as between groups, a difference is the first less the second
            second = by_level[earlier].astype(float)
            has_both = first.notna() & second.notna()
            if has_both.any():
                comparison = _compare(first[has_both], second[has_both])
                rows.append(labels | {"first": later, "second": earlier} | comparison)
    return pd.DataFrame(rows, columns=[*keys, *_COLUMNS])


def _compare(first: pd.Series, second: pd.Series) -> dict[str, Any]:
    """The columns of a row that follow its labels."""
    test = correlation = (np.nan, np.nan, np.nan)
    if (first - second).std() > LEAST_SD:
        t_test = stats.ttest_rel(first, second)
        test = (*t_test.confidence_interval(), t_test.pvalue)
    if len(first) >= _FEWEST_TO_CORRELATE and min(first.std(), second.std()) > LEAST_SD:
        pearson = stats.pearsonr(first, second)
        correlation = (pearson.statistic, *pearson.confidence_interval())
    return {
        "mean_first": first.mean(),
        "mean_second": second.mean(),
        "difference": (first - second).mean(),
        **dict(zip(_TEST, test, strict=True)),
        **dict(zip(_CORRELATION, correlation, strict=True)),
        "n": len(first),
    }
