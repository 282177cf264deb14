"""The vector environment's compiled loops."""

import numpy as np

from cpenv.envs.rules import Units
from cpenv.tasks.task import Task
from cpenv.utils.compiling import compiled


class Scorekeeper:
    """`Task.score` for one click in each environment, in one pass. It keeps the points until they are paid."""

    def __init__(self, task: Task, units: Units, num_envs: int) -> None:
        screen = task.screen
        self._unpaid = np.zeros(num_envs)
        self._score = _score_on_circle if screen.circular else _score_on_line
        # As an array, since numba takes longer to look into a tuple than to score hundreds of clicks.
        rules = [units.centre, units.scale, screen.low, screen.high, *task.reward_bounds, task.reward.partial]
        self._rules = np.array(rules, float)

    def score(self, actions: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Take one action for each environment, and return the clicks. If one is bad, nothing changes."""
        if actions.dtype != np.float32:  # the usual type needs no copy
            actions = actions.astype(float)
        clicks = np.empty(len(actions))
        if not self._score(self._rules, actions.ravel(), states, clicks, self._unpaid):
            raise ValueError(f"the action of environment {np.isfinite(actions).argmin()} is NaN or infinite")
        return clicks

    def pay(self) -> np.ndarray:
        """The points since the last payment."""
        points = self._unpaid
        self._unpaid = np.zeros(len(points))
        return points


@compiled
def _score_on_line(
    rules: np.ndarray, actions: np.ndarray, states: np.ndarray, clicks: np.ndarray, points: np.ndarray
) -> bool:
    """Fill `clicks`, and add their rewards to `points`. Returns False at once if an action is NaN."""
    centre, scale, low, high, inner, outer, partial = rules
    n_bad = 0
    for env in range(len(actions)):
        n_bad += np.isnan(actions[env])
    if n_bad > 0:
        return False
    for env in range(len(actions)):
        click = min(max(centre + scale * actions[env], low), high)
        distance = abs(click - states[env])
        reward_if_outside = partial if distance <= outer else 0.0
        points[env] += 1.0 if distance <= inner else reward_if_outside
        clicks[env] = click
    return True


@compiled
def _score_on_circle(
    rules: np.ndarray, actions: np.ndarray, states: np.ndarray, clicks: np.ndarray, points: np.ndarray
) -> bool:
    """The same, where an infinite action has no place either. It is apart so that the line's loop can use SIMD."""
    centre, scale, low, high, inner, outer, partial = rules
    width = high - low
    if not np.isfinite(actions).all():
        return False
    for env in range(len(actions)):
        click = low + (centre + scale * actions[env] - low) % width
        one_way = abs(click - states[env])
        distance = min(one_way, width - one_way)
        reward_if_outside = partial if distance <= outer else 0.0
        points[env] += 1.0 if distance <= inner else reward_if_outside
        clicks[env] = click
    return True


@compiled
def store_as_columns(signals: np.ndarray, table: np.ndarray, first_column: int) -> None:
    """table[:, first_column : first_column + len(signals)] = signals.T, which NumPy does more slowly."""
    if signals.shape[1] != len(table):
        raise ValueError("the task drew signals of another length than it was asked for")
    for trial in range(len(table)):
        row = table[trial, first_column : first_column + len(signals)]
        for signal in range(len(row)):
            row[signal] = signals[signal, trial]
