"""Choose a cheap baseline's parameters by the reward that they earn in a task."""

import functools
import heapq
import itertools
from typing import Any

import numpy as np

from agents.engine.model_agent import ModelAgent
from agents.inference.cusum import Cusum, TunedAverage
from cpenv import Task
from cpenv.tasks.mix import usual_episode_length

# The values that are tried, in every combination.
_GRIDS: dict[type, dict[str, tuple[float, ...]]] = {
    Cusum: {
        "allowance": (0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5),
        "threshold": (0.125, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 13, 20),
    },
    TunedAverage: {
        "span": (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 64, 80, 100, 200, 1000)
    },
}
# Every combination plays the first few trials, and the best of them play all.
_N_FIRST_TRIALS = 10_000
_N_FINALISTS = 12
_N_TRIALS = 100_000
_TUNING_STREAM = 0x70E  # no benchmark's seed reaches it


def best_values(part: Any, task: Task, given: dict[str, Any]) -> dict[str, float]:
    """The parameters that earn most, beside those that are `given`. Empty for a part that is not tuned."""
    if part not in _GRIDS:
        return {}
    return _search(part, task, tuple(given.items()))


@functools.lru_cache(maxsize=256)
def _search(part: type, task: Task, given: tuple[tuple[str, Any], ...]) -> dict[str, float]:
    grid = _GRIDS[part] | {name: (value,) for name, value in given}
    episode_trials = usual_episode_length(task)
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=(_TUNING_STREAM,)))
    signals = task.sample_many(_N_TRIALS // episode_trials, episode_trials, rng)

    def reward(values: dict[str, float], n_trials: int) -> float:
        agent = ModelAgent(task, part(**values))
        played = slice(n_trials // episode_trials)
        clicks = [agent.respond(stimulus) for stimulus in signals.stimulus[played]]
        return float(task.score(clicks, signals.state[played]).mean())

    combinations = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    finalists = heapq.nlargest(_N_FINALISTS, combinations, key=lambda values: reward(values, _N_FIRST_TRIALS))
    return max(finalists, key=lambda values: reward(values, _N_TRIALS))
