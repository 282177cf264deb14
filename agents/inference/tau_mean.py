"""TauMean: one run-length, the expected one."""

from dataclasses import dataclass

from numpy.random import Generator

from agents.inference.base import Filter, Inference
from agents.inference.hypotheses import Grid, bayes_update, grid_filter, merge
from agents.kernels import Evidence, kernel
from cpenv import Task


@dataclass(frozen=True)
class TauMean(Inference):
    """Keeps only the expected run-length."""

    def start(self, task: Task, n_copies: int) -> Filter:
        return grid_filter(task, n_copies, 1, update)


@kernel
def update(grid: Grid, evidence: Evidence, rng: Generator) -> None:
    """tau' = (1 - Omega) (tau + 1), where Omega is the posterior probability of a change."""
    for copy in range(len(grid.n_rows)):
        bayes_update(grid, copy, evidence)
        if grid.n_rows[copy] == 2:
            stayed = grid.mass[copy, 0]
            changed = grid.mass[copy, 1]
            grid.run_length[copy, 0] *= stayed / (stayed + changed)
            merge(grid, copy, 1, 0)
