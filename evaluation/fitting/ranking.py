"""`rank`: the ranking of a table of fits, once it is known that they can be compared."""

import warnings

import numpy as np
import pandas as pd

from evaluation.fitting import comparison, pooled_shares
from evaluation.fitting.column_names import MEASURE_ERRORS, SCORES
from evaluation.fitting.layout import FitsLayout, layout_of, level_columns
from evaluation.fitting.summing import over_levels
from evaluation.tables.levels import BY

_NUMBERS = (*SCORES, "nmse", *MEASURE_ERRORS, "n_trials", "response_step", "log_evidence", "log_evidence_error")
_OF_POPULATIONS = ("log_evidence", "effective_draws", "converged")
_AS_OF_FITS = {"log_evidence": "log_likelihood", "log_evidence_error": "log_likelihood_error"}


def rank(fits: pd.DataFrame) -> pd.DataFrame:
    """Rank fitted models, as `cpenv fit` does in ranking.csv.

    Pooled fits by likelihood need each subject's share of the BIC for `subjects_won` and `excess`. The table from `fit`
    carries these in its `attrs`, which a CSV file and `pd.concat` lose. Those columns are then left out, with a
    warning. Pooled fits by NMSE never have them.

    Fits that were made with `by` are summed over each subject's levels. So they can be ranked against fits without,
    under another name in the column `model`.

    Args:
        fits: The table from `fit`, or fits.csv as pandas reads it; also some of its rows, or several joined. Read
            subjects such as "007" or "NA" with `dtype={"subject": str}, keep_default_na=False`: the interval of the
            excess resamples subjects in the order of their names as text, so other names give other draws. Or the
            `evidence` of populations, joined.

    Returns:
        A row for each model, best first. A model's cost is its BIC, or its NMSE.

        - `model`: The spec that was fitted.
        - `log_likelihood`, `bic`, `aic`: Summed over subjects. Fits by NMSE have their mean `nmse` in place of these
          and the next two.
        - `bic_error`: The BIC's Monte Carlo error, with what more copies might gain. It is 0 for an exact likelihood.
        - `held_out_log_likelihood`: Summed over subjects, if there were `folds`. NaN if one of its fits lacks it.
        - `subjects_won`: For how many subjects its cost is the lowest. Of BICs within 0.02, the first listed wins.
        - `excess`, `excess_low`, `excess_high`: A subject's cost less that under the best model, averaged over
          subjects, with a 95% interval that resamples them. NaN if a cost is infinite.
        - `protected_exceedance`: The probability that it is the most frequent model in the population. Only for fits
          of each subject by likelihood.

        Populations have `log_evidence` in place of `log_likelihood`, no `aic` or `protected_exceedance`, and the column
        `converged`.

    Raises:
        ValueError: If the table is empty, lacks a column or a cost, mixes methods or pooled fits with subjects', or has
            two rows for one fit; or if the models differ in their subjects, levels, numbers of trials, response
            steps or measures. Other trials of the same number, under the same subjects' names, cannot be told apart.
            Nor can other people in joined pooled fits, which name no subjects.
        TypeError: If `fits` is not a data frame.

    >>> from evaluation import fit, simulate
    >>> trials = simulate("DeltaRule(0.3)+NoisyMax(2)", n_signals=1, n_subjects=3, n_trials=100)
    >>> fits = fit(trials, ["Follow+NoisyMax", "DeltaRule+NoisyMax"], per_subject=True)
    >>> rank(fits)[["model", "subjects_won"]].to_numpy().tolist()
    [['DeltaRule+NoisyMax', 3], ['Follow+NoisyMax', 0]]
    """
    fits = _tidied(fits)
    if all(column in fits for column in _OF_POPULATIONS):
        return _rank_populations(fits)
    return _rank_fits(fits)


def _rank_fits(fits: pd.DataFrame) -> pd.DataFrame:
    layout = layout_of(fits)
    _check_complete(fits, layout)
    _check_one_row_for_each_fit(fits, layout)
    if layout.level_columns:
        _check_same_levels(fits, layout)
        fits = over_levels(fits, layout)
    if layout.per_subject:
        _check_same_subjects(fits)
        for subject, subject_fits in fits.groupby("subject", sort=False):
            _check_same_responses(subject_fits, f" of subject {subject}")
    else:
        _check_same_responses(fits, "")
    return comparison.ranking(fits, _costs_by_subject(fits, layout))


def _rank_populations(evidence: pd.DataFrame) -> pd.DataFrame:
    """A subject's evidence stands for the likelihood of a fit, and is checked and summed in the same way."""
    if evidence["log_evidence"].isna().any():
        raise ValueError(
            "some rows have no log_evidence: the evidence of populations cannot be ranked together with separate fits"
        )
    as_fits = evidence.rename(columns=_AS_OF_FITS).assign(aic=0.0)  # every fit has one
    ranked = _rank_fits(as_fits).rename(columns={"log_likelihood": "log_evidence"})
    # Exceedance lets each subject have a model of their own, where a population gives one to all.
    ranked = ranked.drop(columns=["aic", "protected_exceedance"])
    converged = evidence["converged"].astype(str).str.lower().eq("true").groupby(evidence["model"]).all()
    return ranked.assign(converged=ranked["model"].map(converged))


