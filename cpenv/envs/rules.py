"""What the scalar and the vector environment share: their options, spaces and units."""

import numpy as np
from gymnasium.spaces import Box

from cpenv.tasks import presets
from cpenv.tasks.signal import Signal
from cpenv.tasks.task import Task
from cpenv.utils.limits import MAX_TRIALS, one_of, whole

NOT_STARTED = "call reset() before step() or render()"


class Units:
    """The affine map between task units and what an environment shows and takes."""

    def __init__(self, task: Task, normalized: bool) -> None:
        low, high = task.stimulus_range
        self.centre, self.scale = ((low + high) / 2, (high - low) / 2) if normalized else (0.0, 1.0)
        self._observations = (-1.0, 1.0) if normalized else (low, high)
        self._actions = (-1.0, 1.0) if normalized else (task.screen.low, task.screen.high)

    def observation_space(self) -> Box:
        return Box(*self._observations, shape=(1,), dtype=np.float32)

    def action_space(self) -> Box:
        return Box(*self._actions, shape=(1,), dtype=np.float32)

    def observe(self, stimulus: np.ndarray) -> np.ndarray:
        if (self.centre, self.scale) == (0, 1):
            return stimulus.astype(np.float32)
        return ((stimulus.astype(float) - self.centre) / self.scale).astype(np.float32)

    def click(self, action: np.ndarray) -> np.ndarray:
        return self.centre + self.scale * np.asarray(action, dtype=float)


class Rules:
    """The checked options of an environment."""

    def _set_rules(
        self, task: Task | str, n_trials: int, reveal_state: bool, reward_every: int, normalized: bool
    ) -> None:
        self.task = presets.named(task)
        self.n_trials = whole("n_trials", n_trials, 1, MAX_TRIALS)
        self.reveal_state = reveal_state
        self.reward_every = whole("reward_every", reward_every)
        self.normalized = normalized
        self._units = Units(self.task, normalized)

    def _signal_to_replay(self, options: dict[str, object] | None) -> Signal | None:
        for name in options or {}:
            one_of("reset option", name, ["signal"])
        signal = (options or {}).get("signal")
        if signal is None:
            return None
        if not isinstance(signal, Signal):
            raise TypeError(f"options['signal'] must be a cpenv.Signal, not a {type(signal).__name__}")
        low, high = np.array(self.task.stimulus_range, np.float32)
        if signal.stimulus.min() < low or signal.stimulus.max() > high:
            raise ValueError(f"the signal has stimuli outside this task's range, {low:g} to {high:g}")
        return signal
