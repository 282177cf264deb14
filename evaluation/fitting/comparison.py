"""Compare fitted models with each other."""

import numpy as np
import pandas as pd

from evaluation.fitting.exceedance import protected_exceedance
from evaluation.fitting.layout import layout_of
from evaluation.measures.intervals import resampled, with_bounds

# Two models may hold the same one, as DeltaMixture holds DeltaRule. The last digits of a search should not choose.
BIC_TIE = 0.02


def totals(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, best first: the sum of BIC over subjects, or the mean of NMSE."""
    layout = layout_of(fits)
    by_model = fits.groupby("model", sort=False)
    if not layout.by_likelihood:
        return by_model[["nmse"]].mean().sort_values("nmse")
    summed = by_model[["log_likelihood", "bic", "aic"]].sum()
    summed["bic_error"] = _bic_errors(fits).where(np.isfinite(summed["bic"]))
    if layout.has_held_out:
        held_out = by_model["held_out_log_likelihood"]
        is_complete = held_out.count() == held_out.size()  # a sum over fewer subjects would look better
        summed["held_out_log_likelihood"] = held_out.sum().where(is_complete)
    return summed.sort_values("bic")


def _bic_errors(fits: pd.DataFrame) -> pd.Series:
    """Of each model's summed BIC. Subjects' random errors partly cancel, but their shortfalls all go one way."""
    shortfall = fits.get("log_likelihood_shortfall", pd.Series(0.0, fits.index))  # the first release had none
    shortfall = shortfall.fillna(0.0)
    random_variance = (fits["log_likelihood_error"] ** 2 - shortfall**2).clip(lower=0)
    summed_variance = random_variance.groupby(fits["model"]).sum()
    summed_shortfall = shortfall.groupby(fits["model"]).sum()
    return 2 * np.sqrt(summed_variance + summed_shortfall**2)


def ranking(fits: pd.DataFrame, by_subject: pd.DataFrame) -> pd.DataFrame:
    """`totals`, with the subjects that each model wins and its mean `excess` over the best model.

    `by_subject` has the columns model, subject and cost. If it is empty, there are only the totals.
    """
    layout = layout_of(fits)
    ranked = totals(fits)
    if by_subject.empty:
        return ranked.reset_index()
    costs = by_subject.pivot(index="subject", columns="model", values="cost")
    costs = costs.where(np.isfinite(costs))
    as_listed = costs[fits["model"].unique()]
    best_first = costs[ranked.index]

    winner_of = winners(as_listed, tie=BIC_TIE if layout.by_likelihood else 0)
    ranked["subjects_won"] = winner_of.value_counts().reindex(ranked.index, fill_value=0)

    n_subjects = len(costs)
    excess = best_first.sub(best_first.iloc[:, 0], axis="index")
    mean_excess = resampled(excess.to_numpy()) / n_subjects
    ranked = ranked.assign(**with_bounds("excess", mean_excess, n_subjects))

    if layout.per_subject and layout.by_likelihood:
        log_evidence = -best_first.fillna(np.inf).to_numpy() / 2
        ranked["protected_exceedance"] = protected_exceedance(log_evidence)
    return ranked.reset_index()


def winners(costs: pd.DataFrame, tie: float) -> pd.Series:
    """For each row that has a cost, the first column that is within `tie` of the lowest."""
    decided = costs.dropna(how="all")
    lowest = decided.min(axis="columns")
    is_tied = decided.le(lowest + tie, axis="index")
    return is_tied.idxmax(axis="columns")
