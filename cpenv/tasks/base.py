"""What a task and a mix of tasks have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpenv.tasks.noise import Noise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.signal import Signal, Signals
from cpenv.utils import files
from cpenv.utils.limits import MAX_TRIALS, MAX_VECTOR_TRIALS, whole


class BaseTask(ABC):
    screen: Screen
    noise: Noise
    reward: Reward

    @abstractmethod
    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        """A signal from each generator. `sample` and both environments come here, so they agree for a seed."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    def draw_episodes(self, generators: Sequence[np.random.Generator], n_trials: int) -> tuple[Signals, np.ndarray]:
        """`draw`, with the number of the member of a mix from which each signal came, or -1."""
        return self.draw(generators, n_trials), np.full(len(generators), -1)

    def sample_many(
        self, n_signals: int = 256, n_trials: int = 200, seed: int | np.random.Generator | None = None
    ) -> Signals:
        """Independent signals, as arrays of shape (n_signals, n_trials). Different seeds share none."""
        whole(
            "n_signals * n_trials",
            whole("n_signals", n_signals) * whole("n_trials", n_trials, 1, MAX_TRIALS),
            1,
            MAX_VECTOR_TRIALS,
        )
        stimulus, state, run_length = self.draw(np.random.default_rng(seed).spawn(n_signals), n_trials)
        return Signals(stimulus, state, run_length.astype(np.int64))

    def sample(self, n_trials: int = 1000, seed: int | np.random.Generator | None = None) -> Signal:
        """Draw a signal: the one that the environment shows after `reset(seed=seed)`."""
        whole("n_trials", n_trials, 1, MAX_TRIALS)
        return Signal(*(rows[0] for rows in self.draw([np.random.default_rng(seed)], n_trials)))

    def score(self, click: ArrayLike, state: ArrayLike) -> np.ndarray:
        """The reward of each click, after putting it onto the screen."""
        distance = np.abs(self.screen.difference(self.screen.onto(click), np.asarray(state)))
        inner, outer = self.reward_bounds
        return np.maximum(distance <= inner, self.reward.partial * (distance <= outer))

    @cached_property
    def reward_bounds(self) -> tuple[float, float]:
        """The two radii, widened so that rounding a click to float32 cannot push it over a bound."""
        rounding = float(np.finfo(np.float32).eps) * max(abs(self.screen.low), abs(self.screen.high))
        return self.reward.radius + rounding, 2 * self.reward.radius + rounding

    def check_stimuli(self, stimuli: np.ndarray) -> None:
        if self.noise.binary and (other := (stimuli != 0) & (stimuli != 1)).any():
            raise ValueError(f"the stimuli of a Bernoulli task are 0 or 1, not {stimuli[other][0]:g}")

    def save(self, path: files.PathLike) -> None:
        files.write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: files.PathLike) -> Any:
        content = files.read_json(path)
        try:
            return cls.from_dict(content)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @classmethod
    @abstractmethod
    def from_dict(cls, content: dict[str, Any]) -> Any: ...
