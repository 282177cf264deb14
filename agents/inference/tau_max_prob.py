"""TauMaxProb: the most probable run-lengths."""

from dataclasses import dataclass
from typing import NamedTuple

from numpy.random import Generator

from agents.inference.base import Filter, Inference
from agents.inference.hypotheses import Grid, bayes_update, drop, drop_below, grid_filter
from agents.kernels import Evidence, kernel
from agents.parameters import Whole, parameter
from cpenv import Task

SLOTS = Whole(1000, candidates=(1, 2, 3, 4, 5))


class Slots(NamedTuple):
    n_slots: int


@dataclass(frozen=True)
class TauMaxProb(Inference):
    """Keeps the `n_slots` most probable run-lengths.

    Args:
        n_slots: How many run-lengths it remembers, each with a belief about the state. From 1 to 1,000; by default 2.
    """

    n_slots: int = parameter(2, SLOTS)

    def start(self, task: Task, n_copies: int) -> Filter:
        return grid_filter(task, n_copies, self.n_slots, update, Slots(self.n_slots))


@kernel
def update(grid: Grid[Slots], evidence: Evidence, rng: Generator) -> None:
    """With one run-length too many, forget argmin p(tau)."""
    n_slots = grid.setting.n_slots
    for copy in range(len(grid.n_rows)):
        bayes_update(grid, copy, evidence)
        drop_below(grid, copy, 0.0)
        if grid.n_rows[copy] > n_slots:
            least = 0
            for row in range(1, n_slots + 1):
                if grid.mass[copy, row] < grid.mass[copy, least]:
                    least = row
            drop(grid, copy, least)
