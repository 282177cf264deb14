"""The two bridges to plain Stable-Baselines3: environments going in, and models coming out."""

from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from agents.base import Agent, as_block, as_number
from cpenv import Task
from cpenv.envs.rules import Units
from cpenv.utils.extras import require


def to_sb3(env: Any) -> Any:
    """Adapt `env`, from `gymnasium.make_vec` and wrapped or not, to SB3's `VecEnv`."""
    require("rl", "agents.to_sb3")
    from agents.learned.vec_env import SB3VecEnv

    return SB3VecEnv(env)


class BatchAgent(Agent):
    """A deterministic policy that steps any number of blocks at once."""

    stochastic = False
    _memory: Any = None

    def _step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        """Map stimuli (n, 1) to clicks (n, 1). `memory` is None on the first trial."""
        raise NotImplementedError

    def reset(self, seed: int | None = None) -> None:
        self._memory = self._predicting = None

    def act(self, observation: ArrayLike) -> np.ndarray:
        stimulus = np.full((1, 1), as_number(observation, "an observation"), np.float32)
        clicks, self._memory = self._step(stimulus, self._memory)
        return clicks[0].astype(np.float32)

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        longest = max(map(len, stimuli))
        padded = np.stack([np.pad(as_block(block), (0, longest - len(block)), "edge") for block in stimuli])
        clicks, memory = np.empty(padded.shape, np.float32), None
        for trial in range(longest):
            clicks[:, trial, None], memory = self._step(padded[:, trial, None].astype(np.float32), memory)
        return [row[: len(block)] for row, block in zip(clicks, stimuli, strict=True)]


class SB3Agent(BatchAgent):
    """A user's SB3 `model`, trained on a plain environment of the `task`, and called `name` in tables.

    It takes its most likely action, and carries the state of a recurrent policy.
    """

    def __init__(self, model: Any, task: Task, name: str | None = None) -> None:
        super().__init__(task)
        spaces = (model.observation_space, model.action_space)
        for normalized in (False, True):
            self._units = Units(task, normalized)
            if spaces == (self._units.observation_space(), self._units.action_space()):
                break
        else:
            raise ValueError(f"this model's spaces, {spaces}, are not those of a plain environment of the task")
        # A snapshot, cut loose from the last gradient step, whose graph would make it impossible to copy.
        self._policy = cloudpickle.loads(cloudpickle.dumps(model.policy))
        self._name = name or f"SB3 {type(model).__name__}"

    def __str__(self) -> str:
        return self._name

    def _step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        actions, memory = self._policy.predict(self._units.observe(stimuli), memory, deterministic=True)
        return self._units.click(actions), memory
