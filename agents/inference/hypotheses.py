"""A posterior p(s, tau) as a few rows, each the joint probability of the pixels and one run-length.

Every grid model is `bayes_update` followed by its own way of keeping the rows few.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from agents.compiler.stages import call
from agents.inference.base import Filter
from agents.inference.dynamics import hazard_at
from agents.inference.grid import (
    Grid,
    add_row,
    clone,
    drop,
    drop_below,
    empty_grid,
    merge,
    move_window,
    restart,
    sum_rows,
    weigh,
    window,
)
from agents.kernels import Belief, Evidence, fill, kernel, reciprocal, total
from cpenv import Task

__all__ = ["Grid", "bayes_update", "clone", "drop", "drop_below", "grid_filter", "marginal", "merge", "window"]

RULED_OUT = 1e-290  # the reciprocal of a smaller mass could overflow


def grid_filter(task: Task, n_copies: int, n_rows: int, update: Callable, setting: Any = 0) -> Filter:
    """A filter that keeps up to `n_rows` run-lengths. Its kernel `update` finds `setting` as `grid.setting`."""
    return Filter(empty_grid(task, n_copies, n_rows, setting), update, marginal, clone)


@kernel
def bayes_update(grid: Grid, copy: int, evidence: Evidence) -> None:
    """Apply the paper's update equation. The change-point row, tau = 0, is added last."""
    if not evidence.first:
        _predict(grid, copy, evidence.start)
        if _condition(grid, copy, evidence.likelihood) >= RULED_OUT:
            return
    restart(grid, copy, evidence)


@kernel
def _predict(grid: Grid, copy: int, start: int) -> None:
    """The prior of the next trial, on the window that begins at `start`.

    p'(s, tau + 1) = (1 - q(tau)) p(s, tau)
    p'(s, 0)       = sum over r of a(s | r) sum over tau of q(tau) p(r, tau)

    Each row's factor is left in `grid.shares`, so that `_condition` passes over the pixels only once.
    """
    n_rows, old, leaving, shares = grid.n_rows[copy], grid.start[copy], grid.leaving, grid.shares
    normaliser = reciprocal(total(grid.mass[copy, :n_rows]))
    for row in range(n_rows):
        shares[row] = hazard_at(grid.dynamics.hazard, grid.run_length[copy, row])
    sum_rows(grid, copy, shares, leaving)
    weigh(leaving, grid.dynamics.inverse_totals[old : old + len(leaving)], normaliser)
    for row in range(n_rows):
        shares[row] = (1 - shares[row]) * normaliser
        grid.run_length[copy, row] += 1
    move_window(grid, copy, start)
    changed = add_row(grid, copy)
    call(grid.dynamics.convolve, leaving, start - old, grid.joint[copy, changed, window(grid, copy)])
    shares[changed] = 1.0


@kernel
def _condition(grid: Grid, copy: int, likelihood: np.ndarray) -> float:
    """p(s, tau) = g(x | s) p'(s, tau). Returns their sum: the probability of x, up to g's constant."""
    mass = grid.mass[copy, : grid.n_rows[copy]]
    for row in range(len(mass)):
        mass[row] = weigh(grid.joint[copy, row, window(grid, copy)], likelihood, grid.shares[row])
    grid.changed[copy], grid.explained[copy] = mass[len(mass) - 1], total(mass)
    return grid.explained[copy]


@kernel
def marginal(grid: Grid, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    """p(s) = sum over tau of p(s, tau)."""
    n_rows, mass = grid.n_rows[copy], buffer[: len(grid.leaving)]
    fill(grid.shares[:n_rows], reciprocal(total(grid.mass[copy, :n_rows])))
    sum_rows(grid, copy, grid.shares, mass)
    return Belief(grid.start[copy], mass, evidence.stimulus)
