"""Policies that step many blocks at once, in any framework."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.base import Agent, as_array, as_block, as_number


class BatchAgent(Agent):
    """A policy for the `task` in PyTorch, JAX or NumPy. Write `step`; the rest follows.

    It is taken as deterministic. If it is not, set `stochastic = True`, and draw from `self.rng`.

    >>> import cpenv
    >>> class Halfway(BatchAgent):
    ...     def step(self, stimuli, memory):
    ...         clicks = stimuli if memory is None else (stimuli + memory) / 2
    ...         return clicks, clicks
    >>> Halfway(cpenv.snowball("HD")).respond([100, 110]).tolist()
    [100.0, 105.0]
    """

    stochastic = False
    rng: np.random.Generator
    _memory: Any = None

    def step(self, stimuli: np.ndarray, memory: Any) -> tuple[Any, Any]:
        """Map float32 stimuli (n, 1) to clicks (n, 1), both in task units, and the memory for the next trial.

        Each row is a block of its own. `memory` is None on the first trial.
        """
        raise NotImplementedError(f"{type(self).__name__} needs a method step(self, stimuli, memory)")

    def reset(self, seed: int | None = None) -> None:
        self._memory = None
        if seed is not None or not hasattr(self, "rng"):
            self.rng = _generator([seed])

    def act(self, observation: ArrayLike) -> np.ndarray:
        if not hasattr(self, "rng"):
            self.reset()
        stimulus = np.full((1, 1), as_number(observation, "an observation"), np.float32)
        clicks, self._memory = self._checked_step(stimulus, self._memory)
        return clicks

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        longest, self.rng = max(map(len, stimuli)), _generator(seeds)
        padded = np.stack([np.pad(as_block(block), (0, longest - len(block)), "edge") for block in stimuli])
        clicks = self._respond_to_batch(padded.astype(np.float32))
        return [row[: len(block)] for row, block in zip(clicks, stimuli, strict=True)]

    def _respond_to_batch(self, stimuli: np.ndarray) -> np.ndarray:
        clicks, memory = np.empty_like(stimuli), None
        for trial in range(stimuli.shape[1]):
            clicks[:, trial], memory = self._checked_step(stimuli[:, trial, None].copy(), memory)
        return clicks

    def _checked_step(self, stimuli: np.ndarray, memory: Any) -> tuple[np.ndarray, Any]:
        returned, n = self.step(stimuli, memory), len(stimuli)
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise ValueError(f"{self}'s step must return a pair: the clicks and the memory")
        clicks = as_array(returned[0])
        if clicks.shape not in ((n,), (n, 1)) or not np.isfinite(clicks).all():
            raise ValueError(f"{self}'s step must return finite clicks of shape ({n}, 1), not {clicks!r:.200}")
        return clicks.astype(np.float32).ravel(), returned[1]


def _generator(seeds: Sequence[int | None]) -> np.random.Generator:
    """A stream of its own, since an environment may have been given the same seed."""
    entropy: Any = None if None in seeds else list(seeds)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(0xBA7C4,)))
