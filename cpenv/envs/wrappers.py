"""Wrappers that make the task learnable, using only past stimuli and the agent's own clicks."""

from typing import Any

from gymnasium.utils import RecordConstructorArgs

from cpenv.envs.feedback import LastFeedback, VectorLastFeedback
from cpenv.envs.rules import Rules
from cpenv.envs.stacks import has_layer, refuse_remapping
from cpenv.envs.viewed import VectorViewed, Viewed
from cpenv.envs.views import Frame, WindowView


def _window(env: Any, observation_space: Any, action_space: Any, size: int) -> WindowView:
    """The view of a stimulus window, for an environment that can take one."""
    shows_feedback = has_layer(env, LastFeedback) or has_layer(env, VectorLastFeedback)
    is_a_row = len(observation_space.shape or ()) == 1
    if observation_space.shape != (1,) and not (shows_feedback and is_a_row):
        raise ValueError(f"a stimulus window needs observations of one number, not {observation_space}")
    return WindowView(observation_space, action_space, size)


def _frame(env: Any, observation_space: Any, origin: str, mirror: bool, summaries: bool) -> Frame:
    """The view of a relative frame, for an environment that can take one."""
    if not isinstance(env.unwrapped, Rules) or env.unwrapped.normalized:
        raise ValueError("a relative frame needs an environment in task units, such as Snowball-HD-v0")
    purpose = (
        "a relative frame goes inside every wrapper but a stimulus window, since it needs the plain stimuli and clicks"
    )
    refuse_remapping(env, purpose, allowed=(StimulusWindow, VectorStimulusWindow))
    return Frame(env.unwrapped.task, observation_space.shape[0], origin, mirror, summaries)


class StimulusWindow(Viewed, RecordConstructorArgs):
    """Observe the last few stimuli, newest first. An episode's first stimulus stands in for those before it.

    Args:
        env: An environment whose observation is one number. Or a `LastFeedback`, whose whole observations are kept.
        size: How many stimuli an observation holds, from 1 to 1,000.

    >>> import gymnasium
    >>> StimulusWindow(gymnasium.make("Snowball-HD-v0"), size=4).observation_space.shape
    (4,)
    """

    def __init__(self, env: Any, size: int = 16) -> None:
        RecordConstructorArgs.__init__(self, size=size)
        super().__init__(env, _window(env, env.observation_space, env.action_space, size))


class RelativeFrame(Viewed, RecordConstructorArgs):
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


class VectorStimulusWindow(VectorViewed):
    """`StimulusWindow`, for many environments at once.

    Args:
        env: The native vector environment, from `gymnasium.make_vec`.
        size: How many stimuli each observation holds, from 1 to 1,000.
    """

    def __init__(self, env: Any, size: int = 16) -> None:
        super().__init__(env, _window(env, env.single_observation_space, env.single_action_space, size))


class VectorRelativeFrame(VectorViewed):
    """`RelativeFrame`, for many environments at once.

    Args:
        env: The native vector environment, in task units, perhaps inside a `VectorStimulusWindow`.
        origin: "stimulus", "click" or "average", as in `RelativeFrame`.
        mirror: Whether to flip left and right, as in `RelativeFrame`.
        summaries: Whether to append running means and extremes, as in `RelativeFrame`.
    """

    def __init__(self, env: Any, origin: str = "stimulus", mirror: bool = False, summaries: bool = False) -> None:
        super().__init__(env, _frame(env, env.single_observation_space, origin, mirror, summaries))
