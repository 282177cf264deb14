"""What a model knows of how the state moves: the hazard q(tau) and the jump a(to | from)."""

from typing import NamedTuple

import numpy as np

from agents.compiler.stages import Stage
from agents.inference.convolution import convolution
from agents.kernels import kernel
from cpenv import Task


class Dynamics(NamedTuple):
    hazard: np.ndarray
    inverse_totals: np.ndarray  # a(to | from) = w(to - from) * inverse_totals[from]
    convolve: Stage  # with the weight w


def dynamics(task: Task) -> Dynamics:
    return Dynamics(task.hazard_table.astype(float), 1 / task.jump_table.totals, convolution(task))


@kernel
def hazard_at(table: np.ndarray, run_length: float) -> float:
    """q(tau). Between whole run-lengths its logit is linear, which is exact for a sigmoid."""
    if run_length >= len(table) - 1:
        return table[len(table) - 1]
    whole = int(run_length)
    below, above, share = table[whole], table[whole + 1], run_length - whole
    if share == 0:
        return below
    if min(below, above) == 0 or max(below, above) == 1:
        return below + share * (above - below)
    odds = (below / (1 - below)) ** (1 - share) * (above / (1 - above)) ** share
    return odds / (1 + odds)
