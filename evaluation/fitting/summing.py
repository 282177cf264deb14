"""Sum the fits of several levels into one for each subject, so that they compare with any other."""

import numpy as np
import pandas as pd

from evaluation.fitting.column_names import MEASURE_ERRORS
from evaluation.fitting.layout import FitsLayout

_SUMMED = ("n_trials", "log_likelihood", "bic", "aic", "log_likelihood_shortfall", "held_out_log_likelihood")
_AVERAGED = ("nmse", *MEASURE_ERRORS, "response_step")


def over_levels(fits: pd.DataFrame, layout: FitsLayout) -> pd.DataFrame:
    """With only the columns that a ranking reads. A sum with a missing term is missing."""
    labels = ["model", "subject"] if layout.per_subject else ["model"]
    rows = []
    for key, at_levels in fits.groupby(labels, sort=False):
        row = dict(zip(labels, key, strict=True))
        row |= {column: at_levels[column].to_numpy().sum() for column in fits.columns.intersection(_SUMMED)}
        row |= {column: at_levels[column].mean() for column in fits.columns.intersection(_AVERAGED)}
        if layout.by_likelihood:
            row["log_likelihood_error"] = _error_of_sum(at_levels)
        rows.append(row)
    summed = pd.DataFrame(rows)
    summed.attrs = fits.attrs
    return summed


def _error_of_sum(fits: pd.DataFrame) -> float:
    """The random errors partly cancel, but the shortfalls all go one way."""
    shortfall = fits["log_likelihood_shortfall"].fillna(0.0)
    random_variance = (fits["log_likelihood_error"] ** 2 - shortfall**2).clip(lower=0)
    return float(np.sqrt(random_variance.sum() + shortfall.sum() ** 2))
