"""What a learner sees, and what its action means, for a batch of episodes.

The wrappers and the saved agents both run this code, so training and evaluation cannot drift apart.
A view is given stimuli and actions only: it has no way to reach reward or state.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np
from gymnasium.spaces import Box

from cpenv.tasks.task import Task
from cpenv.utils.limits import one_of, whole

MAX_WINDOW = 1000
# A relative action of 1 moves this many noise sd: just past the reach of triangular noise.
_ACTION_REACH = 2.5
_AVERAGE_RATE = 0.1


class View(Protocol):
    observation_space: Box[Any]
    action_space: Box[Any]

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        """Map inner observations (n, k) to outer ones; `first` marks the start of the episodes."""

    def act(self, actions: np.ndarray) -> np.ndarray:
        """Map outer actions (n, 1) to inner ones."""


class Window:
    """The last `size` stimuli, newest first. The first stimulus stands in for those before it."""

    def __init__(self, observation_space: Box, action_space: Box, size: int) -> None:
        if observation_space.shape != (1,):
            raise ValueError(f"a stimulus window needs observations of one number, not {observation_space}")
        self.size = whole("size", size, 1, MAX_WINDOW)
        self.observation_space = Box(
            observation_space.low.repeat(size), observation_space.high.repeat(size), dtype=observation_space.dtype.type
        )
        self.action_space = action_space

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        older = observations.repeat(self.size - 1, axis=1) if first else self._recent[:, :-1]
        self._recent: np.ndarray = np.concatenate([observations, older], axis=1)
        return self._recent.copy()

    def act(self, actions: np.ndarray) -> np.ndarray:
        return actions


class Frame:
    """Stimuli and clicks relative to an origin, in units of the noise. See `RelativeFrame`."""

    def __init__(self, task: Task, n_stimuli: int, origin: str, mirror: bool, summaries: bool) -> None:
        self.origin = one_of("origin", origin, ["stimulus", "click", "average"])
        self.mirror, self.summaries = mirror, summaries
        self._screen = task.screen
        self._positions = task.screen.positions
        self._unit = _ACTION_REACH * task.noise_sd
        low, high = task.stimulus_range
        self._middle, self._half_range = (low + high) / 2, (high - low) / 2
        # From the newest stimulus the state is at most a noise away, but from the last click a jump too.
        self._reach = 3 * self._unit if origin == "click" else self._unit
        if task.oddball:  # the newest stimulus may be anywhere
            self._reach = max(self._reach, self._half_range if task.screen.circular else high - low)
        bound = 1 + (high - low) / self._unit
        self.observation_space = Box(-bound, bound, (1 + n_stimuli * (4 if summaries else 1),), np.float32)
        self.action_space = Box(-1, 1, (1,), np.float32)

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        # A row for each lag: NumPy is fastest along the long axis of the batch.
        stimuli = np.ascontiguousarray(observations.T, dtype=np.float32)
        if first or self.origin == "stimulus":
            self._origin = stimuli[0]
        elif self.origin == "average":
            self._origin = self._origin + np.float32(_AVERAGE_RATE) * self._screen.difference(stimuli[0], self._origin)
        else:
            self._origin = self._clicks[:, 0]
        offsets = self._screen.difference(stimuli, self._origin) / np.float32(self._unit)
        self._side = np.ones_like(self._origin)
        if self.mirror:
            self._side[offsets[:2].sum(axis=0) < 0] = -1
            offsets *= self._side
        place = self._side * (self._origin - np.float32(self._middle)) / np.float32(self._half_range)
        if self._screen.circular:  # no place on it differs from another
            place = np.zeros_like(place)
        parts = [place[None], offsets, *(_running_summaries(offsets) if self.summaries else ())]
        return np.ascontiguousarray(np.concatenate(parts).T, dtype=np.float32)

    def act(self, actions: np.ndarray) -> np.ndarray:
        if np.isnan(actions).any():
            raise ValueError("an action is NaN")
        aims = self._origin + self._side * self._reach * np.clip(actions[:, 0], -1, 1).astype(float)
        self._clicks: np.ndarray = self._positions[self._screen.pixel(aims), None].astype(np.float32)
        return self._clicks.copy()


def _running_summaries(offsets: np.ndarray) -> tuple[np.ndarray, ...]:
    """The mean, the least and the greatest of the newest 1, 2, ... stimuli."""
    total, least, greatest = offsets.copy(), offsets.copy(), offsets.copy()
    for lag in range(1, len(offsets)):
        total[lag] += total[lag - 1]
        np.minimum(least[lag], least[lag - 1], out=least[lag])
        np.maximum(greatest[lag], greatest[lag - 1], out=greatest[lag])
    return total / np.arange(1, len(offsets) + 1, dtype=np.float32)[:, None], least, greatest
