"""FeedbackFilter: the exact posterior of an agent that sees its rewards."""

from dataclasses import dataclass
from typing import Any

from agents.compiler.stages import Stage
from agents.inference.grid import window
from agents.inference.optimal import OptimalInference
from agents.inference.ruling_out import Listening, listener, rule_out
from agents.kernels import kernel
from agents.kernels.messages import Feedback
from agents.kernels.paying import reward_for
from cpenv import Task


@dataclass(frozen=True)
class FeedbackFilter(OptimalInference):
    """The exact Bayesian filter, which also sees the reward of each click.

    With `Max` it is the ceiling of the agents that see their reward. A click is also a question about the state, so
    that greedy choice is not provably the best: `ToldState` is the bound.
    """

    sees_reward = True

    def listener(self, memory: Any, task: Task) -> Stage:
        return listener(memory, task, hear)


@kernel
def hear(listening: Listening, feedback: Feedback) -> float:
    """Keep the states that would have paid this reward for this click."""
    possible = listening.possible
    states = listening.positions[window(listening.grid, 0)]
    for i in range(len(possible)):
        would_pay = reward_for(listening.payer, feedback.click, states[i])
        possible[i] = 1.0 if would_pay == feedback.reward else 0.0
    return rule_out(listening.grid, possible)
