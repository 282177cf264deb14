"""Feed given stimuli through a user's wrappers, and read off the clicks that come back through them."""

import copy
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from agents.wrapped.envs import WrappedEnvs
from agents.wrapped.stand_ins import Feed, Judge, no_rewards


class Shown(NamedTuple):
    """What the wrappers make of one trial's stimuli, with a row for each signal."""

    observations: Any
    episode_starts: np.ndarray


class Preview(Enum):
    """How to find a click before the next stimulus is known. The quicker comes first."""

    IN_PLACE = auto()  # the wrappers then see each action twice, which most do not notice
    ON_A_COPY = auto()


class Replay:
    """Wrappers around blind environments, which play some signals side by side.

    On each trial, call `show` with the stimuli, and set `actions` to the policy's answer. One `step` of an environment
    both takes an action and shows the next stimulus, so the actions come down as `clicks` only in the next `show`.
    Where the next stimuli are not known yet, `preview` gives the clicks at once.
    """

    def __init__(self, feed: Feed, envs: WrappedEnvs) -> None:
        self._feed = feed
        self.envs = envs
        self.actions: Any = None
        self.n_shown = 0

    @property
    def clicks(self) -> np.ndarray:
        """What the actions before the last `show` came to, in task units."""
        return self._feed.clicks.copy()

    def show(self, stimuli: np.ndarray, judge: Judge = no_rewards) -> Shown:
        """Send the last trial's `actions` down through the wrappers, and these stimuli and the `judge`'s rewards up."""
        n_signals = len(stimuli)
        self.n_shown += 1
        with self._feed.loaded(stimuli, judge):
            if self.actions is None:  # the first trial
                return Shown(self.envs.reset(), episode_starts=np.ones(n_signals, bool))
            observations, ended = self.envs.step(self.actions)
        if self._feed.n_clicks != n_signals:
            raise ValueError("a wrapper skips or repeats steps, but an agent must click once for each stimulus")
        return Shown(observations, episode_starts=ended)  # SB3 resets on the step that ends an episode

    def preview(self, how: Preview) -> np.ndarray:
        """The clicks that `actions` will come to."""
        if how is Preview.ON_A_COPY:
            task = self.envs.bottom_attribute("task")
            twin = copy.deepcopy(self, memo={id(task): task})  # which is frozen, and slow to copy
            return twin.preview(Preview.IN_PLACE)
        self._feed.stops_at_click = True
        try:
            self.envs.step_until_clicked(copy.deepcopy(self.actions))  # a wrapper may change them in place
        finally:
            self._feed.stops_at_click = False
        return self.clicks
