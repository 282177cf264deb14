"""Wrappers that make the task learnable, using only past stimuli and the agent's own clicks."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from cpenv.envs.rules import NOT_STARTED, Rules, as_objects
from cpenv.envs.stacks import layers, refuse_remapping
from cpenv.envs.views import Frame, View, WindowView


def _frame(env: Any, observation_space: Any, origin: str, mirror: bool, summaries: bool) -> Frame:
    """The view of a relative frame, for an environment that can take one."""
    if not isinstance(env.unwrapped, Rules) or env.unwrapped.normalized:
        raise ValueError("a relative frame needs an environment in task units, such as Snowball-HD-v0")
    purpose = (
        "a relative frame goes inside every wrapper but a stimulus window, since it needs the plain stimuli and clicks"
    )
    refuse_remapping(env, purpose, allowed=(StimulusWindow, VectorStimulusWindow))
    return Frame(env.unwrapped.task, observation_space.shape[0], origin, mirror, summaries)


def _checked(actions: Any, shape: tuple[int, ...], started: bool) -> np.ndarray:
    if not started:
        raise ResetNeeded(NOT_STARTED)
    if np.shape(actions) != shape:
        raise ValueError(f"the action must have shape {shape}, not {np.shape(actions)}")
    return np.asarray(actions)


def _has_layer(env: Any, wrapper_class: type) -> bool:
    return any(isinstance(layer, wrapper_class) for layer in layers(env))


def _resets_on_same_step(env: VectorEnv) -> bool:
    return env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP


class _Viewed(gymnasium.Wrapper):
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
            action: An array of shape (1,), in this wrapper's space.

        Returns:
            The next observation, in this wrapper's space, and the environment's reward, `terminated`, `truncated`
            and info.
        """
        action = _checked(action, (1,), self._started)
        inner_action = self._view.act(action[None])[0]
        observation, reward, terminated, truncated, info = self.env.step(inner_action)
        # A step past the end comes back only from an `Autoreset` inside, and then begins an episode.
        first = self._ended and _has_layer(self.env, gymnasium.wrappers.Autoreset)
        self._ended = terminated or truncated
        return self._view.observe(observation[None], first)[0], reward, terminated, truncated, info


class _VectorViewed(VectorWrapper):
    """The native vector environment, whose episodes all end together, seen through a `View`."""

    def __init__(self, env: VectorEnv, view: View) -> None:
        if not isinstance(env.unwrapped, Rules):
            raise ValueError("this wrapper needs the native vector environment, from gymnasium.make_vec")
        if _has_layer(env, gymnasium.wrappers.vector.DictInfoToList) and _resets_on_same_step(env):
            raise ValueError("with same-step autoreset, DictInfoToList goes outside this wrapper")
        super().__init__(env)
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
            actions: An array of shape (num_envs, 1), in this wrapper's space.

        Returns:
            The next observations, in this wrapper's space, and the environment's rewards, `terminated`, `truncated`
            and info. With same-step autoreset, the info's "final_obs" is in this wrapper's space too.
        """
        actions = _checked(actions, (self.num_envs, 1), self._started)
        observations, rewards, terminated, truncated, info = self.env.step(self._view.act(actions))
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


class StimulusWindow(_Viewed, RecordConstructorArgs):
    """Observe the last few stimuli, newest first. An episode's first stimulus stands in for those before it.

    Args:
        env: An environment whose observation is one number.
        size: How many stimuli an observation holds, from 1 to 1,000.

    >>> StimulusWindow(gymnasium.make("Snowball-HD-v0"), size=4).observation_space.shape
    (4,)
    """

    def __init__(self, env: Any, size: int = 16) -> None:
        RecordConstructorArgs.__init__(self, size=size)
        super().__init__(env, WindowView(env.observation_space, env.action_space, size))


class RelativeFrame(_Viewed, RecordConstructorArgs):
    """Observe and click relative to an origin, in units of the noise.

    The observation is the origin's place on the screen, in [-1, 1], then each stimulus's offset from
    the origin, in units of 2.5 noise sd. An action of 1 clicks one such unit from the origin,
    or three from the last click. Clicks land on pixels, as a person's do. On a circle the place is 0.
    With oddballs an action reaches the whole screen.

    Args:
        env: An environment in task units, perhaps inside a `StimulusWindow`.
        origin: The newest "stimulus", the last "click", or an "average" that moves a tenth of the way to each stimulus.
        mirror: Flip left and right so that the two newest offsets never sum to less than 0.
        summaries: Append the mean, the least and the greatest of the newest 1, 2, ... offsets.

    Raises:
        ValueError: If the environment is normalised, or another wrapper has changed its observations or actions.
    """

    def __init__(self, env: Any, origin: str = "stimulus", mirror: bool = False, summaries: bool = False) -> None:
        RecordConstructorArgs.__init__(self, origin=origin, mirror=mirror, summaries=summaries)
        super().__init__(env, _frame(env, env.observation_space, origin, mirror, summaries))


class VectorStimulusWindow(_VectorViewed):
    """`StimulusWindow`, for many environments at once.

    Args:
        env: The native vector environment, from `gymnasium.make_vec`.
        size: How many stimuli each observation holds, from 1 to 1,000.
    """

    def __init__(self, env: Any, size: int = 16) -> None:
        super().__init__(env, WindowView(env.single_observation_space, env.single_action_space, size))


class VectorRelativeFrame(_VectorViewed):
    """`RelativeFrame`, for many environments at once.

    Args:
        env: The native vector environment, in task units, perhaps inside a `VectorStimulusWindow`.
        origin: "stimulus", "click" or "average", as in `RelativeFrame`.
        mirror: Whether to flip left and right, as in `RelativeFrame`.
        summaries: Whether to append running means and extremes, as in `RelativeFrame`.
    """

    def __init__(self, env: Any, origin: str = "stimulus", mirror: bool = False, summaries: bool = False) -> None:
        super().__init__(env, _frame(env, env.single_observation_space, origin, mirror, summaries))
