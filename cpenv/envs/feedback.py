"""Wrappers that show an agent its last action and reward, as recurrent and meta-RL agents usually see them."""

from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import vector, wrappers
from gymnasium.spaces import Box, Discrete, Space, flatten_space
from gymnasium.utils import RecordConstructorArgs

from cpenv.envs.rules import Rules
from cpenv.envs.stacks import layers
from cpenv.envs.viewed import VectorViewed, Viewed

# Inside any other wrapper, the rewards may be of any size.
_LEAVE_REWARDS_ALONE = (
    Viewed,
    VectorViewed,
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    vector.VectorObservationWrapper,
    vector.VectorActionWrapper,
    wrappers.OrderEnforcing,
    wrappers.PassiveEnvChecker,
    wrappers.RecordEpisodeStatistics,
    wrappers.TimeLimit,
    wrappers.vector.RecordEpisodeStatistics,
)


class FeedbackView:
    """Each observation, and then the last action and its reward. With `actions_wrap`, the actions go round a circle."""

    def __init__(
        self,
        observation_space: Space,
        action_space: Space,
        reward_range: tuple[float, float] = (0.0, 1.0),
        actions_wrap: bool = False,
    ) -> None:
        if not isinstance(observation_space, Box):
            raise ValueError(f"the last feedback needs a Box of observations: flatten {observation_space} first")
        if not isinstance(action_space, Box | Discrete):
            raise ValueError(f"the last feedback needs a Box of actions, or Discrete ones, not {action_space}")
        self.action_space = action_space
        self._shown_actions = cast(Box, flatten_space(action_space))
        self._actions_wrap = actions_wrap
        least_reward, most_reward = reward_range
        low = np.concatenate([observation_space.low.ravel(), self._shown_actions.low, [least_reward]])
        high = np.concatenate([observation_space.high.ravel(), self._shown_actions.high, [most_reward]])
        self.observation_space = Box(low.astype(np.float32), high.astype(np.float32))

    def observe(self, observations: np.ndarray, first: bool) -> np.ndarray:
        n_episodes = len(observations)
        if first:
            zeros = np.zeros((n_episodes, *self._shown_actions.shape))
            self._actions = np.clip(zeros, self._shown_actions.low, self._shown_actions.high)
            self._rewards = np.zeros(n_episodes)
        columns = [observations.reshape(n_episodes, -1), self._actions, self._rewards]
        return np.column_stack(columns).astype(np.float32)

    def act(self, actions: np.ndarray) -> np.ndarray:
        self._actions = self._as_shown(actions)
        return actions

    def hear(self, rewards: np.ndarray) -> None:
        self._rewards = rewards

    def _as_shown(self, actions: np.ndarray) -> np.ndarray:
        """A row for each action, within the observation space."""
        if isinstance(self.action_space, Discrete):
            choices = self.action_space.start + np.arange(self.action_space.n)
            return actions[:, None] == choices
        rows = actions.reshape(len(actions), -1)
        low, high = self._shown_actions.low, self._shown_actions.high
        if self._actions_wrap:
            return low + (rows - low) % (high - low)
        return np.clip(rows, low, high)


def _view(env: Any, observation_space: Space, action_space: Space) -> FeedbackView:
    *inner_wrappers, bottom = layers(env)
    if not isinstance(bottom, Rules):
        return FeedbackView(observation_space, action_space, reward_range=(-np.inf, np.inf))
    has_plain_rewards = all(isinstance(wrapper, _LEAVE_REWARDS_ALONE) for wrapper in inner_wrappers)
    reward_range = (0.0, bottom.reward_every) if has_plain_rewards else (-np.inf, np.inf)
    actions_wrap = bottom.task.screen.circular and action_space == bottom.units.action_space()
    return FeedbackView(observation_space, action_space, reward_range, actions_wrap)


class LastFeedback(Viewed, RecordConstructorArgs):
    """Observe the last action and its reward too. A policy that is trained with this `sees_reward`.

    They follow the observation's own numbers, and are 0 on an episode's first trial. The action is in the space of
    `env`, and one-hot if that is discrete. The reward is the one that `env` paid.

    Args:
        env: An environment, perhaps inside a `StimulusWindow` and a `RelativeFrame`.

    Raises:
        ValueError: If its observations are no `Box`, or its actions are neither a `Box` nor `Discrete`.

    >>> env = LastFeedback(gymnasium.make("Snowball-HD-v0"))
    >>> _ = env.reset(seed=0)
    >>> observation, reward, *_ = env.step(np.float32([190]))
    >>> observation[1:].tolist() == [190, reward]
    True
    """

    _view: FeedbackView

    def __init__(self, env: Any) -> None:
        RecordConstructorArgs.__init__(self)
        super().__init__(env, _view(env, env.observation_space, env.action_space))

    def _hear(self, reward: Any) -> None:
        self._view.hear(np.array([reward], float))


class VectorLastFeedback(VectorViewed):
    """`LastFeedback`, for many environments at once.

    Args:
        env: The native vector environment, perhaps inside a `VectorStimulusWindow` and a `VectorRelativeFrame`.
    """

    _view: FeedbackView

    def __init__(self, env: Any) -> None:
        super().__init__(env, _view(env, env.single_observation_space, env.single_action_space))

    def _hear(self, rewards: np.ndarray) -> None:
        self._view.hear(rewards)
