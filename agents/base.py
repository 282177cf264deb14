"""What every agent offers."""

import copy
import functools
import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from agents.rewards import Referee, Track
from cpenv import Task, TaskMix
from cpenv.utils.limits import MAX_TRIALS, whole

_AnyAgent = TypeVar("_AnyAgent")


class UnsuitableTask(ValueError):
    """An agent that is sound in itself cannot play this task."""


class PredictState(NamedTuple):
    """What `Agent.predict` carries from one call to the next."""

    copies: list["Agent"]  # of the agent: one for each environment
    rng: np.random.Generator  # draws a seed for each episode


class Agent(ABC):
    """Sees stimuli and clicks, in the units of the task that it believes in. Write `reset` and `act`.

    Args:
        task: What the agent believes, which need not be what the environment does. A `Task` or a `TaskMix`.

    Attributes:
        stochastic: Whether its clicks depend on the seed. If False, the benchmark lets one subject stand for all.
        sees_reward: False. Set it to True and write `feedback`, to be told the reward of each click. The agent is then
            ranked on a track of its own.

    Raises:
        TypeError: If `task` is no task.

    >>> import cpenv
    >>> class Middle(Agent):
    ...     def reset(self, seed=None): ...
    ...     def act(self, observation):
    ...         return np.float32([self.task.screen.width / 2])
    >>> Middle(cpenv.snowball("HD")).respond([10, 20]).tolist()
    [150.0, 150.0]
    """

    stochastic = True
    sees_reward = False
    _sees_state = False
    _predicting: PredictState | None = None
    _last_seed = 0

    def __init_subclass__(cls) -> None:
        """A subclass's `reset` need not know that `predict` has a memory and a seed."""
        reset = vars(cls).get("reset")
        if reset is not None:
            cls.reset = _also_resetting_predict(reset)  # type: ignore[method-assign]

    def __init__(self, task: Task) -> None:
        check_task(task)
        self.task = task

    def __str__(self) -> str:
        """The agent's name in tables."""
        return type(self).__name__

    @abstractmethod
    def reset(self, seed: int | None = None) -> None:
        """Forget the past, for a new block.

        Args:
            seed: Of the agent's random draws from now on. With None, the built-in agents go on with their stream.
        """

    @abstractmethod
    def act(self, observation: ArrayLike) -> np.ndarray:
        """See one stimulus, and click.

        Args:
            observation: The stimulus: one number, alone or in an array.

        Returns:
            The click, as a float32 array of shape (1,).
        """

    def feedback(self, reward: float) -> None:
        """Be told what the last click earned. The benchmark calls this after each `act`, if the agent `sees_reward`.

        Args:
            reward: 1, the task's partial reward, or 0.
        """
        raise NotImplementedError(no_feedback_method(self, "feedback(self, reward)"))

    def respond(self, stimulus: ArrayLike, seed: int | None = None) -> np.ndarray:
        """Play a whole block: `reset(seed)`, then `act` on each stimulus.

        Args:
            stimulus: The block's stimuli, of shape (n_trials,).
            seed: For `reset`.

        Returns:
            The clicks, as a float32 array of shape (n_trials,).

        Raises:
            ValueError: If the stimuli have another shape or are not finite, or a click is not one finite number.
                Also if the agent `sees_reward`, since stimuli alone do not tell the rewards.
        """
        refuse_without_rewards(self, "respond")
        observations = as_block(stimulus).astype(np.float32)[:, None]
        self.reset(seed)
        clicks = [_checked_click(self, observation) for observation in observations]
        return np.array(clicks, np.float32)

    def respond_many(self, stimuli: Sequence[np.ndarray], seeds: Sequence[int]) -> list[np.ndarray]:
        """`respond` to several blocks. Agents that gain from a batch override this.

        Args:
            stimuli: The stimuli of each block. The blocks may differ in length.
            seeds: One for each block.

        Returns:
            The clicks of each block, as `respond` gives them.
        """
        return [self.respond(stimulus, seed) for stimulus, seed in zip(stimuli, seeds, strict=True)]

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = False
    ) -> tuple[np.ndarray, Any]:
        """Stable-Baselines3's interface, for one environment or a batch. A copy of the agent plays each.

        Given neither `state` nor `episode_start`, it goes on from its last call, until `reset(seed)`.

        Args:
            observation: One stimulus for each environment, in an array of any shape.
            state: What the last call returned. Without one, or if the number of environments has changed, every
                environment begins an episode.
            episode_start: For each environment, whether this stimulus is the first of an episode.
            deterministic: Ignored, since a model's randomness is part of the model.

        Returns:
            The clicks, as a float32 array in the shape of `observation`, and the `state` for the next call.

        Raises:
            ValueError: If the agent `sees_reward`, since this interface has no place for one.
        """
        refuse_without_rewards(self, "predict")
        stimuli = np.asarray(observation).reshape(-1, 1)
        n_envs = len(stimuli)
        if state is None and episode_start is None:
            state = self._predicting
        if state is None or len(state.copies) != n_envs:
            self._predicting = None  # or each new copy would hold copies of the old ones
            copies = [duplicate(self) for _ in range(n_envs)]
            state = PredictState(copies, self._predict_seeds())
            episode_start = np.ones(n_envs, bool)
        self._predicting = state

        if episode_start is not None:
            for env in np.flatnonzero(episode_start):
                seed = int(state.rng.integers(2**63))
                state.copies[env].reset(seed)
        clicks = [_checked_click(agent, stimulus) for agent, stimulus in zip(state.copies, stimuli, strict=True)]
        return np.array(clicks, np.float32).reshape(np.shape(observation)), state

    def _respond_for_rewards(
        self, stimuli: Sequence[np.ndarray], seeds: Sequence[int], referee: Referee
    ) -> list[np.ndarray]:
        """`respond_many`, with `feedback` after each click. Agents that gain from a batch override this."""
        clicks_by_block = []
        for block, seed, states in zip(stimuli, seeds, referee.states, strict=True):
            observations = as_block(block).astype(np.float32)[:, None]
            clicks = np.empty(len(observations), np.float32)
            self.reset(seed)
            for trial, observation in enumerate(observations):
                clicks[trial] = _checked_click(self, observation)
                self.feedback(float(referee.task.score(clicks[trial], states[trial])))
            clicks_by_block.append(clicks)
        return clicks_by_block

    def _predict_seeds(self) -> np.random.Generator:
        """The generator from which `predict` draws the seeds of its episodes."""
        return np.random.default_rng(self._last_seed)


