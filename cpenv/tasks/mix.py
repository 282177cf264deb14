"""A mix of tasks, of which each signal draws one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpenv.tasks.base import BaseTask
from cpenv.tasks.signal import Signals
from cpenv.tasks.task import FORMAT_VERSION, Task
from cpenv.utils import files
from cpenv.utils.limits import one_of, positive, whole

MAX_MEMBERS = 100
EPISODE_TRIALS = 200  # by default: once its task is known, an episode has little more to show


@dataclass(frozen=True)
class TaskMix(BaseTask):
    """Each episode, or signal, draws one of the `tasks` in proportion to its `weights`, and does not say which.

    The mix has its tasks' `screen` and `reward`, and its `noise` is the widest of theirs.

    Args:
        tasks: From 1 to 100 tasks. They share a screen and a reward, and their stimuli are of one kind: all clipped,
            all 0 or 1, or all neither.
        weights: A number above 0 for each task. They need not sum to 1. With None, the tasks are equally likely.

    Raises:
        ValueError: If the tasks do not go together, or the weights do not go with them.

    >>> import cpenv
    >>> mix = TaskMix([cpenv.snowball("HI"), cpenv.snowball("HD")])
    >>> mix.sample_many(n_signals=3, n_trials=50, seed=0).stimulus.shape
    (3, 50)
    """

    tasks: Sequence[Task]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        tasks = tuple(self.tasks)
        _check_members(tasks)
        weights = _checked_weights(self.weights, len(tasks))
        widest = max(tasks, key=lambda task: task.noise_sd)
        # The dataclass is frozen, so plain assignment would be refused.
        vars(self).update(tasks=tasks, weights=weights, screen=widest.screen, reward=widest.reward, noise=widest.noise)

    @property
    def probabilities(self) -> np.ndarray:
        """The chance that a signal draws each of the tasks."""
        weights = np.array(self.weights)
        return weights / weights.sum()

    @property
    def stimulus_range(self) -> tuple[float, float]:
        """The lowest and the highest stimulus of any of the tasks."""
        return _enclosing([task.stimulus_range for task in self.tasks])

    @property
    def noise_sd(self) -> float:
        """The largest `noise_sd` of the tasks."""
        return self.noise.sd_on(self.screen)

    @property
    def oddball(self) -> float:
        """The largest probability of an oddball among the tasks."""
        return max(task.oddball for task in self.tasks)

    @property
    def drifts(self) -> bool:
        """Whether the state drifts in every one of the tasks."""
        return all(task.drifts for task in self.tasks)

    @property
    def state_range(self) -> tuple[float, float]:
        """The lowest and the highest state of any of the tasks."""
        return _enclosing([task.state_range for task in self.tasks])

    @property
    def prior(self) -> np.ndarray:
        """The probability of each pixel on a first trial, while the task is unknown."""
        return self.probabilities @ np.array([task.prior for task in self.tasks])

    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        signals, _members = self.draw_episodes(generators, n_trials)
        return signals

    def draw_episodes(self, generators: Sequence[np.random.Generator], n_trials: int) -> tuple[Signals, np.ndarray]:
        members = self._choose_members(generators)
        shape = (len(generators), n_trials)
        signals = Signals(
            stimulus=np.empty(shape, np.float32), state=np.empty(shape, float), run_length=np.empty(shape, np.int32)
        )
        for member in np.unique(members):
            rows = np.flatnonzero(members == member).tolist()
            drawn = self.tasks[member].draw([generators[row] for row in rows], n_trials)
            signals.stimulus[rows] = drawn.stimulus
            signals.state[rows] = drawn.state
            signals.run_length[rows] = drawn.run_length
        return signals, members

    def _choose_members(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """The index of a task for each generator. A mix of one task draws nothing, so that it equals that task."""
        if len(self.tasks) == 1:
            return np.zeros(len(generators), np.intp)
        chances = [generator.random() for generator in generators]
        thresholds = np.cumsum(self.probabilities)[:-1]
        return np.searchsorted(thresholds, chances, side="right")

    def to_dict(self) -> dict[str, Any]:
        """Describe the mix in values that JSON can hold.

        Returns:
            A dict of the `format_version`, the `tasks` as `Task.to_dict` gives them, and their `weights`.
        """
        assert self.weights is not None  # since `__post_init__`
        return {"format_version": 2, "tasks": [task.to_dict() for task in self.tasks], "weights": list(self.weights)}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> TaskMix:
        """Build a mix from its description.

        Args:
            content: What `to_dict` gave, or `dataclasses.asdict`, which Gymnasium uses to save a spec.

        Returns:
            The mix.

        Raises:
            ValueError: If it describes no valid mix, or is of a newer format.
        """
        if "format_version" in content:  # Gymnasium saves a spec without it
            files.check_version(content, FORMAT_VERSION, "the mix")
        for name in content:
            one_of("part of a mix", name, ["format_version", "tasks", "weights"])
        tasks = content.get("tasks")
        weights = content.get("weights")
        if (
            not isinstance(tasks, list | tuple)
            or not all(isinstance(task, dict) for task in tasks)
            or not isinstance(weights, list | tuple | None)
        ):
            raise ValueError("a mix needs a list of tasks, and perhaps a list of weights")
        return cls([Task.from_dict(task) for task in tasks], weights)


def usual_episode_length(task: Task | TaskMix) -> int:
    """The number of trials in an episode of the registered environments."""
    return EPISODE_TRIALS if isinstance(task, TaskMix) else 1000


def from_dict(content: dict[str, Any]) -> Any:
    """A task, or a mix of them."""
    if "tasks" in content:
        return TaskMix.from_dict(content)
    return Task.from_dict(content)


def _check_members(tasks: tuple[Task, ...]) -> None:
    if not all(isinstance(task, Task) for task in tasks):
        raise TypeError("a mix is made of cpenv.Task objects")
    whole("the number of tasks in a mix", len(tasks), 1, MAX_MEMBERS)
    screens_and_rewards = {(task.screen, task.reward) for task in tasks}
    if len(screens_and_rewards) > 1:
        raise ValueError("the tasks of a mix must share a screen and a reward")
    kinds_of_stimuli = {(task.noise.binary, getattr(task.noise, "clipped", False)) for task in tasks}
    if len(kinds_of_stimuli) > 1:
        raise ValueError("the stimuli of a mix must be of one kind: all clipped, all 0 or 1, or all neither")


def _checked_weights(weights: Sequence[float] | None, n_tasks: int) -> tuple[float, ...]:
    if weights is None:
        return (1.0,) * n_tasks
    checked = tuple(positive("a weight", weight) for weight in weights)
    if len(checked) != n_tasks:
        raise ValueError(f"a mix of {n_tasks} tasks needs as many weights, not {len(checked)}")
    return checked


def _enclosing(ranges: list[tuple[float, float]]) -> tuple[float, float]:
    """The smallest range that holds all of these."""
    return min(low for low, _ in ranges), max(high for _, high in ranges)
