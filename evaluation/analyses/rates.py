"""The plainest measure of learning: one rate for each subject and condition."""

import warnings

import numpy as np
import pandas as pd

from evaluation.measures.intervals import ratio
from evaluation.measures.pairs import corrections, surprises
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.labels import keeping_order
from evaluation.tables.levels import doubts, levels_in
from evaluation.tables.tasks import TaskLike

_COLUMNS = ("agent", "subject", "learning_rate", "n")


def learning_rates(trials: pd.DataFrame, task: TaskLike | None = None, *, by: str = "condition") -> pd.DataFrame:
    """One learning rate for each subject and condition: the slope of their corrections on their surprises.

    A correction is a response less the one before, and a surprise is the stimulus less that earlier response. The line
    goes through the origin, as in `adaptation`, and every pair of successive responses counts. So large surprises
    weigh the most, and where the state jumps, the rate is mostly that after a change.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        by: Another column to take the place of the condition, such as "session" or "task_values", or "block_half".
            A pair counts under the label of its second trial.

    Returns:
        A row for each agent, subject and condition that has a pair.

        - `agent`, `subject`, `condition`: The labels. The last has the name that `by` gives.
        - `learning_rate`: The slope. It is NaN if every surprise was 0.
        - `n`: The number of pairs.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or the column `by`, or is empty.

    >>> from evaluation import simulate
    >>> trials = simulate("DeltaRule(0.3)", n_signals=1, n_subjects=1)
    >>> learning_rates(trials)[["condition", "learning_rate"]].round(2).to_numpy().tolist()
    [['HD', 0.3], ['HI', 0.3]]
    """
    if by in _COLUMNS:
        raise ValueError(f"by cannot be {by}, which is a column of the result")
    groups = list(table.sequences(trials, task))
    levels = levels_in(trials, by)
    for message in doubts(trials, levels):
        warnings.warn(message, stacklevel=2)
    pairs = pd.concat([_pairs(group, levels.of_row[group.row]) for group in groups])
    sums = pairs[pairs["level"] >= 0].groupby(["agent", "subject", "level"], sort=False).sum().reset_index()
    sums["place"] = sums.groupby(["agent", "subject"], sort=False).ngroup()
    sums = sums.sort_values(["place", "level"], ignore_index=True)
    columns = {
        "agent": sums["agent"],
        "subject": sums["subject"],
        by: keeping_order(pd.Series([levels.labels[level] for level in sums["level"]]), levels.chosen_order),
        "learning_rate": ratio(sums["product"].to_numpy(), sums["square"].to_numpy()),
        "n": sums["n"],
    }
    return pd.DataFrame(columns)


def _pairs(group: Group, level: np.ndarray) -> pd.DataFrame:
    surprise = surprises(group)
    correction = corrections(group, surprise)
    terms = {"product": correction * surprise, "square": surprise**2, "n": 1}
    pairs = pd.DataFrame({"agent": group.agent, "subject": group.subject, "level": level, **terms})
    return pairs[~np.isnan(correction)]
