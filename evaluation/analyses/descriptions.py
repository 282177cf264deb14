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
from evaluation.tables.tasks import TaskLike


def correction_histogram(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """How often successive responses lie each number of `pixels` apart. The peak at 0 is repetition.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
    """
    frames = []
    for group in table.groups(trials, task):
        screen = group.task.screen
        clicked = screen.pixel_size * group.pixel
        steps = step_taken(screen, clicked[1:], clicked[:-1], surprises(group)[1:])
        moves = np.rint(steps / screen.pixel_size)[(group.follows & ~np.isnan(group.measured))[1:]]
        pixels, n = np.unique(moves[~np.isnan(moves)].astype(int), return_counts=True)
        columns = {"pixels": pixels, "correction": pixels * group.task.screen.pixel_size, "n": n, "share": n / n.sum()}
        frames.append(pd.DataFrame({"agent": group.agent, "condition": group.condition} | columns))
    return pd.concat(frames, ignore_index=True)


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
    """The learning rate pooled over `width` run-lengths, filed under the middle one.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        width: An odd number of run-lengths.
        max_run_length: The longest empirical run-length that counts.
        surprise_window, percentile, repetitions: As for `curves`.
    """
    if whole("width", width) % 2 == 0:
        raise ValueError(f"width must be odd, so that a window has a middle, not {width}")
    found, reach, rows = pair_table(trials, task, Thresholds(surprise_window, percentile), repetitions), width // 2, []
    for labels, own in found.dropna(subset="learning_rate").groupby(["agent", "condition"], sort=False):
        for middle in range(reach, max_run_length + 1):
            sample = own[own["run_length"].between(middle - reach, middle + reach)]
            means, n_subjects = resampled_means("learning_rate", sample)
            rows.append((*labels, middle, *interval(means[0], n_subjects), len(sample)))
    columns = ["agent", "condition", "run_length", "learning_rate", "learning_rate_low", "learning_rate_high", "n"]
    return pd.DataFrame(rows, columns=columns)


def flag_subjects(trials: pd.DataFrame, threshold: float = 3.5, task: TaskLike | None = None) -> pd.DataFrame:
    """Each subject's mean absolute error, `flagged` if it lies `threshold` sd above the others'.

    The centre is the median and the sd comes from the median deviation, so outliers cannot hide each other.
    A subject is compared only with those who did the same conditions and tasks.

    Args:
        trials: A trial table with the true state.
        threshold: In robust standard deviations.
        task: Its task, if not the one that the table remembers.
    """
    table.check(trials)
    if "state" not in trials:
        raise ValueError("errors need the true state, but the trial table has no column 'state'")
    error = (trials["response"] - trials["state"]).to_numpy(float, copy=True)
    for condition, its_task in tasks.of_table(trials, task).items():
        rows = (trials["condition"].astype(str) == condition).to_numpy()
        error[rows] = its_task.screen.difference(error[rows], 0)
    errors = trials.assign(error=np.where(trials.get(IGNORED, False) == 1, np.nan, np.abs(error)))
    subjects = errors.groupby(["agent", "subject"], sort=False, observed=True)["error"].mean().reset_index()
    tasks_done = trials.filter(["agent", "subject", "condition", TASK_VALUES]).astype(str).drop_duplicates()
    peers = tasks_done.groupby(["agent", "subject"], sort=False).apply(
        lambda own: str(sorted(own.to_numpy().tolist())), include_groups=False
    )
    by_agent = subjects.groupby(["agent", peers.to_numpy()], observed=True)["error"]
    sd = by_agent.transform(lambda own: median_abs_deviation(own.dropna(), scale="normal"))
    subjects["z"] = (subjects["error"] - by_agent.transform("median")) / sd
    return subjects.assign(flagged=subjects["z"] > threshold)
