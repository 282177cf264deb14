"""ToldState: the bound on what any agent can earn from its stimuli and rewards."""

from dataclasses import dataclass
from typing import Any

from agents.compiler.stages import Stage
from agents.inference.optimal import OptimalInference
from agents.inference.ruling_out import Listening, listener, rule_out
from agents.kernels import fill, kernel
from agents.kernels.geometry import Extent, nearest_pixel, onto
from agents.kernels.messages import Feedback
from agents.selection.base import Selector
from agents.selection.maximum import Max
from cpenv import Task


@dataclass(frozen=True)
class ToldState(OptimalInference):
    """Is told the state after each click. It is no entrant, but the bound on all that see their reward.

    A reward follows from the state and the click, so it knows all that they can. No click alters what it learns, so
    the greedy one is the best.
    """

    sees_reward = True
    sees_state = True
    implied_selector = Max()

    def check_selector(self, selector: Selector) -> None:
        if type(selector) is not Max:
            raise ValueError(f"ToldState is a bound only with Max, and takes no {type(selector).__name__}")

    def listener(self, memory: Any, task: Task) -> Stage:
        return listener(memory, task, hear)


@kernel
def hear(listening: Listening, feedback: Feedback) -> float:
    """Keep the state's own pixel."""
    extent = Extent(len(listening.positions), listening.payer.circular)
    position = (feedback.state - listening.positions[0]) / listening.pixel_size
    place_in_window = nearest_pixel(extent, onto(extent, position)) - listening.grid.start[0]
    possible = listening.possible
    fill(possible, 0.0)
    if 0 <= place_in_window < len(possible):
        possible[place_in_window] = 1.0
    return rule_out(listening.grid, possible)
