"""Some wrapped environments, stepped together, whichever library's they are."""

import contextlib
import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from agents.wrapped.stand_ins import Clicked, ResetOptions
from cpenv.envs.stacks import is_normalizer, layers


class EpisodeEnded(ValueError):
    """A wrapper has ended the episode, but the signal goes on."""


class WrappedEnvs(ABC):
    """Observations and actions come in batches, with a row for each environment."""

    num_envs: int
    observation_space: Space  # of one environment
    action_space: Space

    @abstractmethod
    def reset(self) -> Any:
        """Returns the first observations."""

    @abstractmethod
    def step(self, actions: Any) -> tuple[Any, np.ndarray]:
        """Returns the next observations, and whether each episode has ended."""

    @abstractmethod
    def step_until_clicked(self, actions: Any) -> None:
        """The first half of a step, for environments that raise `Clicked`: no observation comes up."""

    @abstractmethod
    def layers(self) -> Iterator[Any]:
        """Every wrapper and environment."""

    @abstractmethod
    def bottom_attribute(self, name: str) -> Any:
        """Of the first environment itself, and not of a wrapper."""

    @abstractmethod
    def script(self, options: ResetOptions) -> None:
        """Set the options of the next reset, in real environments."""

    def masks(self) -> np.ndarray | None:
        """The actions that the wrappers now allow in each environment, if they say."""
        return None


class GymnasiumEnvs(WrappedEnvs):
    """They play one episode after each reset, and none goes on from what an earlier one left in a normaliser."""

    def __init__(self, envs: Sequence[Any]) -> None:
        self._envs = envs
        self._n_steps = 0
        self._has_ended = False
        # These are never updated, since they may be the user's own objects: each episode gets a copy.
        self._first_statistics = [normalizer.obs_rms for normalizer in self.updating_normalizers()]

    def reset(self) -> Any:
        for normalizer, statistics in zip(self.updating_normalizers(), self._first_statistics, strict=True):
            normalizer.obs_rms = copy.deepcopy(statistics)
        self._n_steps = 0
        self._has_ended = False
        return self._reset()

    def step(self, actions: Any) -> tuple[Any, np.ndarray]:
        self._refuse_after_the_end()
        observations, ended = self._step(actions)
        self._n_steps += 1
        self._has_ended = bool(ended.any())
        return observations, ended

    def step_until_clicked(self, actions: Any) -> None:
        self._refuse_after_the_end()
        for env, action in zip(self._envs, self._for_each_env(actions), strict=True):
            with contextlib.suppress(Clicked):
                env.step(action)

    def layers(self) -> Iterator[Any]:
        for env in self._envs:
            yield from layers(env)

    def bottom_attribute(self, name: str) -> Any:
        return getattr(self._envs[0].unwrapped, name)

    def script(self, options: ResetOptions) -> None:
        self._envs[0].unwrapped.script = options

    def updating_normalizers(self) -> list[Any]:
        """Each `NormalizeObservation` whose statistics are not frozen."""
        normalizers = [layer for layer in self.layers() if is_normalizer(layer)]
        return [normalizer for normalizer in normalizers if getattr(normalizer, "update_running_mean", False)]

    def _refuse_after_the_end(self) -> None:
        if self._has_ended:
            raise EpisodeEnded(
                f"a wrapper ends the episode after {self._n_steps} trials, but each signal is played to its end. If "
                f"that is a time limit, use n_trials={self._n_steps}, and otherwise leave that wrapper out"
            )

    @abstractmethod
    def _reset(self) -> Any: ...

    @abstractmethod
    def _step(self, actions: Any) -> tuple[Any, np.ndarray]: ...

    @abstractmethod
    def _for_each_env(self, actions: Any) -> list[Any]: ...


class ScalarEnvs(GymnasiumEnvs):
    """Each in wrappers of its own."""

    def __init__(self, envs: Sequence[gymnasium.Env]) -> None:
        super().__init__(envs)
        self.num_envs = len(envs)
        self.observation_space = envs[0].observation_space
        self.action_space = envs[0].action_space
        self._batched_actions = batch_space(self.action_space, self.num_envs)

    def _reset(self) -> Any:
        return as_batch(self.observation_space, [env.reset()[0] for env in self._envs])

    def _step(self, actions: Any) -> tuple[Any, np.ndarray]:
        observations = []
        ended = []
        for env, action in zip(self._envs, self._for_each_env(actions), strict=True):
            observation, _, terminated, truncated, _ = env.step(action)
            observations.append(observation)
            ended.append(terminated or truncated)
        return as_batch(self.observation_space, observations), np.array(ended, bool)

    def _for_each_env(self, actions: Any) -> list[Any]:
        return list(iterate(self._batched_actions, actions))


class VectorEnvs(GymnasiumEnvs):
    """The sub-environments of one wrapped vector environment."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__([env])
        self.num_envs = env.num_envs
        self.observation_space = env.single_observation_space
        self.action_space = env.single_action_space

    def _reset(self) -> Any:
        observations, _ = self._envs[0].reset()
        return observations

    def _step(self, actions: Any) -> tuple[Any, np.ndarray]:
        observations, _, terminated, truncated, _ = self._envs[0].step(actions)
        return observations, np.asarray(terminated | truncated)

    def _for_each_env(self, actions: Any) -> list[Any]:
        return [actions]


def first_of(actions: Any) -> Any:
    """A copy of the first environment's, from a batch."""
    if isinstance(actions, dict):
        return {key: first_of(part) for key, part in actions.items()}
    if isinstance(actions, tuple):
        return tuple(first_of(part) for part in actions)
    return actions[0].copy()


def as_batch(space: Space, members: Sequence[Any]) -> Any:
    """As a vector environment joins them. A wrapper may not have updated the shape of its `Box`, which does no harm."""
    if isinstance(space, Box):
        return np.stack(members).astype(space.dtype, casting="same_kind")
    empty_batch: Any = create_empty_array(space, len(members))
    return concatenate(space, members, empty_batch)
