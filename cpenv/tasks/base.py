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

NO_MEMBER = -1  # in place of the number of a mix's task, for a signal that came from no mix


class BaseTask(ABC):
    screen: Screen
    noise: Noise
    reward: Reward

    @abstractmethod
    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        """Draw a signal from each generator. `sample` and both environments come here, so they agree for a seed.

        Args:
            generators: A source of random numbers for each signal.
            n_trials: The length of each signal.

        Returns:
            The arrays `stimulus`, `state` and `run_length`, each of shape (len(generators), n_trials).
        """

    def draw_episodes(self, generators: Sequence[np.random.Generator], n_trials: int) -> tuple[Signals, np.ndarray]:
        """Draw signals as `draw` does, and say which task each came from.

        Args:
            generators: A source of random numbers for each signal.
            n_trials: The length of each signal.

        Returns:
            The signals, and for each the index of its task in a mix's `tasks`, or -1 if this is no mix.
        """
        return self.draw(generators, n_trials), np.full(len(generators), NO_MEMBER)

    def sample_many(
        self, n_signals: int = 256, n_trials: int = 200, seed: int | np.random.Generator | None = None
    ) -> Signals:
        """Draw independent signals. Different seeds share none.

        Args:
            n_signals: How many to draw.
            n_trials: The length of each.
            seed: A number or a generator. With None, each call draws other signals.

        Returns:
            The arrays `stimulus` (float32), `state` (float64) and `run_length` (int64), each of shape
            (n_signals, n_trials).

        Raises:
            ValueError: If a signal would have over 10 million trials, or all together over 200 million.
        """
        total_trials = whole("n_signals", n_signals) * whole("n_trials", n_trials, 1, MAX_TRIALS)
        whole("n_signals * n_trials", total_trials, 1, MAX_VECTOR_TRIALS)
        generators = np.random.default_rng(seed).spawn(n_signals)
        signals = self.draw(generators, n_trials)
        return Signals(signals.stimulus, signals.state, signals.run_length.astype(np.int64))

    def sample(self, n_trials: int = 1000, seed: int | np.random.Generator | None = None) -> Signal:
        """Draw a signal: the one that the environment shows after `reset(seed=seed)`.

        Args:
            n_trials: Its length, up to 10 million. For one seed, a longer signal begins with the shorter one.
            seed: A number or a generator. With None, each call draws another signal.

        Returns:
            The signal, with each trial's `stimulus`, `state` and `run_length`.
        """
        whole("n_trials", n_trials, 1, MAX_TRIALS)
        signals = self.draw([np.random.default_rng(seed)], n_trials)
        return Signal(signals.stimulus[0], signals.state[0], signals.run_length[0])

    def score(self, click: ArrayLike, state: ArrayLike) -> np.ndarray:
        """Score clicks, as the environment does.

        Args:
            click: Positions in task units. One off a line is clipped, and one off a circle wraps.
            state: The hidden position for each click, or one for all.

        Returns:
            The reward of each click: 1, the reward's `partial`, or 0.
        """
        distance = np.abs(self.screen.difference(self.screen.onto(click), np.asarray(state)))
        inner, outer = self.reward_bounds
        full_points = np.where(distance <= inner, 1, 0)
        partial_points = np.where(distance <= outer, self.reward.partial, 0)
        return np.maximum(full_points, partial_points)

    @cached_property
    def reward_bounds(self) -> tuple[float, float]:
        """The radii of the full and the partial reward, widened so that rounding a click to float32 cannot lose it."""
        rounding = float(np.finfo(np.float32).eps) * max(abs(self.screen.low), abs(self.screen.high))
        return self.reward.radius + rounding, 2 * self.reward.radius + rounding

    def check_stimuli(self, stimuli: np.ndarray) -> None:
        """Refuse stimuli of the wrong kind for this task.

        Args:
            stimuli: An array of any shape.

        Raises:
            ValueError: If the noise is Bernoulli, and a stimulus is neither 0 nor 1.
        """
        if not self.noise.binary:
            return
        impossible = (stimuli != 0) & (stimuli != 1)
        if impossible.any():
            raise ValueError(f"the stimuli of a Bernoulli task are 0 or 1, not {stimuli[impossible][0]:g}")

    def save(self, path: files.PathLike) -> None:
        """Write the task as JSON, which `load` and the option `--task` read.

        Args:
            path: The file. Its folder is made if need be, and an older file is replaced.
        """
        files.write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: files.PathLike) -> Any:
        """Read what `save` wrote.

        Args:
            path: A JSON file.

        Returns:
            The task, or for `TaskMix.load` the mix.

        Raises:
            ValueError: If the file holds no valid one, or is of a newer format.
        """
        content = files.read_json(path)
        try:
            return cls.from_dict(content)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    @abstractmethod
    def to_dict(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def from_dict(cls, content: dict[str, Any]) -> Any: ...
