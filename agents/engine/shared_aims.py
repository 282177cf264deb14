"""Many subjects on one block. If only their hands are random, the aims are found once, and each draws its clicks.

The stages are those of `acting.respond`, and the random numbers are drawn in its order, so the clicks are the same.
"""

from typing import NamedTuple

import numpy as np

from agents.compiler.stages import call
from agents.engine.acting import Actor, last_click_in_task_units
from agents.kernels import Aim, copy_to, kernel

MOST_NUMBERS = 20_000_000  # that a block's aims may need


class Aims(NamedTuple):
    """Each trial's `Aim`."""

    start: np.ndarray  # (trial,)
    stimulus: np.ndarray  # (trial,), in pixels
    masses: np.ndarray  # every trial's, end to end
    edges: np.ndarray  # (trial + 1,): where each trial's begins in `masses`


def room_for_aims(n_trials: int, n_pixels: int) -> Aims:
    return Aims(
        start=np.empty(n_trials),
        stimulus=np.empty(n_trials),
        masses=np.empty(n_trials * n_pixels),
        edges=np.zeros(n_trials + 1, np.int64),
    )


@kernel
def find_aims(actor: Actor, stimuli: np.ndarray, aims: Aims) -> None:
    """Fill `aims` for a whole block."""
    stages = actor.stages
    for trial in range(len(stimuli)):
        evidence = call(stages.observe, stimuli[trial], trial == 0)
        call(stages.update, evidence, actor.rng)
        belief = call(stages.believe, 0, evidence, stages.buffer)
        aim = call(stages.aim, belief)
        aims.start[trial] = aim.start
        aims.stimulus[trial] = evidence.stimulus
        aims.edges[trial + 1] = aims.edges[trial] + len(aim.mass)
        copy_to(aims.masses[aims.edges[trial] : aims.edges[trial + 1]], aim.mass)
        actor.belief_start[0] = belief.start
        actor.belief_size[0] = len(belief.mass)


@kernel
def draw_clicks(actor: Actor, aims: Aims, clicks: np.ndarray) -> None:
    """Fill `clicks` with one subject's, in task units."""
    for trial in range(len(clicks)):
        aim = Aim(aims.start[trial], aims.masses[aims.edges[trial] : aims.edges[trial + 1]])
        actor.click[0] = call(actor.hand, aim, aims.stimulus[trial], actor.click[0], actor.rng)
        clicks[trial] = last_click_in_task_units(actor)
