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

    The tasks share a screen and a reward. The mix's `noise` is the widest of theirs.

    >>> import cpenv
    >>> mix = TaskMix([cpenv.snowball("HI"), cpenv.snowball("HD")])
    >>> mix.sample_many(n_signals=3, n_trials=50, seed=0).stimulus.shape
    (3, 50)
    """

    tasks: Sequence[Task]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        tasks = tuple(self.tasks)
        if not all(isinstance(task, Task) for task in tasks):
            raise TypeError("a mix is made of cpenv.Task objects")
        whole("the number of tasks in a mix", len(tasks), 1, MAX_MEMBERS)
        if len({(task.screen, task.reward) for task in tasks}) > 1:
            raise ValueError("the tasks of a mix must share a screen and a reward")
        if len({(task.noise.binary, getattr(task.noise, "clipped", False)) for task in tasks}) > 1:
            raise ValueError("the stimuli of a mix must be of one kind: all clipped, all 0 or 1, or all neither")
        weights = (
            (1.0,) * len(tasks) if self.weights is None else tuple(positive("a weight", own) for own in self.weights)
        )
        if len(weights) != len(tasks):
            raise ValueError(f"a mix of {len(tasks)} tasks needs as many weights, not {len(weights)}")
        widest = max(tasks, key=lambda task: task.noise_sd)
        vars(self).update(tasks=tasks, weights=weights, screen=widest.screen, reward=widest.reward, noise=widest.noise)

    @property
    def probabilities(self) -> np.ndarray:
        return np.array(self.weights) / np.sum(np.array(self.weights))

    @property
    def stimulus_range(self) -> tuple[float, float]:
        lows, highs = zip(*(task.stimulus_range for task in self.tasks), strict=True)
        return min(lows), max(highs)

    @property
    def noise_sd(self) -> float:
        return self.noise.sd_on(self.screen)

    @property
    def oddball(self) -> float:
        return max(task.oddball for task in self.tasks)

    @property
    def drifts(self) -> bool:
        return all(task.drifts for task in self.tasks)

    @property
    def state_range(self) -> tuple[float, float]:
        lows, highs = zip(*(task.state_range for task in self.tasks), strict=True)
        return min(lows), max(highs)

    @property
    def prior(self) -> np.ndarray:
        return self.probabilities @ np.array([task.prior for task in self.tasks])

    def _choose(self, generators: Sequence[np.random.Generator]) -> np.ndarray:
        """A mix of one task draws nothing, so that it equals that task."""
        chances = [generator.random() if len(self.tasks) > 1 else 0.0 for generator in generators]
        return np.searchsorted(np.cumsum(self.probabilities)[:-1], chances, side="right")

    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        return self.draw_episodes(generators, n_trials)[0]

    def draw_episodes(self, generators: Sequence[np.random.Generator], n_trials: int) -> tuple[Signals, np.ndarray]:
        members = self._choose(generators)
        signals = Signals(*(np.empty((len(generators), n_trials), kind) for kind in (np.float32, float, np.int32)))
        for member in np.unique(members):
            rows = np.flatnonzero(members == member).tolist()
            for everyone, own in zip(
                signals, self.tasks[member].draw([generators[row] for row in rows], n_trials), strict=True
            ):
                everyone[rows] = own
        return signals, members

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": 2,
            "tasks": [task.to_dict() for task in self.tasks],
            "weights": list(self.weights or ()),
        }

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> TaskMix:
        if "format_version" in content:  # Gymnasium saves a spec without it
            files.check_version(content, FORMAT_VERSION, "the mix")
        for name in content:
            one_of("part of a mix", name, ["format_version", "tasks", "weights"])
        tasks, weights = content.get("tasks"), content.get("weights")
        if (
            not isinstance(tasks, list | tuple)
            or not all(isinstance(own, dict) for own in tasks)
            or not isinstance(weights, list | tuple | None)
        ):
            raise ValueError("a mix needs a list of tasks, and perhaps a list of weights")
        return cls([Task.from_dict(task) for task in tasks], weights)


def from_dict(content: dict[str, Any]) -> Any:
    """A task, or a mix of them."""
    return (TaskMix if "tasks" in content else Task).from_dict(content)