def _tidied(fits: pd.DataFrame) -> pd.DataFrame:
    """A copy, without the differences that the way of reading or joining tables makes."""
    if not isinstance(fits, pd.DataFrame):
        raise TypeError(
            f"fits must be a data frame, from fit or pd.read_csv, not a {type(fits).__name__}. For populations, join "
            "their tables of evidence with pd.concat"
        )
    if fits.empty:
        raise ValueError("the table of fits is empty, so there is nothing to rank")
    tidy = fits.reset_index(drop=True)
    for column in tidy.columns.intersection(["model", "subject", *level_columns(tidy)]):
        tidy[column] = _blank_as_nan(tidy[column]).map(str, na_action="ignore")
    for column in tidy.columns.intersection(_NUMBERS):
        try:
            tidy[column] = _blank_as_nan(tidy[column]).astype(float)
        except (ValueError, TypeError) as error:
            raise ValueError(f"the fits' column {column} must hold numbers: {error}") from None
    return tidy


def _blank_as_nan(column: pd.Series) -> pd.Series:
    cells = [np.nan if pd.isna(cell) or cell == "" else cell for cell in column]
    return pd.Series(cells, column.index, dtype=object)


def _check_complete(fits: pd.DataFrame, layout: FitsLayout) -> None:
    """A sum would pass over a missing number, and so favour its model."""
    needed = ["model", "n_trials", layout.cost]
    if layout.by_likelihood:
        needed += ["log_likelihood", "aic", "log_likelihood_error"]
    absent = [column for column in needed if column not in fits]
    if absent:
        raise ValueError(f"rank needs rows of the table from fit, but these lack the columns {absent}")
    for column in needed:
        is_missing = fits[column].isna()
        if column == "log_likelihood_error":
            is_missing &= np.isfinite(fits["bic"])  # an infinite BIC has no error
        if is_missing.any():
            raise ValueError(f"the fits' {column} is missing in the row at position {is_missing.idxmax()}")


def _check_one_row_for_each_fit(fits: pd.DataFrame, layout: FitsLayout) -> None:
    labels = ["model", "subject"] if layout.per_subject else ["model"]
    is_repeated = fits.duplicated([*labels, *layout.level_columns])
    if layout.level_columns:  # fits by two columns, or with and without levels, count each trial twice
        ways = fits[labels].assign(way=fits[BY].fillna("")).drop_duplicates()
        is_repeated |= ways.duplicated(labels).reindex(fits.index, fill_value=False)
    repeated = fits[is_repeated]
    if repeated.empty:
        return
    example = " and ".join(f"{label} {repeated[label].iloc[0]}" for label in labels)
    raise ValueError(
        f"the table has several rows for {example}: keep one, or if they were fitted in different ways, give each way "
        "its own name in the column model"
    )


def _check_same_levels(fits: pd.DataFrame, layout: FitsLayout) -> None:
    """One model's first session and another's second may well have the same number of trials."""
    for column in layout.level_columns:
        by_column = fits[fits[BY] == column]
        keys = ["subject", "model"] if layout.per_subject else ["model"]
        levels_of = by_column.groupby(keys)[column].agg(frozenset).reset_index()
        for_each_subject = levels_of.groupby("subject") if layout.per_subject else [(None, levels_of)]
        for subject, rows in for_each_subject:
            if rows[column].nunique() > 1:
                of_whom = "" if subject is None else f" of subject {subject}"
                raise ValueError(
                    f"the models' fits{of_whom} are of different levels of {column}: keep the same for all"
                )


def _check_same_subjects(fits: pd.DataFrame) -> None:
    everyone = set(fits["subject"])
    for model, model_fits in fits.groupby("model", sort=False):
        lacking = sorted(everyone - set(model_fits["subject"]))
        if lacking:
            raise ValueError(
                f"the models were fitted to different subjects: {model} lacks {len(lacking)} of {len(everyone)}, such "
                f"as {lacking[0]}. Keep only the subjects that every model has"
            )


def _check_same_responses(fits: pd.DataFrame, of_whom: str) -> None:
    """These rows are one subject's, or are pooled. Their costs compare only if they measure the same thing."""
    first, *others = fits.to_dict("records")
    for other in others:
        pair = f"the fits{of_whom} by {first['model']} and {other['model']}"
        if first["n_trials"] != other["n_trials"]:
            raise ValueError(
                f"{pair} are of different trials, {first['n_trials']:,.0f} and {other['n_trials']:,.0f} of them: fit "
                "every model to the same"
            )
        if not np.array_equal(first.get("response_step", np.nan), other.get("response_step", np.nan), equal_nan=True):
            raise ValueError(f"{pair} have different response steps: fit every model with the same")
        if any(pd.isna(first.get(error)) != pd.isna(other.get(error)) for error in MEASURE_ERRORS):
            raise ValueError(f"{pair} are of different measures: fit every model to the same")


def _costs_by_subject(fits: pd.DataFrame, layout: FitsLayout) -> pd.DataFrame:
    """With the columns model, subject and cost; empty where subjects' costs are not known."""
    if layout.per_subject:
        return fits[["model", "subject"]].assign(cost=fits[layout.cost])
    if not layout.by_likelihood:
        return pd.DataFrame()
    shares = pooled_shares.attached(fits)
    if shares is None:
        warnings.warn(
            "subjects_won and excess are left out: for pooled fits they need each subject's share of the BIC, which is "
            "lost in a CSV file or when tables are joined. Nor can it then be checked that every model was fitted to "
            "the same people, and if not, this ranking means nothing. Rank the table from one call of fit, or fit "
            "with per_subject=True",
            stacklevel=4,
        )
        return pd.DataFrame()
    return pooled_shares.as_table(shares)
