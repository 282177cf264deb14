"""Compare the parameters of separate fits: between groups of subjects, and between levels within them."""

import pandas as pd

from evaluation.analyses import groups, paired
from evaluation.fitting.column_names import parameter_names
from evaluation.fitting.layout import layout_of
from evaluation.tables.labels import blank_as_missing, tidy_label

LEVEL = "level"


def paired_differences(fits: pd.DataFrame) -> pd.DataFrame:
    """How each parameter differs between the levels of `by`, within subjects, and how it correlates.

    These are tests of point estimates, in the parameters' own units. Their noise lowers the correlation, which
    therefore understates reliability: `fit_population` allows for that.

    Args:
        fits: The table from `fit` with `per_subject=True` and `by`; also some of its rows, or several joined.

    Returns:
        A row for each model, fitted number and pair of levels, over the subjects who have both. Nothing is corrected
        for the number of tests.

        - `model`, `parameter`: The labels.
        - `first`, `second`: The levels. The `second` is the earlier in sorted order, which is the reference.
        - `mean_first`, `mean_second`: The means over those subjects.
        - `difference`, `difference_low`, `difference_high`: The first less the second, with its 95% t interval.
        - `p_subjects`: Of the paired t-test, two-sided.
        - `correlation`, `correlation_low`, `correlation_high`: Pearson's, with its 95% interval.
        - `n`: The number of subjects.

    Raises:
        ValueError: If the fits are pooled, were not all made by one column, or have two rows for one fit. Also for a
            population's `subjects`, since a test of shrunken estimates finds differences that are not there.

    >>> from evaluation import fit, simulate
    >>> trials = simulate("DeltaRule(0.3)+NoisyMax(2)", n_signals=1, n_subjects=3, n_trials=100)
    >>> fits = fit(trials, "DeltaRule+NoisyMax(2)", per_subject=True, by="condition")
    >>> paired_differences(fits)[["parameter", "first", "second", "n"]].to_numpy().tolist()
    [['rate', 'HI', 'HD', 3]]
    """
    fits = fits.mask(fits.eq(""))  # as pandas reads an empty cell with keep_default_na=False
    layout = layout_of(fits)
    if layout.first_statistic not in fits or fits[layout.first_statistic].isna().any():
        raise ValueError(
            "paired_differences needs the table from fit. Do not test a population's shrunken estimates: its effects "
            "hold the differences between levels"
        )
    if not layout.per_subject or len(layout.level_columns) != 1 or fits[layout.level_columns[0]].isna().any():
        raise ValueError("paired_differences needs fits that were all made with per_subject=True, and the same by")
    if fits.duplicated(["model", "subject", *layout.level_columns]).any():
        raise ValueError("the table has several rows for one model, subject and level: keep one")
    return paired.differences(fitted_numbers(fits), LEVEL, ["model", "parameter"])


def group_differences(fits: pd.DataFrame, group_of: pd.Series) -> pd.DataFrame:
    """For each model, fitted number and level, the differences between groups of subjects."""
    numbers = fitted_numbers(fits)
    keys = ["model", "parameter", LEVEL] if LEVEL in numbers else ["model", "parameter"]
    return groups.differences(numbers, group_of, keys)


def fitted_numbers(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each fit of a subject and each number that it fits: model, subject, level, parameter, value."""
    labels = fits[["model", "subject"]]
    for column in layout_of(fits).level_columns:
        labels = labels.assign(**{LEVEL: blank_as_missing(fits[column]).map(tidy_label)})
    frames = []
    for name in parameter_names(fits):
        numbers = pd.to_numeric(fits[name], errors="coerce")  # a list of nodes is none
        rows = labels.assign(parameter=name, value=numbers.to_numpy(float))
        is_fitted = rows.groupby("model")["value"].transform("nunique") > 1  # one model may fix what another fits
        if is_fitted.any():
            frames.append(rows[is_fitted.to_numpy()])
    if not frames:
        return pd.DataFrame(columns=[*labels, "parameter", "value"])
    return pd.concat(frames, ignore_index=True)