def track_of(agent: Agent) -> Track:
    return Track.of(agent.sees_reward, agent._sees_state)


def respond_on_its_track(
    agent: Agent, stimuli: Sequence[np.ndarray], seeds: Sequence[int], referee: Referee | None
) -> list[np.ndarray]:
    """The clicks of each block. Only an agent that `sees_reward` hears from the referee, and it needs one."""
    if not agent.sees_reward:
        return agent.respond_many(stimuli, seeds)
    if referee is None or not all(np.isfinite(states).all() for states in referee.states):
        raise ValueError(
            f"{agent} sees its reward, which cannot be told where the true state is unknown. It needs the state of "
            "every trial: read that column too, or use an agent that sees only the stimuli"
        )
    return agent._respond_for_rewards(stimuli, seeds, referee)


def refuse_without_rewards(agent: Agent, method: str) -> None:
    """For a method that is given stimuli alone."""
    if agent.sees_reward:
        raise ValueError(
            f"{agent} sees its reward, which `{method}` cannot tell it without the true state. Use "
            "evaluation.simulate or replay, or call act(observation) and feedback(reward) in turn"
        )


def no_feedback_method(agent: Agent, signature: str) -> str:
    """Why the agent cannot be told a reward."""
    if agent.sees_reward:
        return f"{agent} declares sees_reward, so it needs a method {signature}"
    return f"{agent} sees only the stimuli, and takes no feedback"


def check_turn_to_act(agent: Agent, *, awaits_reward: bool) -> None:
    """Clicks and rewards must alternate. Otherwise the agent would go on, with a wrong idea of what it earned."""
    if awaits_reward:
        raise ValueError(f"{agent} sees its reward: call feedback(reward) after each act, or reset() for a new block")


