"""Reward, error, and the share of the optimal agent's reward."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from agents.rewards import Track
from evaluation.measures.ceilings import Ceilings, ceilings_of
from evaluation.measures.intervals import ratio, resampled_with_seeds, units, with_bounds
from evaluation.tables import table
from evaluation.tables.group import Group, track_columns
from evaluation.tables.tasks import TaskLike

_MOST_OTHER_REWARDS = 1e-3  # the share of a table's rewards that may differ from its task's


class ScoreTerms(NamedTuple):
    """What is summed over the scored trials, in the order of the last axis of `score_sums`."""

    n_scored: np.ndarray
    reward: np.ndarray
    error: np.ndarray
    optimal_reward: np.ndarray
    feedback_filter_reward: np.ndarray  # 0 for an agent that sees only the stimuli

    def means(self) -> dict[str, np.ndarray]:
        """The scores that these sums give, by their names in tables."""
        return {
            "reward": ratio(self.reward, self.n_scored),
            "error": ratio(self.error, self.n_scored),
            "share": ratio(self.reward, self.optimal_reward),
            "feedback_share": ratio(self.reward, self.feedback_filter_reward),
        }


def scores(trials: pd.DataFrame, task: TaskLike | None = None, *, resample: str = "signal") -> pd.DataFrame:
    """Each agent's mean reward and error, and its share of the optimal agent's reward.

    Missed and ignored responses are not scored. Without the true state the scores are NaN, with a warning.

    Args:
        trials: A trial table, from `simulate` or `read_trials`.
        task: Its task, if not the one that the table remembers.
        resample: Whether the 95% intervals resample each "signal" or each "subject" whole. With only one of those
            they are NaN. Where several training seeds stand under one name, they resample the seeds too.

    Returns:
        A row for each agent and condition.

        - `agent`, `condition`: The labels.
        - `reward`, `reward_low`, `reward_high`: The mean reward for a trial, and its interval.
        - `error`, `error_low`, `error_high`: The mean distance from the response to the state, in task units.
        - `share`, `share_low`, `share_high`: The reward over that of `OptimalInference+Max` on the same trials,
          whether or not it is in the table. If the table's rewards are not the task's, they are kept, and the
          share is NaN, with a warning.
        - `n_trials`: The number of trials scored.
        - `sees_reward`: Whether the agent was told its rewards. Rank it only among such agents: its `share` may pass 1.
        - `sees_state`: Whether it was told the state too, as `ToldState` is. That is a bound, and no entrant.
        - `feedback_share`, `feedback_share_low`, `feedback_share_high`: For an agent that sees its reward, the reward
          over that of `FeedbackFilter+Max` on the same trials. NaN for any other.

    Raises:
        ValueError: If `trials` lacks a column of the trial table or is empty, or if `resample` is unknown.

    >>> from evaluation import simulate
    >>> scores(simulate(["OptimalInference+Max"], n_signals=2, n_subjects=1))["share"].tolist()
    [1.0, 1.0]
    """
    rows = []
    for group in table.groups(trials, task):
        sums_by_seed = [score_sums(member, resample) for member in group.members()]
        rows.append(score_row(group.agent, group.condition, group.track, *sums_by_seed))
    return pd.DataFrame(rows)


def score_sums(group: Group, resample: str, ceilings: Ceilings | None = None) -> np.ndarray:
    """Shape (unit, term): the sums of `ScoreTerms`. Give the `ceilings` if they are at hand."""
    unit = units(group, resample)
    if group.state is None:
        warnings.warn(f"the true state is unknown for {group.agent}, so it has no scores", stacklevel=2)
        return np.zeros((unit.max() + 1, len(ScoreTerms._fields)))

    error = np.abs(group.task.screen.difference(group.measured, group.state))
    is_scored = ~np.isnan(error)
    if ceilings is None:
        ceilings = ceilings_of(group)
    reward = group.by_part(lambda part: part.task.score(part.response, np.asarray(part.state)))

    if group.reward is not None and _disagree(group.reward, reward, is_scored):
        warnings.warn(f"the rewards of {group.agent} are not this task's, so it has no share: pass task=", stacklevel=2)
        reward = group.reward
        ceilings = Ceilings(optimal=np.zeros(len(unit)), feedback_filter=np.zeros(len(unit)))

    terms = ScoreTerms(is_scored, reward, error, ceilings.optimal, ceilings.feedback_filter)
    return np.column_stack([np.bincount(unit, weights=np.where(is_scored, term, 0)) for term in terms])


def score_row(agent: str, condition: str, track: Track, *sums_by_seed: np.ndarray) -> dict[str, Any]:
    """A row of `scores`, from the `score_sums` of each training seed."""
    n_units = len(sums_by_seed[0])
    totals = ScoreTerms(*resampled_with_seeds(sums_by_seed).T)
    row: dict[str, Any] = {"agent": agent, "condition": condition}
    means = totals.means()
    for name in ("reward", "error", "share"):
        row |= with_bounds(name, means[name], n_units)
    row["n_trials"] = int(totals.n_scored[0])
    return row | track_columns(track) | with_bounds("feedback_share", means["feedback_share"], n_units)


def pooled_share(scores: pd.DataFrame, column: str = "share") -> float:
    """One agent's whole reward over that of the ceiling behind this `column`, from its rows of `scores`.

    NaN if a row has no share, or a share of 0, which does not tell what the ceiling earned.
    """
    reward = scores["reward"] * scores["n_trials"]
    ceilings_reward = reward / scores[column]
    return float(reward.sum() / ceilings_reward.sum(skipna=False))


def _disagree(recorded: np.ndarray, computed: np.ndarray, is_scored: np.ndarray) -> bool:
    """Whether the rewards that a table records are other than those that its task gives."""
    differs = is_scored & ~np.isnan(recorded) & (recorded != computed)
    return bool(np.mean(differs) > _MOST_OTHER_REWARDS)
