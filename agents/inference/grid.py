"""The bookkeeping of a grid: rows that are zero outside a window of pixels, which follows the stimulus."""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from agents.inference.base import check_memory
from agents.inference.dynamics import Dynamics, dynamics
from agents.kernels import LINE, Evidence, add_scaled, aligned_zeros, copy_to, fill, kernel, total
from agents.kernels.sensing import window_size
from cpenv import Task

Setting = TypeVar("Setting")


class Grid(NamedTuple, Generic[Setting]):
    """Rows are zero outside the last stimulus's window, and so are the rows not in use.

    They are not normalised: `mass` holds each row's sum, and the next update divides by the total.
    """

    joint: np.ndarray  # (copy, row, pixel)
    mass: np.ndarray  # (copy, row)
    run_length: np.ndarray  # (copy, row)
    n_rows: np.ndarray  # (copy,)
    start: np.ndarray  # (copy,): where the window begins
    changed: np.ndarray  # (copy,): the mass that the last update gave to a change
    explained: np.ndarray  # (copy,): all of its mass, which is the stimulus's probability up to g's constant
    leaving: np.ndarray  # scratch, a window long
    shares: np.ndarray  # scratch, one for each row
    dynamics: Dynamics
    setting: Setting  # the model's own parameters

    def summary(self) -> tuple[np.ndarray, float, float]:
        """Over all copies: the belief, the probability of a change, and the expected run-length."""
        n_rows, whole = self.n_rows.max(), self.mass.sum(axis=1)
        belief = (self.joint[:, :n_rows].sum(axis=1) / whole[:, None]).mean(axis=0)[: len(self.dynamics.inverse_totals)]
        change = np.divide(self.changed, self.explained, out=np.ones(len(whole)), where=self.explained > 0)
        return belief, change.mean(), ((self.mass * self.run_length).sum(axis=1) / whole).mean()

    def by_run_length(self) -> dict[float, np.ndarray]:
        rows, joint = range(self.n_rows[0]), self.joint[0, :, : len(self.dynamics.inverse_totals)]
        return {float(self.run_length[0, row]): joint[row] / self.mass[0].sum() for row in rows}


def empty_grid(task: Task, n_copies: int, n_rows: int, setting: Setting) -> Grid[Setting]:
    shape = (n_copies, n_rows + 1)  # an update adds a row before the model removes one
    check_memory(shape[0] * shape[1] * task.screen.n_pixels)
    return Grid(
        joint=aligned_zeros(*shape, math.ceil(task.screen.n_pixels / LINE) * LINE),
        mass=np.zeros(shape),
        run_length=np.zeros(shape),
        n_rows=np.zeros(n_copies, np.int64),
        start=np.zeros(n_copies, np.int64),
        changed=np.zeros(n_copies),
        explained=np.zeros(n_copies),
        leaving=aligned_zeros(window_size(task)),
        shares=np.zeros(shape[1]),
        dynamics=dynamics(task),
        setting=setting,
    )


@kernel
def window(grid: Grid, copy: int) -> slice:
    return slice(grid.start[copy], grid.start[copy] + len(grid.leaving))


@kernel
def move_window(grid: Grid, copy: int, new: int) -> None:
    """Clear the pixels that the window leaves."""
    old, size = grid.start[copy], len(grid.leaving)
    begin, end = (old, min(new, old + size)) if old < new else (max(new + size, old), old + size)
    for row in range(grid.n_rows[copy]):
        fill(grid.joint[copy, row, begin:end], 0.0)
    grid.start[copy] = new


@kernel
def add_row(grid: Grid, copy: int) -> int:
    """Open a last row, at run-length 0, and return its number."""
    row = grid.n_rows[copy]
    grid.n_rows[copy], grid.run_length[copy, row] = row + 1, 0
    return row


@kernel
def drop(grid: Grid, copy: int, row: int) -> None:
    """Forget a row. The last row takes its place."""
    last, rows, pixels = grid.n_rows[copy] - 1, grid.joint[copy], window(grid, copy)
    if row != last:
        copy_to(rows[row, pixels], rows[last, pixels])
        grid.mass[copy, row], grid.run_length[copy, row] = grid.mass[copy, last], grid.run_length[copy, last]
    fill(rows[last, pixels], 0.0)
    grid.mass[copy, last], grid.n_rows[copy] = 0.0, last


@kernel
def drop_below(grid: Grid, copy: int, share: float) -> None:
    """Forget every row that holds no more than `share` of the probability."""
    least = share * total(grid.mass[copy, : grid.n_rows[copy]])
    for row in range(grid.n_rows[copy] - 1, -1, -1):
        if grid.mass[copy, row] <= least:
            drop(grid, copy, row)


@kernel
def merge(grid: Grid, copy: int, row: int, into: int) -> None:
    """Add a row to an earlier one, and forget it."""
    rows, pixels = grid.joint[copy], window(grid, copy)
    add_scaled(rows[into, pixels], rows[row, pixels], 1.0)
    grid.mass[copy, into] += grid.mass[copy, row]
    drop(grid, copy, row)


@kernel
def clone(grid: Grid, source: int, target: int) -> None:
    """Unused rows are zero, so copying them clears the target's."""
    pixels = window(grid, source)
    for row in range(max(grid.n_rows[source], grid.n_rows[target])):
        copy_to(grid.joint[target, row, pixels], grid.joint[source, row, pixels])
        grid.mass[target, row], grid.run_length[target, row] = grid.mass[source, row], grid.run_length[source, row]
    grid.n_rows[target] = grid.n_rows[source]


@kernel
def sum_rows(grid: Grid, copy: int, shares: np.ndarray, out: np.ndarray) -> None:
    """out = sum over rows of share * row, on the window. Storing is the slow part, so add three rows at a time."""
    n_rows, rows, pixels = grid.n_rows[copy], grid.joint[copy], window(grid, copy)
    first, share = rows[0, pixels], shares[0]
    for i in range(len(out)):
        out[i] = share * first[i]
    n_single = (n_rows - 1) % 3
    for row in range(1, 1 + n_single):
        add_scaled(out, rows[row, pixels], shares[row])
    for row in range(1 + n_single, n_rows, 3):
        a, b, c = rows[row, pixels], rows[row + 1, pixels], rows[row + 2, pixels]
        share_a, share_b, share_c = shares[row], shares[row + 1], shares[row + 2]
        for i in range(len(out)):
            out[i] += share_a * a[i] + share_b * b[i] + share_c * c[i]


@kernel
def weigh(values: np.ndarray, weights: np.ndarray, factor: float) -> float:
    """Multiply in place, and return the new sum."""
    result = 0.0
    for i in range(len(values)):
        values[i] *= weights[i] * factor
        result += values[i]
    return result


@kernel
def restart(grid: Grid, copy: int, evidence: Evidence) -> None:
    """Begin from the likelihood, at run-length 0: on a first trial, or if the belief rules the stimulus out."""
    for row in range(grid.n_rows[copy]):
        fill(grid.joint[copy, row, window(grid, copy)], 0.0)
        grid.mass[copy, row] = 0.0
    grid.start[copy], grid.n_rows[copy], grid.run_length[copy, 0] = evidence.start, 1, 0
    copy_to(grid.joint[copy, 0, window(grid, copy)], evidence.likelihood)
    grid.mass[copy, 0], grid.explained[copy] = total(evidence.likelihood), 0.0
