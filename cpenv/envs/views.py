"""What a learner sees, and what its action means, for a batch of episodes.

The wrappers and the saved agents both run this code, so training and evaluation cannot drift apart.
These views are given observations and actions only: they have no way to reach reward or state.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from gymnasium.spaces import Box, Space

from cpenv.tasks.task import Task
from cpenv.utils.limits import one_of, whole

MAX_WINDOW = 1000
# A relative action of 1 moves this many noise sd: just past the reach of triangular noise.
_ACTION_REACH = 2.5
_AVERAGE_RATE = 0.1


class View(Protocol):
    observation_space: Box[Any]

    @property
    def action_space(self) -> Space[Any]: ...

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        """Map inner observations (n, k) to outer ones; `first` marks the start of the episodes."""

    def act(self, actions: np.ndarray) -> np.ndarray:
        """Map outer actions (n, 1) to inner ones."""


class WindowView:
    """The last `size` observations, newest first. The first stands in for those before it."""

    def __init__(self, observation_space: Box, action_space: Space, size: int) -> None:
        self.size = whole("size", size, 1, MAX_WINDOW)
        low = np.tile(observation_space.low, size)
        high = np.tile(observation_space.high, size)
        self.observation_space = Box(low, high, dtype=observation_space.dtype.type)
        self.action_space = action_space

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        width = observations.shape[1]
        older = np.tile(observations, self.size - 1) if first else self._recent[:, :-width]
        self._recent: np.ndarray = np.concatenate([observations, older], axis=1)
        return self._recent.copy()

    def act(self, actions: np.ndarray) -> np.ndarray:
        return actions


class Frame:
    """Stimuli and clicks relative to an origin, in units of the noise. See `RelativeFrame`."""

    def __init__(self, task: Task, n_stimuli: int, origin: str, mirror: bool, summaries: bool) -> None:
        self.origin = one_of("origin", origin, ["stimulus", "click", "average"])
        self.mirror = mirror
        self.summaries = summaries
        self._screen = task.screen
        self._positions = task.screen.positions
        self._unit = _ACTION_REACH * task.noise_sd
        low, high = task.stimulus_range
        self._middle = (low + high) / 2
        self._half_range = (high - low) / 2
        # From the newest stimulus the state is at most a noise away, but from the last click a jump too.
        self.reach = 3 * self._unit if origin == "click" else self._unit
        if task.oddball:  # the newest stimulus may be anywhere
            furthest = self._half_range if task.screen.circular else high - low
            self.reach = max(self.reach, furthest)
        bound = 1 + (high - low) / self._unit
        numbers_per_stimulus = 4 if summaries else 1
        self.observation_space = Box(-bound, bound, (1 + n_stimuli * numbers_per_stimulus,), np.float32)
        self.action_space = Box(-1, 1, (1,), np.float32)

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        # A row for each lag: NumPy is fastest along the long axis of the batch.
        stimuli = np.ascontiguousarray(observations.T, dtype=np.float32)
        self._move_origin(stimuli[0], first)
        offsets = self._screen.difference(stimuli, self._origin) / np.float32(self._unit)
        self._side = np.ones_like(self._origin)  # -1 where left and right are flipped
        if self.mirror:
            leans_left = offsets[:2].sum(axis=0) < 0
            self._side[leans_left] = -1
            offsets *= self._side
        rows = [self._place()[None], offsets]
        if self.summaries:
            rows += _running_summaries(offsets)
        return np.ascontiguousarray(np.concatenate(rows).T, dtype=np.float32)

    def act(self, actions: np.ndarray) -> np.ndarray:
        if np.isnan(actions).any():
            raise ValueError("an action is NaN")
        share_of_reach = np.clip(actions[:, 0], -1, 1).astype(float)
        aims = self._origin + self._side * self.reach * share_of_reach
        self._clicks: np.ndarray = self._positions[self._screen.pixel(aims), None].astype(np.float32)
        return self._clicks.copy()

    def _move_origin(self, newest: np.ndarray, first: bool) -> None:
        if first or self.origin == "stimulus":
            self._origin = newest
        elif self.origin == "average":
            self._origin = self._origin + np.float32(_AVERAGE_RATE) * self._screen.difference(newest, self._origin)
        else:
            self._origin = self._clicks[:, 0]

    def _place(self) -> np.ndarray:
        """Where the origin lies, from -1 to 1."""
        if self._screen.circular:  # no place on it differs from another
            return np.zeros_like(self._origin)
        return self._side * (self._origin - np.float32(self._middle)) / np.float32(self._half_range)


def _running_summaries(offsets: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean, the least and the greatest of the newest 1, 2, ... stimuli."""
    total = offsets.copy()
    least = offsets.copy()
    greatest = offsets.copy()
    for lag in range(1, len(offsets)):
        total[lag] += total[lag - 1]
        np.minimum(least[lag], least[lag - 1], out=least[lag])
        np.maximum(greatest[lag], greatest[lag - 1], out=greatest[lag])
    counts = np.arange(1, len(offsets) + 1, dtype=np.float32)
    return total / counts[:, None], least, greatest
