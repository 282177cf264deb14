"""The stepping that our wrappers share: an environment, scalar or vector, seen through a `View`."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from cpenv.envs.rules import NOT_STARTED, Rules, as_objects
from cpenv.envs.stacks import has_layer
from cpenv.envs.views import View


def _checked(actions: Any, shape: tuple[int, ...] | None, started: bool) -> np.ndarray:
    if not started:
        raise ResetNeeded(NOT_STARTED)
    if np.shape(actions) != shape:
        raise ValueError(f"the action must have shape {shape}, not {np.shape(actions)}")
    return np.asarray(actions)


def _resets_on_same_step(env: VectorEnv) -> bool:
    return env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP


class Viewed(gymnasium.Wrapper):
    """An environment seen through a `View`, as a batch of one."""

    def __init__(self, env: gymnasium.Env, view: View) -> None:
        gymnasium.Wrapper.__init__(self, env)
        self._view = view
        self._started = False
        self._ended = False
        self.observation_space = view.observation_space
        self.action_space = view.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Begin an episode, and forget the stimuli of the last.

        Args:
            seed: Passed on to the environment.
            options: Passed on to the environment.

        Returns:
            The first observation, in this wrapper's space, and the environment's info.
        """
        observation, info = self.env.reset(seed=seed, options=options)
        self._started = True
        self._ended = False
        return self._view.observe(observation[None], first=True)[0], info

    def step(self, action: Any) -> Any:
        """Play one trial.

        Args:
            action: In this wrapper's space.

        Returns:
            The next observation, in this wrapper's space, and the environment's reward, `terminated`, `truncated`
            and info.
        """
        action = _checked(action, self.action_space.shape, self._started)
        inner_action = self._view.act(action[None])[0]
        observation, reward, terminated, truncated, info = self.env.step(inner_action)
        self._hear(reward)
        # A step past the end comes back only from an `Autoreset` inside, and then begins an episode.
        first = self._ended and has_layer(self.env, gymnasium.wrappers.Autoreset)
        self._ended = terminated or truncated
        return self._view.observe(observation[None], first)[0], reward, terminated, truncated, info

    def _hear(self, reward: Any) -> None:
        """Only a wrapper that shows the reward passes it to its view."""


class VectorViewed(VectorWrapper):
    """The native vector environment, whose episodes all end together, seen through a `View`."""

    def __init__(self, env: VectorEnv, view: View) -> None:
        if not isinstance(env.unwrapped, Rules):
            raise ValueError("this wrapper needs the native vector environment, from gymnasium.make_vec")
        if has_layer(env, gymnasium.wrappers.vector.DictInfoToList) and _resets_on_same_step(env):
            raise ValueError("with same-step autoreset, DictInfoToList goes outside this wrapper")
        super().__init__(env)
        self.autoreset_mode = env.metadata["autoreset_mode"]  # TorchRL looks for it on the outermost layer
        self._view = view
        self._started = False
        self._next_step_resets = False
        self.single_observation_space = view.observation_space
        self.single_action_space = view.action_space
        self.observation_space = batch_space(view.observation_space, env.num_envs)
        self.action_space = batch_space(view.action_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Begin an episode in every sub-environment, and forget the stimuli of the last.

        Args:
            seed: Passed on to the environment.
            options: Passed on to the environment.

        Returns:
            The first observations, in this wrapper's space, and the environment's info.
        """
        observations, info = self.env.reset(seed=seed, options=options)
        self._started = True
        self._next_step_resets = False
        return self._view.observe(observations, first=True), info

    def step(self, actions: Any) -> Any:
        """Play one trial in every sub-environment.

        Args:
            actions: One for each sub-environment, in this wrapper's space.

        Returns:
            The next observations, in this wrapper's space, and the environment's rewards, `terminated`, `truncated`
            and info. With same-step autoreset, the info's "final_obs" is in this wrapper's space too.
        """
        actions = _checked(actions, self.action_space.shape, self._started)
        observations, rewards, terminated, truncated, info = self.env.step(self._view.act(actions))
        self._hear(rewards)
        ended = bool(truncated[0])
        if ended and _resets_on_same_step(self.env):
            final = self._view.observe(np.stack(info["final_obs"]), first=False)
            info = info | {"final_obs": as_objects(final)}
            first = True
            self._next_step_resets = False
        else:
            first = self._next_step_resets
            self._next_step_resets = ended
        return self._view.observe(observations, first), rewards, terminated, truncated, info

    def _hear(self, rewards: np.ndarray) -> None:
        """Only a wrapper that shows the rewards passes them to its view."""
