"""The smile: learning rate as a quadratic in the run-length."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from evaluation.analyses.samples import pair_table
from evaluation.measures.behaviour import MAX_RUN_LENGTH
from evaluation.measures.pairs import Thresholds
from evaluation.tables.tasks import TaskLike


def quadratic_regression(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int = MAX_RUN_LENGTH,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """The `linear` and `quadratic` coefficients in each condition, and their differences ("HD - HI").

    The p-values are those of ordinary least squares, which for a difference equals the F-test of
    that term. The bounds and the `_subjects` p-values come from standard errors clustered by subject.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    found = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions).dropna(
        subset="learning_rate"
    )
    rows = []
    for agent, own in found[found["run_length"] <= max_run_length].groupby("agent", sort=False):
        samples = [
            (name, rows) for name, rows in own.groupby("condition", sort=False) if rows["run_length"].nunique() > 3
        ]
        for condition, sample in samples:
            rows.append({"agent": agent, "condition": condition} | _regress(sample, _powers(sample)))
        for (first, one), (second, other) in itertools.combinations(samples, 2):
            both = pd.concat([one, other])
            in_second = (both["condition"] == second).to_numpy()[:, None]
            design = np.hstack([_powers(both), in_second * _powers(both)])
            rows.append({"agent": agent, "condition": f"{second} - {first}"} | _regress(both, design))
    return pd.DataFrame(rows)


def _powers(sample: pd.DataFrame) -> np.ndarray:
    return np.vander(sample["run_length"].to_numpy(float), 3, increasing=True)


def _regress(sample: pd.DataFrame, design: np.ndarray) -> dict[str, Any]:
    """The design's last two columns are the linear and the quadratic term."""
    model, subjects = OLS(sample["learning_rate"].to_numpy(), design), pd.factorize(sample["subject"])[0]
    plain, bounds, p_values = model.fit(), np.full((2, 2), np.nan), np.full(2, np.nan)
    if subjects.max() > 0:
        with np.errstate(invalid="ignore"):  # identical subjects leave a variance of zero, give or take rounding
            clustered = model.fit(cov_type="cluster", cov_kwds={"groups": subjects}, use_t=True)
            bounds, p_values = clustered.conf_int(), clustered.pvalues
    row: dict[str, Any] = {}
    for name, index in (("linear", -2), ("quadratic", -1)):
        row |= {name: plain.params[index], f"{name}_low": bounds[index, 0], f"{name}_high": bounds[index, 1]}
        row |= {f"p_{name}_subjects": p_values[index], f"p_{name}": plain.pvalues[index]}
    return row | {"n": len(sample)}
