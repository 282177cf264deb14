"""Tests between conditions, and between short and long run-lengths."""

import itertools

import pandas as pd

from evaluation.analyses.samples import pair_table
from evaluation.analyses.two_samples import _compare_rates, _compare_repetition, _compare_spread, _with_holm
from evaluation.measures.behaviour import MAX_RUN_LENGTH
from evaluation.measures.human import LONG, SHORT
from evaluation.measures.pairs import Thresholds
from evaluation.tables.tasks import TaskLike


def learning_rate_contrasts(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    short: tuple[int, int] = SHORT,
    long: tuple[int, int] = LONG,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Mean learning rates: `short` against `long` run-lengths in each condition, and conditions at each.

    The tests are one-sided in the direction observed, as in the paper's tables; double a p-value
    for a two-sided test. `p_subjects` is two-sided, with each subject's mean as one unit. The `_holm` columns correct
    for each agent's contrasts, and for the side having been chosen from the data.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        short, long: Two spans of run-lengths, both ends included.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    frames = []
    for agent, own in pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions).groupby(
        "agent", sort=False
    ):
        cells = {
            (condition, span): rows[rows["run_length"].between(*span)]
            for condition, rows in own.groupby("condition", sort=False)
            for span in (short, long)
        }
        rows = [
            {"agent": agent, "first": _describe(*one), "second": _describe(*other)}
            | _compare_rates(cells[one], cells[other])
            for one, other in itertools.combinations(cells, 2)
            if one[0] == other[0] or one[1] == other[1]
        ]
        frames.append(_with_holm(pd.DataFrame(rows)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def run_length_tests(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int = MAX_RUN_LENGTH,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Each pair of conditions at each run-length; empty for data with one condition.

    Learning rates are tested as in `learning_rate_contrasts`, and repetition by Fisher's exact test.
    Levene's test is given for the responses' deviations from the mean across subjects, as in the paper's
    figure, and for the corrections, as in its table.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that counts.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    frames = []
    for agent, own in pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions).groupby(
        "agent", sort=False
    ):
        for (first, one), (second, other) in itertools.combinations(own.groupby("condition", sort=False), 2):
            rows = []
            for run_length in range(max_run_length + 1):
                samples = [sample[sample["run_length"] == run_length] for sample in (one, other)]
                labels = {"agent": agent, "first": first, "second": second, "run_length": run_length}
                rows.append(
                    labels | _compare_rates(*samples) | _compare_repetition(*samples) | _compare_spread(*samples)
                )
            frames.append(_with_holm(pd.DataFrame(rows)))
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()


def _describe(condition: str, span: tuple[int, int]) -> str:
    return f"{condition}, {span[0]}-{span[1]}"
