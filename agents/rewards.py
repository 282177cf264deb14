"""What an agent may be told after its click, and who tells it."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from cpenv import Task

_ROUNDING = 1e-6  # of a reward that was stored as float32


class Track(Enum):
    """All that an agent sees. Agents are ranked only within a track."""

    STIMULI = auto()
    REWARDS = auto()  # and the stimuli
    STATE = auto()  # after each click: no entrant's track, but a bound on the others

    @classmethod
    def of(cls, sees_reward: bool, sees_state: bool) -> "Track":
        if sees_state:
            return cls.STATE
        return cls.REWARDS if sees_reward else cls.STIMULI

    @property
    def sees_reward(self) -> bool:
        return self is not Track.STIMULI

    @property
    def sees_state(self) -> bool:
        return self is Track.STATE


class Referee(NamedTuple):
    """Knows the states behind some blocks, and the true task, which need not be the one that an agent believes."""

    task: Task
    states: Sequence[np.ndarray]  # of each block


def checked_reward(task: Task, reward: float) -> float:
    """The reward of the task's that this number stands for, for an agent that knows no other."""
    levels = (1.0, 0.0, float(task.reward.partial))
    for level in levels:
        if abs(reward - level) <= _ROUNDING:
            return level
    raise ValueError(
        f"one click earns 0, {task.reward.partial:g} or 1 in this task, not {reward:g}. This agent cannot use rewards "
        "that are rescaled, or summed by reward_every"
    )
