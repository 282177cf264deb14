"""Is the spread of people's responses that of the optimal posterior?"""

import numpy as np
import pandas as pd
from scipy import stats

from agents import ModelAgent, OptimalInference
from cpenv import Task
from cpenv.tasks.steps import without_turn_error
from evaluation.measures.deviations import moments
from evaluation.measures.intervals import interval
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

_FEWEST_SUBJECTS = 3
_N_RESAMPLES = 200


def posterior_correlations(trials: pd.DataFrame, task: TaskLike | None = None) -> pd.DataFrame:
    """Pearson's `r`, over trials, of the responses' sd and skewness with the optimal posterior's.

    It needs three subjects on one signal, and is empty otherwise. The bounds resample subjects;
    a resample holds fewer distinct ones, which lowers r, so they are centred on the estimate.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
    """
    rows = []
    for group in table.groups(trials, task):
        found = trial_moments(group)
        rng, moment, n_subjects = np.random.default_rng(0), moments(group), group.subject_number.max() + 1
        draws = rng.multinomial(n_subjects, np.full(n_subjects, 1 / n_subjects), _N_RESAMPLES * (len(found) > 0))
        again = [_response_moments(group, moment, draw[group.subject_number]).loc[found.index] for draw in draws]
        for name in ("sd", "skewness"):
            own = found[[f"response_{name}", f"posterior_{name}"]].dropna()
            if len(own) < 3 or (own.nunique() < 2).any():
                continue
            r, p_value = stats.pearsonr(*own.to_numpy().T)
            with np.errstate(invalid="ignore", divide="ignore"):  # a resample of two subjects has no skewness
                others = np.array([sample[f"response_{name}"].corr(found[f"posterior_{name}"]) for sample in again])
            bounds = interval(np.append(r, others - np.nanmean(others) + r), n_subjects)
            rows.append((group.agent, group.condition, name, *bounds, p_value, len(own)))
    return pd.DataFrame(rows, columns=["agent", "condition", "moment", "r", "r_low", "r_high", "p", "n"])


def trial_moments(group: Group) -> pd.DataFrame:
    """For each trial that enough subjects answered: the sd and skewness of responses and of the posterior."""
    found = _response_moments(group, moments(group), np.ones(len(group.trial))).dropna(subset="response_sd")
    posterior = np.full((len(group.trial), 2), np.nan)
    for rows, part in group.parts():
        for block in part.split(np.arange(len(group.trial))[rows]):
            if found.loc[block[0] : block[-1]].size:
                posterior[block] = posterior_moments(part.task, group.stimulus[block])
    return found.assign(posterior_sd=posterior[found.index, 0], posterior_skewness=posterior[found.index, 1])


def posterior_moments(task: Task, stimuli: np.ndarray) -> np.ndarray:
    """The optimal posterior's sd and skewness after each stimulus."""
    agent, positions = ModelAgent(task, OptimalInference()), task.screen.positions
    central, one_set = np.empty((len(stimuli), 2)), np.zeros(len(positions), int)
    for trial, stimulus in enumerate(stimuli):
        agent.act(stimulus)
        belief = agent.belief
        unwrapped = task.screen.unwrap(positions, one_set, belief)
        deviation = unwrapped - belief @ unwrapped
        weighted = belief * deviation * deviation
        central[trial] = weighted.sum(), weighted @ deviation
    sd = np.sqrt(central[:, 0])
    return np.column_stack([sd, central[:, 1] / np.where(sd > 0, sd, np.nan) ** 3])


def _response_moments(group: Group, moment: np.ndarray, weight: np.ndarray) -> pd.DataFrame:
    response, weight = (
        np.nan_to_num(group.task.screen.unwrap(group.measured, moment)),
        weight * ~np.isnan(group.measured),
    )
    n = np.bincount(moment, weight)
    n[n < _FEWEST_SUBJECTS] = np.nan
    deviation = np.nan_to_num(response - (np.bincount(moment, weight * response) / n)[moment])
    deviation = without_turn_error(group.task.screen, deviation)
    squares = weight * deviation * deviation
    second, third = np.bincount(moment, squares) / n, np.bincount(moment, squares * deviation) / n
    spread = np.where(second > (1e-6 * group.task.screen.pixel_size) ** 2, second, np.nan)
    return pd.DataFrame(
        {"response_sd": np.sqrt(second * n / (n - 1)), "response_skewness": (third / spread**1.5).round(9)}
    )
