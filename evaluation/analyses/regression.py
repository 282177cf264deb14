"""The smile: learning rate as a quadratic in the run-length."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

from evaluation.analyses.samples import pair_table
from evaluation.measures.behaviour import MAX_RUN_LENGTH
from evaluation.measures.pairs import Thresholds
from evaluation.running.threads import limited_threads
from evaluation.tables.tasks import TaskLike

_FEWEST_RUN_LENGTHS = 4  # a quadratic goes through any three
_COLUMN_OF_TERM = {"linear": -2, "quadratic": -1}  # the last two of a design matrix


def quadratic_regression(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int = MAX_RUN_LENGTH,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Regress the learning rate of each pair on 1, its run-length and the square of that.

    Pairs, learning rates and run-lengths are those of `curves`. The 95% intervals and the `_subjects` p-values come
    from standard errors clustered by subject, and are NaN with one subject.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts.
        repetitions: If false, pairs with a repeated click are left out.
        surprise_window: The least and the greatest size of surprise that give a learning rate, as for `curves`.
        percentile: A correction above this percentile of a subject's is large, and restarts the run-length.

    Returns:
        For each agent, a row for each condition with learning rates at four run-lengths or more, and then one for the
        difference between each two of those. If there is none, the table has no columns either.

        - `agent`: The label.
        - `condition`: Its name, or for a difference both names, as in "HD - HI".
        - `linear`, `linear_low`, `linear_high`: The coefficient of the run-length, and its interval.
        - `quadratic`, `quadratic_low`, `quadratic_high`: The coefficient of its square, and its interval.
        - `p_linear_subjects`, `p_quadratic_subjects`: Their two-sided p-values, with each subject as one unit.
        - `p_linear`, `p_quadratic`: Those of ordinary least squares, which for a difference equals the F-test of that
          term. They take pairs as independent, as the paper does, and so overstate the evidence.
        - `n`: The number of pairs.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if a threshold is out of range.
    """
    sample = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions)
    sample = sample.dropna(subset="learning_rate")
    sample = sample[sample["run_length"] <= max_run_length]

    rows = []
    for agent, agent_pairs in sample.groupby("agent", sort=False):
        samples = _usable_conditions(agent_pairs)
        for condition in samples:
            labels = {"agent": agent, "condition": condition}
            rows.append(labels | _regress(samples[condition], _powers(samples[condition])))
        for first, second in itertools.combinations(samples, 2):
            labels = {"agent": agent, "condition": f"{second} - {first}"}
            rows.append(labels | _regress_difference(samples[first], samples[second]))
    return pd.DataFrame(rows)


def _usable_conditions(agent_pairs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The sample of each condition that has enough run-lengths."""
    samples = {}
    for condition, sample in agent_pairs.groupby("condition", sort=False):
        if sample["run_length"].nunique() >= _FEWEST_RUN_LENGTHS:
            samples[condition] = sample
    return samples


def _powers(sample: pd.DataFrame) -> np.ndarray:
    """A design matrix: 1, the run-length and its square."""
    return np.vander(sample["run_length"].to_numpy(float), 3, increasing=True)


def _regress_difference(first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    """Both samples share one quadratic, and the second has another on top, which is their difference."""
    both = pd.concat([first, second])
    shared_terms = _powers(both)
    terms_of_second = shared_terms.copy()
    terms_of_second[: len(first)] = 0
    return _regress(both, np.hstack([shared_terms, terms_of_second]))


@limited_threads()
def _regress(sample: pd.DataFrame, design: np.ndarray) -> dict[str, Any]:
    """The columns of a row that follow its labels."""
    model = OLS(sample["learning_rate"].to_numpy(), design)
    ordinary = model.fit()
    subject_number, subjects = pd.factorize(sample["subject"])
    if len(subjects) > 1:
        with np.errstate(invalid="ignore"):  # identical subjects leave a variance of zero, give or take rounding
            clustered = model.fit(cov_type="cluster", cov_kwds={"groups": subject_number}, use_t=True)
            low, high = clustered.conf_int().T
            p_subjects = clustered.pvalues
    else:
        low = high = p_subjects = np.full(design.shape[1], np.nan)

    row: dict[str, Any] = {}
    for term, column in _COLUMN_OF_TERM.items():
        row[term] = ordinary.params[column]
        row[f"{term}_low"] = low[column]
        row[f"{term}_high"] = high[column]
        row[f"p_{term}_subjects"] = p_subjects[column]
        row[f"p_{term}"] = ordinary.pvalues[column]
    row["n"] = len(sample)
    return row
