"""The compiled loop behind both `act` and `respond`."""

import functools
from typing import Any, NamedTuple

import numpy as np

from agents.engine.model import Steps
from agents.kernels import kernel
from agents.selection.motor import draw_click
from cpenv.utils.compiling import compiled


class Trace(NamedTuple):
    """What the last trial left behind."""

    click: np.ndarray  # (1,), in pixels; NaN before a block's first trial
    belief_span: np.ndarray  # (2,): the first pixel and the length of the belief in `Tables.belief`


@functools.cache
def responder(steps: Steps) -> Any:
    """Compile respond(bundle of (tables, hand, trace, rng), stimuli, clicks) for one model."""
    observe, update, believe, _, repeat, aim = steps

    @kernel
    def run(contents: tuple, stimuli: np.ndarray, clicks: np.ndarray) -> None:
        tables, hand, trace, rng = contents
        for trial in range(len(stimuli)):
            last = trace.click[0]
            evidence = observe(tables.sensor, stimuli[trial], np.isnan(last))
            update(tables.memory, evidence, rng)
            belief = believe(tables.memory, 0, evidence, tables.belief)
            chance = 0.0 if evidence.first else repeat(tables.repeat, belief, round(last))
            if chance == 0 or rng.random() >= chance:
                trace.click[0] = draw_click(hand, aim(tables.aim, belief), rng)
            trace.belief_span[0], trace.belief_span[1] = belief.start, len(belief.mass)
            clicks[trial] = tables.sensor.low + trace.click[0] * tables.sensor.pixel_size

    def respond(bundle: Any, stimuli: np.ndarray, clicks: np.ndarray) -> None:
        run(bundle.contents, stimuli, clicks)

    return compiled(respond)
