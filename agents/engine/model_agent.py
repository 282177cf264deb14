"""A model at work."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from agents.base import Agent, as_block, as_number
from agents.compiler.backends import bind
from agents.engine.acting import Actor, respond
from agents.engine.model import Model
from agents.inference.base import MAX_MEMORY_CELLS, Inference
from agents.inference.mixture import Mixture
from agents.selection.base import Selector
from agents.selection.maximum import Max
from agents.selection.repeat import Repeat
from cpenv import Task
from cpenv.utils.limits import whole

# An environment and an agent given the same seed must not draw the same numbers.
_AGENT_STREAM = (0xA6E27,)


class ModelAgent(Agent):
    """A Bayesian model or a heuristic, at work.

    Args:
        task: What the agent believes, which need not be what the environment does.
        inference: How it turns stimuli into a belief.
        selector: How it turns a belief into a click. The default is `Max`.
        repeat: An optional stage that may make the last click again instead.

    >>> import agents, cpenv
    >>> agent = ModelAgent(cpenv.helicopter(), agents.OptimalInference())
    >>> agent.respond([100, 110]).tolist(), int(agent.belief.argmax())
    ([100.0, 105.0], 105)
    """

    def __init__(
        self, task: Task, inference: Inference, selector: Selector | None = None, repeat: Repeat | None = None
    ) -> None:
        super().__init__(task)
        self.model = Model(inference, Max() if selector is None else selector, repeat)
        self.stochastic = self.model.stochastic
        screen, self._rng = task.screen, np.random.default_rng()
        self._actor = Actor(
            stages=self.model.start(task),
            hand=self.model.selector.hand(screen),
            rng=self._rng,
            low=float(screen.low),
            pixel_size=float(screen.pixel_size),
            click=np.full(1, np.nan),
            belief_span=np.zeros(2, np.int64),
        )
        self._stimulus = np.zeros(1)
        self._compiled: Any = None

    def __str__(self) -> str:
        return str(self.model)

    def reset(self, seed: int | None = None) -> None:
        self._actor.click[0] = np.nan
        if seed is not None:
            # Set in place, because compiled code holds a pointer to this generator.
            seeded = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=_AGENT_STREAM))
            self._rng.bit_generator.state = seeded.state

    def act(self, observation: ArrayLike) -> np.ndarray:
        self._stimulus[0] = as_number(observation, "an observation")
        return self._run(self._stimulus)

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        block = as_block(stimulus)
        self.reset(seed)
        return self._run(block)

    @property
    def belief(self) -> np.ndarray:
        """The probability of each pixel after the last stimulus, or before the first the prior."""
        if np.isnan(self._actor.click[0]):
            return self.task.prior
        belief = np.zeros(self.task.screen.n_pixels)
        start, size = self._actor.belief_span
        belief[start : start + size] = self._actor.stages.buffer[:size]
        return belief

    def beliefs(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        """`belief` after each stimulus of a block: (n_trials, n_pixels). Several blocks give a leading axis too."""
        shape = (*np.shape(stimulus), self.task.screen.n_pixels)
        whole("trials * pixels", math.prod(shape), 0, MAX_MEMORY_CELLS)
        beliefs, blocks = np.zeros(shape), np.asarray(stimulus)
        for number, (block, rows) in enumerate(
            zip(blocks, beliefs, strict=True) if blocks.ndim == 2 else [(blocks, beliefs)]
        ):
            self.reset(None if number else seed)
            for trial, x in enumerate(as_block(block)[:, None]):
                self._run(x)
                start, size = self._actor.belief_span
                rows[trial, start : start + size] = self._actor.stages.buffer[:size]
        return beliefs

    @property
    def belief_by_task(self) -> np.ndarray:
        """After the last stimulus, the probability of each task of a mix, or of each of a `HazardLearner`'s hazards."""
        memory = self._actor.stages.update.tables
        return memory.weights.copy() if isinstance(memory, Mixture) else np.ones(1)

    @property
    def belief_by_run_length(self) -> dict[float, np.ndarray]:
        """`belief`, split by the run-lengths that the model holds. Empty for a heuristic, or before a stimulus."""
        memory = self._actor.stages.update.tables
        if np.isnan(self._actor.click[0]) or not hasattr(memory, "by_run_length"):
            return {}
        return dict(sorted(memory.by_run_length().items()))

    def _run(self, stimuli: np.ndarray) -> np.ndarray:
        self.task.check_stimuli(stimuli)
        if self._compiled is None:
            self._compiled = bind(respond, self._actor)
        clicks = np.empty(len(stimuli), np.float32)
        self._compiled(stimuli, clicks)
        return clicks

    def _predict_seeds(self) -> np.random.Generator:
        return np.random.default_rng(self._rng.integers(2**63))

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_compiled": None}
