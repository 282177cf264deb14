"""Descriptions that need no test: corrections, long run-lengths, and outlying subjects."""

import numpy as np
import pandas as pd
from scipy.stats import median_abs_deviation

from cpenv.tasks.steps import step_taken
from cpenv.utils.limits import whole
from evaluation.analyses.samples import pair_table, resampled_means
from evaluation.measures.intervals import interval
from evaluation.measures.pairs import Thresholds, surprises
from evaluation.tables import table, tasks
from evaluation.tables.columns import IGNORED, TASK_VALUES
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike


def correction_histogram(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """How often successive responses lie each number of pixels apart. The peak at 0 is repetition.

    Unlike in `curves`, the pairs just after a true change count too.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.

    Returns:
        A row for each agent, condition and correction that occurs.

        - `agent`, `condition`: The labels.
        - `pixels`: The pixel of a response less that of the one before.
        - `correction`: The same, in task units.
        - `n`: The number of such pairs.
        - `share`: Their share of the agent's pairs in this condition.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty.
    """
    frames = []
    for group in table.groups(trials, task):
        pixels, counts = np.unique(_corrections_in_pixels(group), return_counts=True)
        columns = {
            "agent": group.agent,
            "condition": group.condition,
            "pixels": pixels,
            "correction": pixels * group.task.screen.pixel_size,
            "n": counts,
            "share": counts / counts.sum(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _corrections_in_pixels(group: Group) -> np.ndarray:
    """A whole number for each pair of responses."""
    screen = group.task.screen
    on_pixel = screen.pixel_size * group.pixel
    steps = step_taken(screen, new=on_pixel[1:], old=on_pixel[:-1], surprise=surprises(group)[1:])
    ends_pair = group.follows & ~np.isnan(group.measured)
    steps = steps[ends_pair[1:] & ~np.isnan(steps)]
    return np.rint(steps / screen.pixel_size).astype(int)


def sliding_learning_rate(
    trials: pd.DataFrame,
    task: TaskLike | None = None,
    *,
    width: int = 3,
    max_run_length: int = 15,
    repetitions: bool = True,
    surprise_window: tuple[float, float] | None = None,
    percentile: float = 90.0,
) -> pd.DataFrame:
    """The learning rate of `curves`, pooled over a sliding window of run-lengths.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        width: The number of run-lengths in a window, which must be odd.
        max_run_length: The middle of the last window, which reaches half its width further.
        repetitions: If false, pairs with a repeated click are left out.
        surprise_window: The least and the greatest size of surprise that give a learning rate, as for `curves`.
        percentile: A correction above this percentile of a subject's is large, and restarts the run-length.

    Returns:
        A row for each agent, condition and window. The first window begins at run-length 0.

        - `agent`, `condition`: The labels.
        - `run_length`: The empirical run-length in the middle of the window.
        - `learning_rate`, `learning_rate_low`, `learning_rate_high`: The mean over the window's pairs, with a 95%
          interval that resamples subjects.
        - `n`: The number of pairs in the window that give a learning rate.

    Raises:
        ValueError: If `width` is not odd and positive, a threshold is out of range, or `trials` lacks a column of
            the trial table or is empty.
    """
    if whole("width", width) % 2 == 0:
        raise ValueError(f"width must be odd, so that a window has a middle, not {width}")
    reach = width // 2
    every_pair = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions)
    with_rate = every_pair.dropna(subset="learning_rate")

    rows = []
    for (agent, condition), sample in with_rate.groupby(["agent", "condition"], sort=False):
        for middle in range(reach, max_run_length + 1):
            in_window = sample[sample["run_length"].between(middle - reach, middle + reach)]
            means = resampled_means("learning_rate", in_window)
            rate = interval(means.by_sample[0], means.n_units)
            rows.append((agent, condition, middle, rate.estimate, rate.low, rate.high, len(in_window)))
    columns = ["agent", "condition", "run_length", "learning_rate", "learning_rate_low", "learning_rate_high", "n"]
    return pd.DataFrame(rows, columns=columns)


def flag_subjects(trials: pd.DataFrame, threshold: float = 3.5, task: TaskLike | None = None) -> pd.DataFrame:
    """Find the subjects whose error lies far above that of their peers.

    A subject's peers are all of that agent's who did the same conditions and tasks, the subject included. Their centre
    is the median and their sd comes from the median deviation, so outliers cannot hide each other.

    Args:
        trials: A trial table with the true state.
        threshold: How many of those sd above the median a subject may lie.
        task: Its task, if not the one that the table remembers.

    Returns:
        A row for each agent and subject.

        - `agent`, `subject`: The labels.
        - `error`: The mean distance from the response to the state, over all conditions, in task units.
        - `z`: The error less the peers' median, over their sd. Where that sd is 0, as for a subject who is alone, it
          is NaN at the median and infinite elsewhere.
        - `flagged`: Whether `z` is above the threshold.

    Raises:
        ValueError: If `trials` lacks the true state or a column of the trial table, or is empty.
    """
    table.check(trials)
    if "state" not in trials:
        raise ValueError("errors need the true state, but the trial table has no column 'state'")
    with_errors = trials.assign(error=_absolute_errors(trials, task))
    mean_errors = with_errors.groupby(["agent", "subject"], sort=False, observed=True)["error"].mean()
    subjects = mean_errors.reset_index()

    peers_errors = subjects.groupby(["agent", _tasks_done(trials)], observed=True)["error"]
    sd = peers_errors.transform(_robust_sd)
    median = peers_errors.transform("median")
    subjects["z"] = (subjects["error"] - median) / sd
    subjects["flagged"] = subjects["z"] > threshold
    return subjects


def _absolute_errors(trials: pd.DataFrame, task: TaskLike | None) -> np.ndarray:
    """The distance from each response to the state, or NaN where it is missed or ignored."""
    error = (trials["response"] - trials["state"]).to_numpy(float, copy=True)
    for condition, condition_task in tasks.of_table(trials, task).items():
        rows = (trials["condition"].astype(str) == condition).to_numpy()
        error[rows] = condition_task.screen.difference(error[rows], 0)  # the short way round a circle
    if IGNORED in trials:
        return np.where(trials[IGNORED] == 1, np.nan, np.abs(error))
    return np.abs(error)


def _tasks_done(trials: pd.DataFrame) -> np.ndarray:
    """A text for each agent and subject, in their order, which is equal for those of the same conditions and tasks."""
    labels = trials.filter(["agent", "subject", "condition", TASK_VALUES]).astype(str)
    by_subject = labels.drop_duplicates().groupby(["agent", "subject"], sort=False)

    def as_text(tasks_of_subject: pd.DataFrame) -> str:
        return str(sorted(tasks_of_subject.to_numpy().tolist()))

    return by_subject.apply(as_text, include_groups=False).to_numpy()


def _robust_sd(errors: pd.Series) -> float:
    return median_abs_deviation(errors.dropna(), scale="normal")
