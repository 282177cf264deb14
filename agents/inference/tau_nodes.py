"""TauNodes: a fixed set of run-lengths that pass probability to each other."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.inference.base import Filter, Inference
from agents.inference.hypotheses import Grid, bayes_update, grid_filter, merge, window
from agents.kernels import Evidence, add_scaled, copy_to, kernel, scale
from agents.parameters import Nodes, parameter
from cpenv import Task


class Ladder(NamedTuple):
    nodes: np.ndarray  # the run-length of each


@dataclass(frozen=True)
class TauNodes(Inference):
    """Keeps a fixed set of run-lengths, the `nodes`.

    Args:
        nodes: Run-lengths in trials, from 0 up, which increase in steps of at least 1. They need not be whole.
            By default (0, 10).
    """

    nodes: Sequence[float] = parameter((0.0, 10.0), Nodes(1000, (0.0, 2.5, 5.0, 7.5, 10.0, 12.5), most=5))

    def start(self, task: Task, n_copies: int) -> Filter:
        return grid_filter(task, n_copies, len(self.nodes), update, Ladder(np.array(self.nodes)))


@kernel
def update(grid: Grid[Ladder], evidence: Evidence, rng: Generator) -> None:
    """Without a change, node i passes the share 1 / (l[i+1] - l[i]) on. Every change goes to node 0."""
    nodes = grid.setting.nodes
    for copy in range(len(grid.n_rows)):
        bayes_update(grid, copy, evidence)
        if grid.n_rows[copy] > 1:  # else it has just started, on its first node
            for node in range(len(nodes) - 2, -1, -1):
                _pass_on(grid, copy, node, min(1.0, 1 / (nodes[node + 1] - nodes[node])))
            merge(grid, copy, len(nodes), 0)
        grid.n_rows[copy] = len(nodes)
        copy_to(grid.run_length[copy, : len(nodes)], nodes)


@kernel
def _pass_on(grid: Grid, copy: int, node: int, share: float) -> None:
    """Move a share of a node's probability to the next node."""
    rows = grid.joint[copy]
    pixels = window(grid, copy)
    add_scaled(rows[node + 1, pixels], rows[node, pixels], share)
    scale(rows[node, pixels], 1 - share)
    grid.mass[copy, node + 1] += share * grid.mass[copy, node]
    grid.mass[copy, node] *= 1 - share
