"""What every agent offers."""

import copy
import functools
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from cpenv import Task, TaskMix
from cpenv.utils.limits import MAX_TRIALS, whole


class Agent(ABC):
    """Sees stimuli and clicks, in the units of the `task` that it believes in. Write `reset` and `act`.

    >>> import cpenv
    >>> class Middle(Agent):
    ...     def reset(self, seed=None): ...
    ...     def act(self, observation):
    ...         return np.float32([self.task.screen.width / 2])
    >>> Middle(cpenv.snowball("HD")).respond([10, 20]).tolist()
    [150.0, 150.0]
    """

    stochastic = True  # if False, the benchmark runs one subject and knows the others
    _predicting: Any = None
    _last_seed = 0

    def __init_subclass__(cls) -> None:
        """A subclass's `reset` need not know that `predict` has a memory and a seed."""
        if own := vars(cls).get("reset"):

            @functools.wraps(own)
            def reset(self: Agent, *arguments: Any, **keywords: Any) -> Any:
                seed = next(iter([*arguments, keywords.get("seed")]))
                self._predicting, self._last_seed = None, self._last_seed if seed is None else seed
                return own(self, *arguments, **keywords)

            cls.reset = reset  # type: ignore[method-assign]

    def __init__(self, task: Task) -> None:
        check_task(task)
        self.task = task

    def __str__(self) -> str:
        """The agent's name in tables."""
        return type(self).__name__

    @abstractmethod
    def reset(self, seed: int | None = None) -> None:
        """Forget the past, for a new block."""

    @abstractmethod
    def act(self, observation: ArrayLike) -> np.ndarray:
        """See one stimulus, and return the click as a float32 array of shape (1,)."""

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        """The clicks for a whole block: `reset(seed)`, then `act` on each stimulus."""
        observations = as_block(stimulus).astype(np.float32)[:, None]
        self.reset(seed)
        return np.array([as_number(self.act(row), "a click") for row in observations], np.float32)

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        """`respond` to several blocks. Agents that gain from a batch override this."""
        return [self.respond(stimulus, seed) for stimulus, seed in zip(stimuli, seeds, strict=True)]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[np.ndarray, Any]:
        """Stable-Baselines3's interface, for one environment in task units or a batch of them.

        Given neither `state` nor `episode_start`, it goes on from its last call, until `reset(seed)`.
        `deterministic`
        is ignored: a model's randomness is part of the model.
        """
        rows = np.asarray(observation).reshape(-1, 1)
        if state is None and episode_start is None:
            state = self._predicting
        if state is None or len(state[0]) != len(rows):
            self._predicting = None
            members = [duplicate(self) for _ in rows]
            state, episode_start = (members, self._predict_seeds()), np.ones(len(rows), bool)
        members, seeds = self._predicting = state
        for index in np.flatnonzero(False if episode_start is None else episode_start):
            members[index].reset(int(seeds.integers(2**63)))
        clicks = [as_number(member.act(row), "a click") for member, row in zip(members, rows, strict=True)]
        return np.array(clicks, np.float32).reshape(np.shape(observation)), state

    def _predict_seeds(self) -> np.random.Generator:
        return np.random.default_rng(self._last_seed)


class UsersAgent(Agent):
    """Any object with `reset` and `act`, given the rest of the interface."""

    def __init__(self, task: Task, agent: Any) -> None:
        super().__init__(task)
        if not all(callable(getattr(agent, name, None)) for name in ("reset", "act")):
            hint = " Wrap a Stable-Baselines3 model in agents.SB3Agent." if hasattr(agent, "policy") else ""
            raise TypeError(f"{type(agent).__name__} is no agent: it needs reset(seed) and act(observation).{hint}")
        self.agent = agent

    def __str__(self) -> str:
        return type(self.agent).__name__

    def reset(self, seed: int | None = None) -> None:
        parameters = inspect.signature(self.agent.reset).parameters
        if "seed" in parameters:
            self.agent.reset(seed=seed)
        else:
            self.agent.reset(*[seed][: len(parameters)])

    def act(self, observation: ArrayLike) -> np.ndarray:
        return np.array([as_number(self.agent.act(observation), "a click")], np.float32)


def duplicate(agent: Any) -> Any:
    """A deep copy, which shares only the task, since that is frozen."""
    task = getattr(agent, "task", None)
    try:
        return copy.deepcopy(agent, {id(task): task} if isinstance(task, Task | TaskMix) else {})
    except RuntimeError:  # torch copies no tensor of a live autograd graph, but pickles it without the graph
        return cloudpickle.loads(cloudpickle.dumps(agent))


def as_array(value: Any) -> np.ndarray:
    """Of any framework's tensor."""
    return np.asarray(value.detach().cpu() if hasattr(value, "detach") else value)


def check_task(task: object) -> None:
    if not isinstance(task, Task | TaskMix):
        raise TypeError(f"an agent needs a cpenv.Task, such as cpenv.snowball('HD'), not {task!r}")


def as_number(value: Any, what: str) -> float:
    array = as_array(value)
    if array.size != 1 or array.dtype.kind not in "fiu" or not math.isfinite(number := array.item()):
        raise ValueError(f"{what} must be one finite number, not {value!r}")
    return number


def as_block(stimulus: ArrayLike) -> np.ndarray:
    block = np.array(stimulus, dtype=float)
    if block.ndim != 1:
        raise ValueError(f"stimuli must have the shape (n_trials,), not {block.shape}")
    whole("the number of trials", len(block), 0, MAX_TRIALS)
    if not np.isfinite(block).all():
        raise ValueError(f"stimuli must be finite, but trial {np.isfinite(block).argmin()} is not")
    return block
