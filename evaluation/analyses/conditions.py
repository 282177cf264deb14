"""Tests between conditions, and between short and long run-lengths."""

import itertools
from typing import Any, NamedTuple

import pandas as pd

from evaluation.analyses.samples import pair_table
from evaluation.analyses.two_samples import compare_rates, compare_repetition, compare_spread, with_holm
from evaluation.measures.behaviour import MAX_RUN_LENGTH
from evaluation.measures.human import LONG, SHORT
from evaluation.measures.pairs import Thresholds
from evaluation.tables.tasks import TaskLike


class _Cell(NamedTuple):
    """One side of a contrast: a condition, and a span of run-lengths in it."""

    condition: str
    span: tuple[int, int]

    def __str__(self) -> str:
        shortest, longest = self.span
        return f"{self.condition}, {shortest}-{longest}"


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
    """Contrast mean learning rates: `short` against `long` run-lengths in each condition, and conditions at each.

    Pairs, learning rates and run-lengths are those of `curves`. Go by the interval and `p_subjects`, which treat each
    subject as one unit. The other tests are the paper's: they take pairs as independent, and so overstate the evidence.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        short: A span of run-lengths, both ends included.
        long: The span that it is contrasted with.
        repetitions: If false, pairs with a repeated click are left out.
        surprise_window: The least and the greatest size of surprise that give a learning rate, as for `curves`.
        percentile: A correction above this percentile of a subject's is large, and restarts the run-length.

    Returns:
        A row for each agent and contrast. A test with too few pairs or subjects, or none that differ, is NaN.

        - `agent`: The label.
        - `first`, `second`: The two sides, each a condition and a span, such as "HI, 5-6".
        - `mean_first`, `mean_second`: Their mean learning rates.
        - `n_first`, `n_second`: The numbers of pairs behind those.
        - `difference`, `difference_low`, `difference_high`: The first mean less the second, with a 95% interval that
          resamples subjects.
        - `p_subjects`: A two-sided t-test on subjects' means. It is paired if at least half of the smaller side's
          subjects are on both sides, and is else Welch's test on those who are on one.
        - `p_welch`, `p_student`, `p_mann_whitney`: Tests on the pairs, one-sided in the direction observed, as in the
          paper's tables. Double them for two-sided tests.
        - `p_subjects_holm`, `p_welch_holm`, `p_student_holm`, `p_mann_whitney_holm`: The two-sided p-values, with
          Holm's correction for the agent's contrasts.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if a threshold is out of range.
    """
    every_pair = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions)
    frames = []
    for agent, agent_pairs in every_pair.groupby("agent", sort=False):
        samples = _samples_by_cell(agent_pairs, [short, long])
        rows = []
        for first, second in itertools.combinations(samples, 2):
            if first.condition == second.condition or first.span == second.span:
                labels = {"agent": agent, "first": str(first), "second": str(second)}
                rows.append(labels | compare_rates(samples[first], samples[second]))
        frames.append(with_holm(pd.DataFrame(rows)))
    return _joined(frames)


def run_length_tests(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    max_run_length: int = MAX_RUN_LENGTH,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """Test each two conditions against each other at each run-length, on the three measures of `curves`.

    Go by the 95% intervals and the `_subjects` p-values, which treat each subject as one unit. The other tests are the
    paper's: they take pairs as independent, and so overstate the evidence.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        max_run_length: The longest empirical run-length that is tested.
        repetitions: If false, pairs with a repeated click are left out.
        surprise_window: The least and the greatest size of surprise that give a learning rate, as for `curves`.
        percentile: A correction above this percentile of a subject's is large, and restarts the run-length.

    Returns:
        A row for each agent, two conditions and run-length. With one condition the table has no rows and no columns.
        A difference is the first condition's value less the second's. A test that cannot be made is NaN.

        - `agent`: The label.
        - `first`, `second`: The two conditions.
        - `run_length`: The empirical run-length.
        - `mean_first`, `mean_second`: The mean learning rates.
        - `n_first`, `n_second`: The numbers of pairs behind those.
        - `difference`, `difference_low`, `difference_high`: The difference in learning rate, and its interval.
        - `p_subjects`, `p_welch`, `p_student`, `p_mann_whitney`: Its tests, as in `learning_rate_contrasts`. The
          first is two-sided, and the others are one-sided in the direction observed.
        - `repetition_difference`, `repetition_difference_low`, `repetition_difference_high`: The difference in the
          share of repeated clicks, and its interval.
        - `p_repetition_subjects`, `p_fisher`: Its two-sided tests: as `p_subjects`, and Fisher's exact test.
        - `sd_difference`, `sd_difference_low`, `sd_difference_high`: The difference in response sd, and its interval.
        - `p_levene`: Levene's test on the responses' deviations from the mean across subjects, as in the paper's
          figure.
        - `p_levene_corrections`: Levene's test on the corrections, as in its table.
        - `p_subjects_holm`, `p_welch_holm`, `p_student_holm`, `p_mann_whitney_holm`: The learning rate's two-sided
          p-values, with Holm's correction for the run-lengths.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if a threshold is out of range.
    """
    every_pair = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions)
    frames = []
    for agent, agent_pairs in every_pair.groupby("agent", sort=False):
        samples = dict(iter(agent_pairs.groupby("condition", sort=False)))
        for first, second in itertools.combinations(samples, 2):
            rows = []
            for run_length in range(max_run_length + 1):
                labels = {"agent": agent, "first": first, "second": second, "run_length": run_length}
                rows.append(labels | _compare_at(run_length, samples[first], samples[second]))
            frames.append(with_holm(pd.DataFrame(rows)))
    return _joined(frames)


def _samples_by_cell(agent_pairs: pd.DataFrame, spans: list[tuple[int, int]]) -> dict[_Cell, pd.DataFrame]:
    samples = {}
    for condition, sample in agent_pairs.groupby("condition", sort=False):
        for span in spans:
            samples[_Cell(condition, span)] = sample[sample["run_length"].between(*span)]
    return samples


def _compare_at(run_length: int, first: pd.DataFrame, second: pd.DataFrame) -> dict[str, Any]:
    first = first[first["run_length"] == run_length]
    second = second[second["run_length"] == run_length]
    return compare_rates(first, second) | compare_repetition(first, second) | compare_spread(first, second)


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()
