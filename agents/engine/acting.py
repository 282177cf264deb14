"""The compiled loop behind both `act` and `respond`."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.engine.model import Stages
from agents.kernels import Aim, Belief, kernel


class Actor(NamedTuple):
    """A model's stages, and what its last trial left behind."""

    stages: Stages
    hand: Stage
    rng: Generator
    low: float  # of the screen
    pixel_size: float
    click: np.ndarray  # (1,): the last one, in pixels; NaN before a block's first trial
    belief_start: np.ndarray  # (1,): the first pixel of the last belief, which is in `stages.buffer`
    belief_size: np.ndarray  # (1,)


@kernel
def respond(actor: Actor, stimuli: np.ndarray, clicks: np.ndarray) -> None:
    """Go on with a block: fill `clicks` with the click for each stimulus, both in task units."""
    stages = actor.stages
    for trial in range(len(stimuli)):
        last_click = actor.click[0]
        is_first = np.isnan(last_click)
        if stages.anchors and not is_first:
            stages.estimate[0] = last_click
        evidence = call(stages.observe, stimuli[trial], is_first)
        call(stages.update, evidence, actor.rng)
        belief = call(stages.believe, 0, evidence, stages.buffer)
        aim = call(stages.aim, belief)
        may_repeat = stages.repeats and not is_first
        if not (may_repeat and _decides_to_repeat(actor, belief, aim, last_click)):
            actor.click[0] = call(actor.hand, aim, evidence.stimulus, last_click, actor.rng)
        actor.belief_start[0] = belief.start
        actor.belief_size[0] = len(belief.mass)
        clicks[trial] = last_click_in_task_units(actor)


@kernel
def last_click_in_task_units(actor: Actor) -> float:
    pixel = actor.click[0]
    if pixel < 0:  # on a circle, a click may lie just before pixel 0
        pixel += len(actor.stages.buffer)
    return actor.low + pixel * actor.pixel_size


@kernel
def _decides_to_repeat(actor: Actor, belief: Belief, aim: Aim, last_click: float) -> bool:
    chance = call(actor.stages.repeat, belief, aim, last_click)
    return chance != 0 and actor.rng.random() < chance
