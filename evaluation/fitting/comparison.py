"""Rank fitted models."""

import itertools

import numpy as np
import pandas as pd

from evaluation.analyses import groups
from evaluation.fitting.exceedance import protected_exceedance
from evaluation.measures.intervals import resampled, with_bounds

# Two models may hold the same one, as DeltaMixture holds DeltaRule. The last digits of a search should not choose.
BIC_TIE = 0.02


def totals(fits: pd.DataFrame) -> pd.DataFrame:
    """A row for each model, best first: the sum of BIC over subjects, or the mean of NMSE."""
    by_model = fits.groupby("model", sort=False)
    if "nmse" in fits:
        return by_model[["nmse"]].mean().sort_values("nmse")
    summed = by_model[["log_likelihood", "bic", "aic"]].sum()
    # Subjects' random errors partly cancel, but their shortfalls all go one way.
    shortfall = fits.get("log_likelihood_shortfall", 0 * fits["log_likelihood_error"])
    random = (fits["log_likelihood_error"] ** 2 - shortfall**2).clip(lower=0).groupby(fits["model"]).sum()
    summed["bic_error"] = (2 * np.sqrt(random + shortfall.groupby(fits["model"]).sum() ** 2)).where(
        np.isfinite(summed["bic"])
    )
    if "held_out_log_likelihood" in fits:
        summed["held_out_log_likelihood"] = by_model["held_out_log_likelihood"].sum()
    return summed.sort_values("bic")


def ranking(fits: pd.DataFrame, by_subject: pd.DataFrame) -> pd.DataFrame:
    """`totals`, with the subjects that each model wins and its mean `excess` over the best model.

    The interval of the excess resamples subjects.
    """
    ranked = totals(fits)
    if not by_subject.empty:
        costs = by_subject.pivot(index="subject", columns="model", values="cost")[ranked.index]
        costs = costs.where(np.isfinite(costs))
        as_listed = costs[fits["model"].unique()]
        won = winners(as_listed, tie=0 if "nmse" in fits else BIC_TIE)
        ranked["subjects_won"] = won.value_counts().reindex(ranked.index, fill_value=0)
        excess = resampled(costs.sub(costs.iloc[:, 0], axis=0).to_numpy()) / len(costs)
        ranked = ranked.assign(**with_bounds("excess", excess, len(costs)))
        if "subject" in fits and "bic" in ranked:
            ranked["protected_exceedance"] = protected_exceedance(-costs.fillna(np.inf).to_numpy() / 2)
    return ranked.reset_index()


def winners(costs: pd.DataFrame, tie: float) -> pd.Series:
    """For each row that has a cost, the first column that is within `tie` of the lowest."""
    decided = costs.dropna(how="all")
    return decided.le(decided.min(axis=1) + tie, axis=0).idxmax(axis=1)


def parameter_names(fits: pd.DataFrame) -> list[str]:
    last = fits.columns.get_loc("nmse" if "nmse" in fits else "log_likelihood")
    return [name for name in fits.columns[:last] if name not in ("model", "subject", "truth", "dataset")]


def number_names(fits: pd.DataFrame) -> list[str]:
    """Of the parameters that are numbers, and not lists of nodes."""
    return list(fits[parameter_names(fits)].select_dtypes("number"))


def group_differences(fits: pd.DataFrame, group_of: pd.Series) -> pd.DataFrame:
    """For each model and fitted number, the differences between groups of subjects."""
    names = [name for name in number_names(fits) if fits[name].nunique() > 1]
    by_fit = fits.set_index(["model", "subject"])[names]
    numbered = by_fit.set_axis(range(len(names)), axis="columns")  # since a user's parameter may be called "value"
    values = numbered.melt(var_name="parameter", ignore_index=False).reset_index()
    values["parameter"] = [names[number] for number in values["parameter"]]
    return groups.differences(values, group_of, ["model", "parameter"])


def doubts(fits: pd.DataFrame) -> list[str]:
    """Warnings of numbers that are not to be trusted as they stand."""
    if "nmse" in fits:
        return []
    return close_calls(fits) + _unsettled(fits) + _narrow_intervals(fits)


def cautions(fits: pd.DataFrame) -> list[str]:
    """What a reader of the ranking must know: the `doubts`, and each model's notes."""
    messages = doubts(fits)
    for model, rows in fits.groupby("model", sort=False):
        notes = rows["note"][rows["note"] != ""]
        if notes.empty:
            continue
        first_note = notes.iloc[0]
        if "subject" in fits:
            messages.append(f"{model} has notes for {len(notes)} of {len(rows)} subjects, such as: {first_note}")
        else:
            messages.append(f"{model}: {first_note}")
    return list(dict.fromkeys(messages))


def _unsettled(fits: pd.DataFrame) -> list[str]:
    """A warning for each stochastic model whose likelihood is still too low."""
    low = fits[~fits["settled"].astype(bool)].drop_duplicates("model")
    return [f"{row.model}: {row.note}" for row in low.itertuples()]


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
    """Warnings for models whose order could be Monte Carlo error."""
    if "nmse" in fits:
        return []
    messages = []
    for better, worse in itertools.combinations(totals(fits).itertuples(), 2):
        gap, error = worse.bic - better.bic, np.hypot(better.bic_error, worse.bic_error)
        # The error comes from few runs.
        if gap < 3 * error:
            messages.append(
                f"Monte Carlo error could change the ranking: the BICs of {better.Index} and {worse.Index} differ "
                f"by {gap:.1f}, with an error of {error:.1f}. Use more copies."
            )
    return messages
