"""Any framework's policy, as a function and the Gymnasium wrappers that it was trained in."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv

from agents.base import as_array
from agents.wrapped import checks
from agents.wrapped.agent import WrappedAgent
from agents.wrapped.envs import GymnasiumEnvs, ScalarEnvs, VectorEnvs
from agents.wrapped.recordings import Candidate, Probe, record_replay
from agents.wrapped.replay import Replay, Shown
from agents.wrapped.stack import MakeEnv, Stack, Wrap
from agents.wrapped.stand_ins import EnvOptions
from cpenv import Task
from cpenv.tasks.mix import usual_episode_length
from cpenv.utils.blame import users_line
from cpenv.utils.limits import MAX_TRIALS, flag, whole

Policy = Callable[[Any, Any], tuple[Any, Any]]

_HOW_TO_FREEZE = "In the function, give it the obs_rms of training, and set its update_running_mean to False"


class PolicyAgent(WrappedAgent):
    """A policy of any framework, which plays in the Gymnasium wrappers of its training.

    Each signal is an episode, in wrappers that are made anew. They are refused if their observations, clicks or ends
    depend on the state, on chance, on an earlier episode, or without `sees_reward` on the reward.

    Args:
        policy: Maps `(observations, memory)` to `(actions, memory)`. Observations and actions are in the wrapped
            environment's spaces, with a row for each signal. The memory may be anything, and is None at first.
        task: The task of the training environment.
        name: The agent's name in tables. The default is the policy's own.
        wrappers: The function that wrapped the environment, scalar or vector.
        normalized: Whether the id was a normalised one.
        sees_reward: Whether the wrappers are paid the true rewards, as `cpenv.LastFeedback` must be. The agent is then
            ranked on a track of its own.
        n_trials: As given to `gymnasium.make`, for wrappers that read it. The default is 1,000, or 200 for a mix.
        max_episode_steps: As given to `gymnasium.make`, for wrappers that read it. No signal may then be longer.
        reward_every: As given to `gymnasium.make`. The wrappers are paid the sum of so many rewards at a time.

    Raises:
        ValueError: If the wrappers are refused, or cannot be built. They are checked once more when the agent is
            scored, with the policy's own actions.
        TypeError: If `task` is no task, or `policy` or `wrappers` is no function.

    Warns:
        UserWarning: If a `NormalizeObservation` is not frozen, or the wrappers read `n_trials` and it is not given.

    >>> import cpenv
    >>> def halfway(observations, memory):
    ...     return observations.mean(axis=1), memory
    >>> agent = PolicyAgent(halfway, cpenv.snowball("HD"), wrappers=lambda env: cpenv.StimulusWindow(env, 2))
    >>> agent.respond([100, 110, 130]).tolist()
    [100.0, 105.0, 120.0]
    """

    def __init__(
        self,
        policy: Policy,
        task: Task,
        name: str | None = None,
        *,
        wrappers: Wrap | None = None,
        normalized: bool = False,
        sees_reward: bool = False,
        n_trials: int | None = None,
        max_episode_steps: int | None = None,
        reward_every: int = 1,
    ) -> None:
        super().__init__(task)
        if not callable(policy):
            raise TypeError(f"policy must be a function of (observations, memory), not {policy!r:.200}")
        if wrappers is not None and not callable(wrappers):
            raise TypeError(f"wrappers must be a function from an environment to a wrapped one, not {wrappers!r:.200}")
        flag("normalized", normalized)
        flag("sees_reward", sees_reward)
        options = EnvOptions(
            task,
            normalized,
            n_trials=usual_episode_length(task) if n_trials is None else whole("n_trials", n_trials, 1, MAX_TRIALS),
            reward_every=whole("reward_every", reward_every),
            time_limit=None if max_episode_steps is None else whole("max_episode_steps", max_episode_steps),
        )
        self.sees_reward = sees_reward
        self._accepted = _checked(options, wrappers, sees_reward, knows_length=n_trials is not None)
        self._policy = policy
        self._name = name or getattr(policy, "__name__", type(policy).__name__)

    def _choose(self, shown: Shown, replay: Replay, policy_memory: Any) -> tuple[Any, Any]:
        returned = self._policy(shown.observations, policy_memory)
        if not isinstance(returned, tuple) or len(returned) != 2:
            raise ValueError(f"the policy of {self} must return a pair: the actions and the memory")
        actions, next_memory = returned
        return _as_actions(actions, replay.envs.action_space, replay.envs.num_envs), next_memory


def _as_actions(actions: Any, space: spaces.Space, n_signals: int) -> Any:
    """A batch in the wrapped environment's space, from any framework's tensors."""
    if isinstance(space, spaces.Dict):
        return {key: _as_actions(actions[key], part, n_signals) for key, part in space.spaces.items()}
    if isinstance(space, spaces.Tuple):
        return tuple(_as_actions(*pair, n_signals) for pair in zip(actions, space.spaces, strict=True))
    array = as_array(actions).copy()  # the policy may keep it, and a wrapper change it in place
    shape = (n_signals, *(space.shape or ()))
    one_number_each = ((n_signals,), (n_signals, 1))
    has_shape = array.shape == shape or (array.shape in one_number_each and shape in one_number_each)
    if not has_shape or not np.isfinite(array).all():
        raise ValueError(f"the policy must return finite actions of shape {shape}, for {space}, not {actions!r:.200}")
    return array.reshape(shape)


@dataclass(frozen=True, kw_only=True)
class _GymnasiumStack(Stack):
    wrappers: Wrap | None
    takes_scalar_envs: bool

    @property
    def is_bare(self) -> bool:
        return self.wrappers is None

    @property
    def is_scalar(self) -> bool:
        return self.takes_scalar_envs

    def build(self, makers: Sequence[MakeEnv]) -> GymnasiumEnvs:
        envs = [self._wrapped(make_env()) for make_env in makers]
        return ScalarEnvs(envs) if self.is_scalar else VectorEnvs(envs[0])

    def _wrapped(self, env: Any) -> Any:
        wrapped = env if self.wrappers is None else self.wrappers(env)
        is_same_kind = isinstance(wrapped, gymnasium.Env if self.is_scalar else VectorEnv)
        if not is_same_kind or wrapped.unwrapped is not env:
            raise ValueError(
                f"the function must return the environment that it is given, wrapped, not {wrapped!r:.200}"
            )
        return wrapped


def _checked(options: EnvOptions, wrappers: Wrap | None, sees_reward: bool, knows_length: bool) -> checks.Accepted:
    with warnings.catch_warnings(action="ignore"):  # wrappers may warn of what the probe does to them
        candidate = _first_that_runs(options, wrappers, sees_reward)
        envs = candidate.stack.rehearsal()
        has_updating_normalizer = isinstance(envs, GymnasiumEnvs) and bool(envs.updating_normalizers())
        if has_updating_normalizer and not candidate.stack.is_scalar:
            raise ValueError(f"a NormalizeObservation that is still learning would pool all signals. {_HOW_TO_FREEZE}")
        checks.rehearse(candidate)
        accepted = checks.accept(candidate)
        lacks_length = not knows_length and _reads_n_trials(candidate)

    caller = 3  # the line that makes the PolicyAgent
    if has_updating_normalizer:
        warnings.warn(
            "a NormalizeObservation is still learning, so in each signal it starts again from the statistics that the "
            f"function gives it. That is right only if your own evaluation does the same. {_HOW_TO_FREEZE}",
            stacklevel=caller,
        )
    if lacks_length:
        warnings.warn(
            f"these wrappers read the environment's n_trials, which is taken as {options.n_trials:,}: pass n_trials= "
            "as in training",
            stacklevel=caller,
        )
    return accepted


def _first_that_runs(options: EnvOptions, wrappers: Wrap | None, sees_reward: bool) -> Candidate:
    """A function does not say which kind of environment it takes, so each is tried: the quicker first."""
    causes: list[str] = []
    for kind, takes_scalar_envs in (("vector", False), ("scalar", True)):
        stack = _GymnasiumStack(options=options, wrappers=wrappers, takes_scalar_envs=takes_scalar_envs)
        action_space = None
        try:
            action_space = stack.replay(1).envs.action_space
            probe = Probe.drawn(action_space, options.task, checks.probe_length(stack), sees_reward)
            probe = replace(probe, minds_ends=True)
            return Candidate(stack, probe, record_replay(stack, probe))
        except Exception as error:  # the user's function may reject this kind in any way
            if action_space is not None:  # it takes this kind, so why it rejected the other is of no interest
                causes.clear()
            causes.append(f"Around a {kind} environment: {type(error).__name__}: {error}{users_line(error)}")
    if options.time_limit is None and any("max_episode_steps" in cause for cause in causes):
        causes.append("For the time limit of training, pass max_episode_steps=")
    raise ValueError("\n".join(["the wrappers cannot be played.", *causes]))


def _reads_n_trials(candidate: Candidate) -> bool:
    stack, probe, _ = candidate
    if stack.is_bare:
        return False
    longer = replace(stack, options=replace(stack.options, n_trials=2 * stack.options.n_trials))
    return candidate.difference(record_replay(longer, probe)) is not None
