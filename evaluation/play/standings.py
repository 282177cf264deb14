"""A player's score among the agents', on the same snowballs."""

from collections.abc import Sequence

import numpy as np

from agents import make
from evaluation.play.protocol import GameRun
from evaluation.tables.tracks import OPTIMAL

_RIVALS = {
    OPTIMAL: "the ideal observer",
    "ParticleFilter+NoisyMax": "the paper's best model of people",
    "DeltaRule": "moves halfway to each snowball",
    "Follow": "clicks on each snowball",
    "Random": "clicks anywhere",
}


def rival_points(runs: list[GameRun], seed: int) -> dict[str, float]:
    """Each agent's total, under the name that the standings show."""
    points_of = {}
    for spec, description in _RIVALS.items():
        responses = [make(spec, run.task).respond(run.signal.stimulus, seed) for run in runs]
        points_of[f"{spec}: {description}"] = _total(runs, responses)
    return points_of


def standings(runs: list[GameRun], responses: list[list[float]], rivals: dict[str, float]) -> str:
    """A line for the player and for each rival, the best first."""
    points_of = {"YOU": _total(runs, responses), **rivals}
    n_trials = sum(len(run.signal) for run in runs if run.is_scored)
    lines = [f"Points on these {n_trials:,} snowballs:"]
    for name in sorted(points_of, key=lambda name: points_of[name], reverse=True):
        lines.append(f"{points_of[name]:g}\t{name}")
    return "\n".join(lines)


def _total(runs: list[GameRun], responses: Sequence[list[float] | np.ndarray]) -> float:
    total = 0.0
    for run, run_responses in zip(runs, responses, strict=True):
        if run.is_scored:
            total += run.points(run_responses)
    return float(total)
