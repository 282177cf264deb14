"""The compiled loop of a model that is told each click's reward."""

from typing import NamedTuple

import numpy as np

from agents.compiler.stages import Stage, call
from agents.engine.acting import Actor, respond
from agents.kernels import Evidence, kernel
from agents.kernels.messages import Feedback
from agents.kernels.paying import Payer, reward_for


class Hearer(NamedTuple):
    actor: Actor
    hear: Stage


class Game(NamedTuple):
    hearer: Hearer
    payer: Payer  # by the true task
    reveals_state: bool  # only to the bound


@kernel
def respond_and_hear(game: Game, stimuli: np.ndarray, states: np.ndarray, clicks: np.ndarray) -> None:
    """`acting.respond`, with feedback after each click."""
    for trial in range(len(stimuli)):
        respond(game.hearer.actor, stimuli[trial : trial + 1], clicks[trial : trial + 1])
        click = np.float64(clicks[trial])  # as it was rounded, since that is the one that is scored
        reward = reward_for(game.payer, click, states[trial])
        told_state = states[trial] if game.reveals_state else np.nan
        call(game.hearer.hear, Feedback(click, reward, told_state))


@kernel
def hear_and_believe(hearer: Hearer, click: float, reward: float, state: float) -> None:
    """Take in one feedback, and leave the new belief with the actor."""
    actor = hearer.actor
    call(hearer.hear, Feedback(click, reward, state))
    no_stimulus = Evidence(0.0, 0, actor.stages.buffer, False)
    belief = call(actor.stages.believe, 0, no_stimulus, actor.stages.buffer)
    actor.belief_start[0] = belief.start
    actor.belief_size[0] = len(belief.mass)
