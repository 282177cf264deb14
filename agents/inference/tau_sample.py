"""TauSample: run-lengths pruned at random."""

from dataclasses import dataclass

from numpy.random import Generator

from agents.inference.base import Filter, Inference
from agents.inference.hypotheses import Grid, bayes_update, drop, drop_below, grid_filter
from agents.inference.tau_max_prob import SLOTS, Slots
from agents.kernels import Evidence, kernel, total
from agents.parameters import parameter
from cpenv import Task


@dataclass(frozen=True)
class TauSample(Inference):
    """Keeps `n_slots` run-lengths, and tends to forget the less probable ones.

    Args:
        n_slots: How many run-lengths it remembers, each with a belief about the state. From 1 to 1,000; by default 1.
    """

    stochastic = True
    n_slots: int = parameter(1, SLOTS)

    def start(self, task: Task, n_copies: int) -> Filter:
        return grid_filter(task, n_copies, self.n_slots, update, Slots(self.n_slots))


@kernel
def update(grid: Grid[Slots], evidence: Evidence, rng: Generator) -> None:
    """With one run-length too many, forget tau with probability (1 - p(tau)) / n_slots."""
    n_slots = grid.setting.n_slots
    for copy in range(len(grid.n_rows)):
        bayes_update(grid, copy, evidence)
        drop_below(grid, copy, 0.0)
        if grid.n_rows[copy] > n_slots:
            mass = grid.mass[copy]
            whole = total(mass)
            remaining = rng.random() * n_slots  # the sum of 1 - p(tau) over the rows is n_slots
            row = 0
            while row < n_slots and remaining >= 1 - mass[row] / whole:
                remaining -= 1 - mass[row] / whole
                row += 1
            drop(grid, copy, row)
