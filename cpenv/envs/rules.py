"""What the scalar and the vector environment share: their options, spaces and units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from cpenv.tasks import presets
from cpenv.tasks.base import NO_MEMBER
from cpenv.tasks.mix import TaskMix
from cpenv.tasks.signal import Signal
from cpenv.tasks.task import Task
from cpenv.utils.limits import MAX_TRIALS, one_of, whole

TaskLike = Task | TaskMix | Mapping[str, Any] | str
NOT_STARTED = "call reset() before step() or render()"


class Units:
    """The affine map between task units and what an environment shows and takes."""

    def __init__(self, task: Task, normalized: bool) -> None:
        low, high = task.stimulus_range
        self.normalized = normalized
        self.centre, self.scale = ((low + high) / 2, (high - low) / 2) if normalized else (0.0, 1.0)
        self._observations = (-1.0, 1.0) if normalized else (low, high)
        self._actions = (-1.0, 1.0) if normalized else (task.screen.low, task.screen.high)

    def observation_space(self) -> Box:
        return Box(*self._observations, shape=(1,), dtype=np.float32)

    def action_space(self) -> Box:
        return Box(*self._actions, shape=(1,), dtype=np.float32)

    def observe(self, stimulus: np.ndarray) -> np.ndarray:
        if not self.normalized:
            return stimulus.astype(np.float32)
        # Rounding to float32 can put a stimulus just beyond its range.
        return ((stimulus.astype(float) - self.centre) / self.scale).clip(*self._observations).astype(np.float32)

    def click(self, action: np.ndarray) -> np.ndarray:
        """From an action, or an observation, back to task units."""
        return self.centre + self.scale * np.asarray(action, dtype=float)


class Rules:
    """The checked options of an environment. A `task` or `n_trials` that is set later holds from the next reset."""

    metadata: dict[str, Any]

    def _set_rules(
        self,
        task: TaskLike,
        n_trials: int,
        reveal_state: bool,
        reward_every: int,
        normalized: bool,
        render_mode: str | None,
    ) -> None:
        self._task = self._first_task = presets.named(task)
        self.units = Units(self._task, normalized)
        self.n_trials = whole("n_trials", n_trials, 1, MAX_TRIALS)
        self.reveal_state = reveal_state
        self.reward_every = whole("reward_every", reward_every)
        if render_mode is not None:
            one_of("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode

    @property
    def task(self) -> Task:
        """The task of the next episode. It can be set to any whose stimuli fit the spaces."""
        return self._task

    @task.setter
    def task(self, task: TaskLike) -> None:
        self._task = self._within_spaces(presets.named(task))

    @property
    def normalized(self) -> bool:
        """Whether observations and actions run from -1 to 1."""
        return self.units.normalized

    @normalized.setter
    def normalized(self, normalized: bool) -> None:
        if normalized != self.normalized:
            raise ValueError("an environment's units are fixed, since wrappers and learners hold its spaces")

    def _within_spaces(self, task: Task) -> Task:
        low, high = task.stimulus_range
        least, most = self._first_task.stimulus_range
        if task.screen != self._first_task.screen or low < least or high > most:
            raise ValueError(
                f"this task has {task.screen} and stimuli from {low:g} to {high:g}, which do not fit the environment's "
                f"spaces ({self._first_task.screen}, {least:g} to {most:g}). Wrappers and learners hold those spaces, "
                "so make a new environment, with the task whose noise is widest"
            )
        return task

    def _episode_task(self, options: dict[str, Any] | None) -> Task:
        task = (options or {}).get("task")
        return self.task if task is None else self._within_spaces(presets.named(task))

    def _members(self, playing: Task, drawn: np.ndarray) -> np.ndarray | None:
        """What `info` shows as the task of a mix: its number there, or -1 for another task or a replay."""
        mix: Any = self.task
        if not isinstance(mix, TaskMix):
            return None
        if playing is mix:
            return drawn
        member = mix.tasks.index(playing) if playing in mix.tasks else NO_MEMBER
        return np.full(len(drawn), member)

    def _signal_to_replay(self, options: dict[str, object] | None) -> Signal | None:
        whole("n_trials", self.n_trials, 1, MAX_TRIALS)
        for name in options or {}:
            one_of("reset option", name, ["signal", "task"])
        signal = (options or {}).get("signal")
        if signal is None:
            return None
        if not isinstance(signal, Signal):
            raise TypeError(f"options['signal'] must be a cpenv.Signal, not a {type(signal).__name__}")
        low, high = np.array(self.task.stimulus_range, np.float32)
        if signal.stimulus.min() < low or signal.stimulus.max() > high:
            raise ValueError(f"the signal has stimuli outside this task's range, {low:g} to {high:g}")
        self.task.check_stimuli(signal.stimulus)
        return signal


def as_objects(rows: np.ndarray) -> np.ndarray:
    """The form in which Gymnasium's vector environments give final observations."""
    return np.fromiter(rows, object, len(rows))
