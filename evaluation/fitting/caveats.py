"""What is doubtful in a table of fits, in words for whoever reads its ranking."""

import itertools

import numpy as np
import pandas as pd

from evaluation.fitting.comparison import totals
from evaluation.fitting.layout import layout_of

_SAFE_GAP = 3  # Monte Carlo errors between two BICs; so many, since the error itself comes from few runs


def doubts(fits: pd.DataFrame) -> list[str]:
    """Warnings of numbers that are not to be trusted as they stand."""
    if not layout_of(fits).by_likelihood:
        return []
    return close_calls(fits) + _unsettled(fits) + _narrow_intervals(fits)


def cautions(fits: pd.DataFrame) -> list[str]:
    """What a reader of the ranking must know: the `doubts`, and each model's notes. None is said twice."""
    layout = layout_of(fits)
    messages = doubts(fits)
    for model, model_fits in fits.groupby("model", sort=False):
        notes = [note for note in model_fits["note"] if note != ""]
        if not notes:
            continue
        if layout.per_subject or layout.level_columns:
            each = "fits" if layout.level_columns else "subjects"
            messages.append(f"{model} has notes for {len(notes)} of {len(model_fits)} {each}, such as: {notes[0]}")
        else:
            messages.append(f"{model}: {notes[0]}")
    return list(dict.fromkeys(messages))


def _unsettled(fits: pd.DataFrame) -> list[str]:
    """A warning for each stochastic model whose likelihood is still too low."""
    unsettled = fits[~fits["settled"].astype(bool)]
    examples = unsettled.drop_duplicates("model")
    return [f"{fit.model}: {fit.note}" for fit in examples.itertuples()]


def _narrow_intervals(fits: pd.DataFrame) -> list[str]:
    flagged = fits[fits["intervals_too_narrow"] != ""]
    if flagged.empty:
        return []
    first = flagged.iloc[0]
    return [
        f"{len(flagged)} of {len(fits)} fits have intervals that are too narrow, such as "
        f"{first['intervals_too_narrow']} of {first['model']}. The column intervals_too_narrow names them all. Unless "
        "the fit's note gives another cause, the likelihood's ridge is not straight: for true profiles, use "
        "--intervals profile (intervals='profile')."
    ]


def close_calls(fits: pd.DataFrame) -> list[str]:
    """Warnings for models whose order by BIC could be Monte Carlo error."""
    messages = []
    for better, worse in itertools.combinations(totals(fits).itertuples(), 2):
        gap = worse.bic - better.bic
        error = np.hypot(better.bic_error, worse.bic_error)
        if gap < _SAFE_GAP * error:
            messages.append(
                f"Monte Carlo error could change the ranking: the BICs of {better.Index} and {worse.Index} differ "
                f"by {gap:.1f}, with an error of {error:.1f}. Use more copies."
            )
    return messages
