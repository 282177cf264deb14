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
from cpenv.envs.views import Frame, View, Window


def _frame(env: Any, observation_space: Any, origin: str, mirror: bool, summaries: bool) -> Frame:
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


class _Viewed(gymnasium.Wrapper):
    def __init__(self, env: gymnasium.Env, view: View) -> None:
        gymnasium.Wrapper.__init__(self, env)
        self._view, self._started, self._ended = view, False, False
        self.observation_space, self.action_space = view.observation_space, view.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._started, self._ended = True, False
        return self._view.observe(observation[None], first=True)[0], info

    def step(self, action: Any) -> Any:
        action = _checked(action, (1,), self._started)
        observation, reward, terminated, truncated, info = self.env.step(self._view.act(action[None])[0])
        # A step past the end comes back only from an `Autoreset` inside, and then begins an episode.
        first = self._ended and any(isinstance(layer, gymnasium.wrappers.Autoreset) for layer in layers(self.env))
        self._ended = terminated or truncated
        return self._view.observe(observation[None], first)[0], reward, terminated, truncated, info


class _VectorViewed(VectorWrapper):
    def __init__(self, env: VectorEnv, view: View) -> None:
        if not isinstance(env.unwrapped, Rules):
            raise ValueError("this wrapper needs the native vector environment, from gymnasium.make_vec")
        if (
            any(isinstance(layer, gymnasium.wrappers.vector.DictInfoToList) for layer in layers(env))
            and env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP
        ):
            raise ValueError("with same-step autoreset, DictInfoToList goes outside this wrapper")
        super().__init__(env)
        self._view, self._started, self._ended = view, False, False
        self.single_observation_space, self.single_action_space = view.observation_space, view.action_space
        self.observation_space = batch_space(view.observation_space, env.num_envs)
        self.action_space = batch_space(view.action_space, env.num_envs)

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        observations, info = self.env.reset(seed=seed, options=options)
        self._started, self._ended = True, False
        return self._view.observe(observations, first=True), info

    def step(self, actions: Any) -> Any:
        actions = _checked(actions, (self.num_envs, 1), self._started)
        observations, rewards, terminated, truncated, info = self.env.step(self._view.act(actions))
        first, self._ended = self._ended, bool(truncated[0])
        if self._ended and self.env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP:
            final = self._view.observe(np.stack(info["final_obs"]), first=False)
            info, first, self._ended = info | {"final_obs": as_objects(final)}, True, False
        return self._view.observe(observations, first), rewards, terminated, truncated, info


class StimulusWindow(_Viewed, RecordConstructorArgs):
    """Observe the last `size` stimuli of `env`, newest first. The first stimulus pads the window.

    >>> StimulusWindow(gymnasium.make("Snowball-HD-v0"), size=4).observation_space.shape
    (4,)
    """

    def __init__(self, env: Any, size: int = 16) -> None:
        RecordConstructorArgs.__init__(self, size=size)
        super().__init__(env, Window(env.observation_space, env.action_space, size))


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
    """

    def __init__(self, env: Any, origin: str = "stimulus", mirror: bool = False, summaries: bool = False) -> None:
        RecordConstructorArgs.__init__(self, origin=origin, mirror=mirror, summaries=summaries)
        super().__init__(env, _frame(env, env.observation_space, origin, mirror, summaries))


class VectorStimulusWindow(_VectorViewed):
    """`StimulusWindow` of `size` stimuli, for a native vector environment `env`."""

    def __init__(self, env: Any, size: int = 16) -> None:
        super().__init__(env, Window(env.single_observation_space, env.single_action_space, size))


class VectorRelativeFrame(_VectorViewed):
    """`RelativeFrame`, with its `origin`, `mirror` and `summaries`, for a native vector environment `env`."""

    def __init__(self, env: Any, origin: str = "stimulus", mirror: bool = False, summaries: bool = False) -> None:
        super().__init__(env, _frame(env, env.single_observation_space, origin, mirror, summaries))
