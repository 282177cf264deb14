"""Is the spread of people's responses that of the optimal posterior?"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from agents import ModelAgent, OptimalInference
from cpenv import Task
from cpenv.tasks.steps import without_turn_error
from evaluation.measures.deviations import first_showing_rows
from evaluation.measures.intervals import draw_counts, interval
from evaluation.running.threads import limited_threads
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

_FEWEST_SUBJECTS = 3
_FEWEST_TRIALS = 3
_N_RESAMPLES = 200
_LEAST_SD = 1e-6  # of a pixel: responses that differ by less have no skewness


class _Correlation(NamedTuple):
    """A row of `posterior_correlations`."""

    agent: str
    condition: str
    moment: str
    r: float
    r_low: float
    r_high: float
    p: float
    n: int


def posterior_correlations(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """Correlate, over trials, the sd and skewness of subjects' responses with those of the optimal posterior.

    A trial counts if at least three subjects answered it on the same signal.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.

    Returns:
        A row for each agent, condition and moment that varies over at least three such trials. So there is none for
        subjects who each saw signals of their own.

        - `agent`, `condition`: The labels.
        - `moment`: "sd" or "skewness".
        - `r`: Pearson's correlation.
        - `r_low`, `r_high`: Its 95% interval, which resamples subjects. A resample holds fewer distinct ones, which
          lowers r, so the resamples are centred on the estimate.
        - `p`: Its two-sided p-value, which takes trials as independent, and so overstates the evidence.
        - `n`: The number of trials.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty.
    """
    rows = []
    with limited_threads():
        for group in table.groups(trials, task):
            rows += _correlations(group)
    return pd.DataFrame(rows, columns=list(_Correlation._fields))


def _correlations(group: Group) -> list[_Correlation]:
    moments = trial_moments(group)
    if moments.empty:
        return []
    n_subjects = group.subject_number.max() + 1
    resamples = _resampled_response_moments(group, n_subjects, moments.index)

    rows = []
    for moment in ("sd", "skewness"):
        of_responses = f"response_{moment}"
        of_posterior = f"posterior_{moment}"
        known = moments[[of_responses, of_posterior]].dropna()
        either_is_constant = (known.nunique() < 2).any()
        if len(known) < _FEWEST_TRIALS or either_is_constant:
            continue
        r, p_value = stats.pearsonr(known[of_responses].to_numpy(), known[of_posterior].to_numpy())
        with np.errstate(invalid="ignore", divide="ignore"):  # a resample of two subjects has no skewness
            resampled_r = np.array([resample[of_responses].corr(moments[of_posterior]) for resample in resamples])
        centred_r = resampled_r - np.nanmean(resampled_r) + r
        bounds = interval(np.append(r, centred_r), n_subjects)
        rows.append(_Correlation(group.agent, group.condition, moment, r, bounds.low, bounds.high, p_value, len(known)))
    return rows


def trial_moments(group: Group) -> pd.DataFrame:
    """For each trial that enough subjects answered: the sd and skewness of responses and of the posterior.

    The index is the row of the group that first shows the trial.
    """
    n_rows = len(group.trial)
    moments = _response_moments(group, first_showing_rows(group), weight=np.ones(n_rows))
    moments = moments.dropna(subset="response_sd")
    is_needed = np.zeros(n_rows, bool)
    is_needed[moments.index] = True

    posterior = np.full((n_rows, 2), np.nan)
    for rows, part in group.parts():
        for block_rows in part.split(np.arange(n_rows)[rows]):
            if is_needed[block_rows].any():
                posterior[block_rows] = posterior_moments(part.task, group.stimulus[block_rows])
    sd, skewness = posterior[moments.index].T
    return moments.assign(posterior_sd=sd, posterior_skewness=skewness)


def posterior_moments(task: Task, stimuli: np.ndarray) -> np.ndarray:
    """Shape (trial, 2): the optimal posterior's sd and skewness after each stimulus."""
    agent = ModelAgent(task, OptimalInference())
    positions = task.screen.positions
    one_set = np.zeros(len(positions), int)
    variance = np.empty(len(stimuli))
    third_moment = np.empty(len(stimuli))
    for trial, stimulus in enumerate(stimuli):
        agent.act(stimulus)
        belief = agent.belief
        unwrapped = task.screen.unwrap(positions, one_set, weights=belief)
        deviation = unwrapped - belief @ unwrapped
        weighted_square = belief * deviation * deviation
        variance[trial] = weighted_square.sum()
        third_moment[trial] = weighted_square @ deviation
    sd = np.sqrt(variance)
    skewness = third_moment / np.where(sd > 0, sd, np.nan) ** 3
    return np.column_stack([sd, skewness])


def _resampled_response_moments(group: Group, n_subjects: int, rows: pd.Index) -> list[pd.DataFrame]:
    """These rows of `_response_moments`, for each resample of the subjects."""
    showing = first_showing_rows(group)
    resamples = []
    for count_by_subject in draw_counts(np.random.default_rng(0), n_subjects, _N_RESAMPLES):
        moments = _response_moments(group, showing, weight=count_by_subject[group.subject_number])
        resamples.append(moments.loc[rows])
    return resamples


def _response_moments(group: Group, showing: np.ndarray, weight: np.ndarray) -> pd.DataFrame:
    """The sd and skewness of the responses at each `showing`, each of which counts `weight` times."""
    screen = group.task.screen
    response = np.nan_to_num(screen.unwrap(group.measured, showing))
    weight = np.where(np.isnan(group.measured), 0, weight)
    n = np.bincount(showing, weights=weight)
    n[n < _FEWEST_SUBJECTS] = np.nan

    mean = np.bincount(showing, weights=weight * response) / n
    deviation = without_turn_error(screen, np.nan_to_num(response - mean[showing]))
    weighted_square = weight * deviation * deviation
    variance = np.bincount(showing, weights=weighted_square) / n
    third_moment = np.bincount(showing, weights=weighted_square * deviation) / n

    varies = variance > (_LEAST_SD * screen.pixel_size) ** 2
    skewness = third_moment / np.where(varies, variance, np.nan) ** 1.5
    sd = np.sqrt(variance * n / (n - 1))
    # Rounded, so that a skewness that never changes is seen to be constant.
    return pd.DataFrame({"response_sd": sd, "response_skewness": skewness.round(9)})