def check_turn_for_feedback(agent: Agent, *, awaits_reward: bool) -> None:
    if not awaits_reward:
        raise ValueError(f"{agent} has no click that awaits its reward: call feedback(reward) once after each act")


def _also_resetting_predict(reset: Callable[..., Any]) -> Callable[..., Any]:
    """A subclass's `reset`, which first clears the memory of `predict` and notes the seed for it."""

    @functools.wraps(reset)
    def reset_both(self: Agent, *arguments: Any, **keywords: Any) -> Any:
        seed = arguments[0] if arguments else keywords.get("seed")
        if seed is not None:
            self._last_seed = seed
        self._predicting = None
        return reset(self, *arguments, **keywords)

    return reset_both


def _checked_click(agent: Agent, observation: ArrayLike) -> float:
    return as_number(agent.act(observation), "a click")


class UsersAgent(Agent):
    """Any object with `reset` and `act`, given the rest of the interface."""

    def __init__(self, task: Task, agent: Any) -> None:
        super().__init__(task)
        if not _has_method(agent, "reset") or not _has_method(agent, "act"):
            hint = " Wrap a Stable-Baselines3 model in agents.SB3Agent." if hasattr(agent, "policy") else ""
            raise TypeError(f"{type(agent).__name__} is no agent: it needs reset(seed) and act(observation).{hint}")
        self.agent = agent
        self.sees_reward = bool(getattr(agent, "sees_reward", False))

    def __str__(self) -> str:
        return type(self.agent).__name__

    def reset(self, seed: int | None = None) -> None:
        """Pass the seed in whichever way the user's `reset` takes one."""
        parameters = inspect.signature(self.agent.reset).parameters
        if "seed" in parameters:
            self.agent.reset(seed=seed)
        elif parameters:
            self.agent.reset(seed)
        else:
            self.agent.reset()

    def act(self, observation: ArrayLike) -> np.ndarray:
        return np.array([_checked_click(self.agent, observation)], np.float32)

    def feedback(self, reward: float) -> None:
        if self.sees_reward and _has_method(self.agent, "feedback"):
            self.agent.feedback(reward)
        else:
            super().feedback(reward)


def _has_method(agent: object, name: str) -> bool:
    return callable(getattr(agent, name, None))


def duplicate(agent: _AnyAgent) -> _AnyAgent:
    """A deep copy, which shares only the task, since that is frozen."""
    task = getattr(agent, "task", None)
    shared = {id(task): task} if isinstance(task, Task | TaskMix) else {}
    try:
        return copy.deepcopy(agent, memo=shared)
    except RuntimeError:  # torch copies no tensor of a live autograd graph, but pickles it without the graph
        return cloudpickle.loads(cloudpickle.dumps(agent))


def check_task(task: object) -> None:
    if not isinstance(task, Task | TaskMix):
        raise TypeError(f"an agent needs a cpenv.Task, such as cpenv.snowball('HD'), not {task!r}")


def as_array(tensor: Any) -> np.ndarray:
    """A NumPy array from any framework's tensor."""
    if hasattr(tensor, "detach"):  # torch's may be part of a graph, or on a GPU
        tensor = tensor.detach().cpu()
    return np.asarray(tensor)


def as_number(tensor: Any, what: str) -> float:
    """The one finite number in a scalar, a list or a tensor. `what` names it in the error."""
    if type(tensor) is float and math.isfinite(tensor):  # an array takes as long as a model's trial
        return tensor
    array = as_array(tensor)
    if array.size == 1 and array.dtype.kind in "fiu":
        number = array.item()
        if math.isfinite(number):
            return number
    raise ValueError(f"{what} must be one finite number, not {tensor!r}")


def as_block(stimulus: ArrayLike) -> np.ndarray:
    """A checked copy of one block's stimuli, in float64."""
    block = np.array(stimulus, dtype=float)
    if block.ndim != 1:
        raise ValueError(f"stimuli must have the shape (n_trials,), not {block.shape}")
    whole("the number of trials", len(block), 0, MAX_TRIALS)
    finite = np.isfinite(block)
    if not finite.all():
        raise ValueError(f"stimuli must be finite, but trial {finite.argmin()} is not")
    return block
