"""Reward, error, and the share of the optimal agent's reward."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from agents import make
from evaluation.measures.intervals import ratio, resampled_with_seeds, units, with_bounds
from evaluation.tables import table
from evaluation.tables.group import Group
from evaluation.tables.tasks import TaskLike

OPTIMAL = "OptimalInference+Max"


def scores(trials: pd.DataFrame, task: TaskLike | None = None, *, resample: str = "signal") -> pd.DataFrame:
    """A row for each agent and condition: `reward`, `error` and `share`, each with `_low` and `_high`.

    `share` divides by the reward of the optimal agent on the same trials, whether or not it is in the table.
    Where several training seeds stand under one name, the intervals resample those too.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole.

    >>> from evaluation import simulate
    >>> scores(simulate([OPTIMAL], n_signals=2, n_subjects=1))["share"].tolist()
    [1.0, 1.0]
    """
    groups = table.groups(trials, task)
    return pd.DataFrame(
        [score_row(g.agent, g.condition, *(score_sums(own, resample) for own in g.members())) for g in groups]
    )


def score_sums(group: Group, resample: str, optimal: np.ndarray | None = None) -> np.ndarray:
    """For each unit: the trials scored, and their reward, error and the reward of the `optimal` clicks."""
    unit = units(group, resample)
    if group.state is None:
        warnings.warn(f"the true state is unknown for {group.agent}, so it has no scores", stacklevel=2)
        return np.zeros((unit.max() + 1, 4))
    error = np.abs(group.task.screen.difference(group.measured, group.state))
    scored = ~np.isnan(error)
    optimal = group.by_part(optimal_clicks) if optimal is None else optimal
    reward, best = (np.empty(len(unit)) for _ in range(2))
    for rows, part in group.parts():
        reward[rows], best[rows] = (
            part.task.score(clicks, group.state[rows]) for clicks in (part.response, optimal[rows])
        )
    if group.reward is not None and np.mean((group.reward != reward) & scored & ~np.isnan(group.reward)) > 1e-3:
        warnings.warn(f"the rewards of {group.agent} are not this task's, so it has no share: pass task=", stacklevel=2)
        reward, best = group.reward, np.zeros(len(unit))
    return np.stack([np.bincount(unit, np.where(scored, values, 0)) for values in (1, reward, error, best)], 1)


def score_row(agent: str, condition: str, *sums: np.ndarray) -> dict[str, Any]:
    """From the sums of each training seed."""
    n, reward, error, best = resampled_with_seeds(sums).T
    statistics = {"reward": ratio(reward, n), "error": ratio(error, n), "share": ratio(reward, best)}
    row: dict[str, Any] = {"agent": agent, "condition": condition}
    for name, statistic in statistics.items():
        row |= with_bounds(name, statistic, len(sums[0]))
    return row | {"n_trials": int(n[0])}


def optimal_clicks(group: Group) -> np.ndarray:
    optimal, stimuli = make(OPTIMAL, group.task), group.split(group.stimulus)
    clicks = [optimal.respond(stimuli[block]) for block in np.unique(group.signals, return_index=True)[1]]
    return np.concatenate([clicks[signal] for signal in group.signals])
