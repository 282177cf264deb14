"""The compiled loop behind both `act` and `respond`."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.engine.model import Stages
from agents.kernels import kernel


class Actor(NamedTuple):
    stages: Stages
    hand: Stage
    rng: Generator
    low: float  # of the screen
    pixel_size: float
    click: np.ndarray  # (1,): the last one, in pixels; NaN before a block's first trial
    belief_span: np.ndarray  # (2,): the first pixel and the length of the last belief in `stages.buffer`


@kernel
def respond(actor: Actor, stimuli: np.ndarray, clicks: np.ndarray) -> None:
    stages, rng = actor.stages, actor.rng
    for trial in range(len(stimuli)):
        last = actor.click[0]
        evidence = call(stages.observe, stimuli[trial], np.isnan(last))
        if len(stages.anchored) and not evidence.first:
            stages.anchored[0] = last
        call(stages.update, evidence, rng)
        belief = call(stages.believe, 0, evidence, stages.buffer)
        aim = call(stages.aim, belief)
        chance = call(stages.repeat, belief, aim, last) if stages.repeats and not evidence.first else 0.0
        if chance == 0 or rng.random() >= chance:
            actor.click[0] = call(actor.hand, aim, evidence.stimulus, last, rng)
        actor.belief_span[0], actor.belief_span[1] = belief.start, len(belief.mass)
        # On a circle, a click may lie just before pixel 0.
        clicks[trial] = actor.low + (actor.click[0] + len(stages.buffer) * (actor.click[0] < 0)) * actor.pixel_size
