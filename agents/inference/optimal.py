"""OptimalInference: the exact posterior over state and run-length."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from agents.inference.base import Filter, Inference
from agents.inference.hypotheses import Grid, bayes_update, drop_below, grid_filter, merge
from agents.inference.mixture import mixture_filter
from agents.kernels import Evidence, kernel, sensing
from cpenv import TableHazard, Task, TaskMix

_NEGLIGIBLE = 1e-15
# Up to this many rows, none that has any mass is cut: an outlier can revive a very unlikely one.
_FEW_ROWS = 16
_MOST_DETAILED_ROWS = 2000


@dataclass(frozen=True)
class OptimalInference(Inference):
    """The exact Bayesian filter, for any hazard. On a mix it infers the task as well."""

    def refusal(self, task: Task) -> str | None:
        return None

    def sensor(self, task: Task) -> Any:
        return sensing.ruler(task.screen) if isinstance(task, TaskMix) else super().sensor(task)

    def observer(self, task: Task) -> Callable:
        return sensing.observe_position if isinstance(task, TaskMix) else super().observer(task)

    def start(self, task: Task, n_copies: int) -> Filter:
        if isinstance(task, TaskMix):
            return mixture_filter(task, lambda member: self.start(member, 1))
        return grid_filter(task, n_copies, len(task.hazard_table), update)

    def in_detail(self, task: Task, n_trials: int) -> tuple[Inference, Task]:
        if isinstance(task, TaskMix):
            return self, TaskMix([_with_longer_table(member, n_trials) for member in task.tasks], task.weights)
        return self, _with_longer_table(task, n_trials)


def _with_longer_table(task: Task, n_trials: int) -> Task:
    """The same hazard, written out so far that no run-lengths are merged."""
    padding = max(min(n_trials, _MOST_DETAILED_ROWS) - len(task.hazard_table), 0)
    hazards = np.pad(task.hazard_table, (0, padding), "edge")
    return replace(task, hazard=TableHazard(hazards.tolist()))


@kernel
def update(grid: Grid, evidence: Evidence, rng: Generator) -> None:
    for copy in range(len(grid.n_rows)):
        bayes_update(grid, copy, evidence)
        _merge_equal_hazards(grid, copy)
        drop_below(grid, copy, _NEGLIGIBLE if grid.n_rows[copy] > _FEW_ROWS else 0.0)


@kernel
def _merge_equal_hazards(grid: Grid, copy: int) -> None:
    """Run-lengths at or past the end of the hazard's table have one future, so one row serves them."""
    later = -1
    for row in range(grid.n_rows[copy] - 1, -1, -1):
        if grid.run_length[copy, row] >= len(grid.dynamics.hazard) - 1:
            if later >= 0:
                merge(grid, copy, later, row)
            later = row
