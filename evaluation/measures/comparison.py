"""The paired difference in reward between two agents."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from cpenv.tasks.steps import place_keys
from cpenv.utils.limits import one_of
from evaluation.measures.intervals import MAX_UNITS, Resample, ratio, resampled_with_seeds, with_bounds
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

_UnitKey = str | bytes  # a subject's name, or a signal's stimuli


def compare(
    trials: pd.DataFrame, first: str, second: str, task: TaskLike | None = None, *, resample: str = "signal"
) -> pd.DataFrame:
    """The difference in mean reward between two agents who saw the same signals.

    Both agents are resampled on the same signals, so the interval is far narrower than those of `scores`.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        first: The name of one of its agents.
        second: The name of the agent whose reward is subtracted.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% interval resamples each "signal" or each "subject" whole. With only one of those
            it is NaN. Where several training seeds stand under one name, it resamples the seeds too.

    Returns:
        A row for each condition.

        - `first`, `second`, `condition`: The labels.
        - `difference`, `difference_low`, `difference_high`: The first's mean reward for a trial less the second's,
          and its interval. Missed and ignored responses are not scored.
        - `n`: The number of signals, or of subjects, that are resampled.

    Raises:
        ValueError: If an agent is not in the table, or the true state is unknown. Also if the two do not share all
            their conditions and signals, or, where those are resampled, their subjects.

    Warns:
        UserWarning: If only one of the two sees its reward, or the state.

    >>> from evaluation import simulate
    >>> trials = simulate(["OptimalInference", "Follow"], ["HD"], n_subjects=1)
    >>> compare(trials, "OptimalInference", "Follow")["difference"].round(1).tolist()
    [0.3]
    """
    table.check(trials)
    every_name = [str(name) for name in trials["agent"].unique()]
    names = [one_of("agent", name, every_name) for name in (first, second)]
    unit = Resample.chosen(resample)
    trials_of_both = trials[trials["agent"].astype(str).isin(names)]
    groups = {(group.agent, group.condition): group for group in table.groups(trials_of_both, task)}
    conditions = dict.fromkeys(group.condition for group in groups.values())

    rows = []
    for condition in conditions:
        for name in names:
            if (name, condition) not in groups:
                raise ValueError(f"{name} has no trials in the condition {condition}: select those that both played")
        if groups[first, condition].track is not groups[second, condition].track:
            warnings.warn(
                f"{first} and {second} are on different tracks: one is told more after each click. So their "
                "difference is partly in what they see, and not in how well they use it",
                stacklevel=2,
            )
        labels = {"first": first, "second": second, "condition": condition}
        rows.append(labels | _paired_difference(groups[first, condition], groups[second, condition], unit))
    return pd.DataFrame(rows)


def _paired_difference(first: Group, second: Group, unit: Resample) -> dict[str, Any]:
    """The columns of a row that follow its labels."""
    if not (_share_all(first, second, Resample.SIGNAL) and _share_all(first, second, unit)):
        raise ValueError(
            f"in {first.condition}, {first.agent} and {second.agent} do not share all their signals and {unit}s, so "
            "they cannot be paired: simulate them with one seed, or use replay"
        )
    distinct_keys = dict.fromkeys(_unit_keys(first, unit))
    number_of = {key: number % MAX_UNITS for number, key in enumerate(distinct_keys)}
    n_units = min(len(number_of), MAX_UNITS)
    # Streams go by name, so that swapping the agents only mirrors the interval.
    names = sorted([first.agent, second.agent])

    def resampled_mean_reward(group: Group) -> np.ndarray:
        sums_by_seed = [_reward_sums(member, unit, number_of, n_units) for member in group.members()]
        reward, n_scored = resampled_with_seeds(sums_by_seed, stream=names.index(group.agent)).T
        return ratio(reward, n_scored)

    difference = resampled_mean_reward(first) - resampled_mean_reward(second)
    return with_bounds("difference", difference, n_units) | {"n": len(number_of)}


def _share_all(first: Group, second: Group, unit: Resample) -> bool:
    return set(_unit_keys(first, unit)) == set(_unit_keys(second, unit))


def _unit_keys(group: Group, unit: Resample) -> list[_UnitKey]:
    """What tells each block's unit. A stimulus is compared as float32, since a file may have rounded it."""
    if unit is Resample.SUBJECT:
        return [str(subject) for subject in group.subject[group.starts]]
    places = place_keys(group.task.screen, group.stimulus)
    return [block.astype(np.float32).tobytes() for block in group.split(places)]


def _reward_sums(group: Group, unit: Resample, number_of: dict[_UnitKey, int], n_units: int) -> np.ndarray:
    """Shape (unit, 2): the reward, and the trials scored."""
    reward = _measured_rewards(group)
    number_by_block = np.array([number_of[key] for key in _unit_keys(group, unit)])
    number = group.spread(number_by_block)
    total_reward = np.bincount(number, weights=np.nan_to_num(reward), minlength=n_units)
    n_scored = np.bincount(number, weights=~np.isnan(reward), minlength=n_units)
    return np.column_stack([total_reward, n_scored])


def _measured_rewards(group: Group) -> np.ndarray:
    """The table's rewards, or else the task's, with NaN where the response was missed or is ignored."""
    if group.state is None:
        raise ValueError(f"the true state is unknown for {group.agent}, so it has no rewards")
    reward = group.reward
    if reward is None:
        reward = np.asarray(group.with_responses(group.agent, group.response).reward)
    return np.where(np.isfinite(group.measured), reward, np.nan)
