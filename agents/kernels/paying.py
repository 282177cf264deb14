"""`Task.score` for one click, as kernels need it. Positions are in task units."""

from typing import NamedTuple

from agents.compiler.decorators import kernel
from cpenv import Task


class Payer(NamedTuple):
    width: float  # of the screen
    circular: bool
    inner: float  # the two radii
    outer: float
    partial: float  # the reward between them


def payer(task: Task) -> Payer:
    inner, outer = task.reward_bounds
    return Payer(float(task.screen.width), task.screen.circular, inner, outer, float(task.reward.partial))


@kernel
def reward_for(payer: Payer, click: float, state: float) -> float:
    """On a circle, the two must be within a turn of each other."""
    distance = abs(click - state)
    if payer.circular:
        distance = min(distance, abs(payer.width - distance))
    reward_if_outside = payer.partial if distance <= payer.outer else 0.0
    return 1.0 if distance <= payer.inner else reward_if_outside
