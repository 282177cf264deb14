"""Feed given stimuli through a user's wrappers, and read off the clicks that come back through them."""

import contextlib
import copy
import inspect
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs

from agents.learned.vec_stacks import base_of, copy_of
from agents.wrapped.stand_ins import Clicked, Feed


class Shown(NamedTuple):
    """What the wrappers make of one trial's stimuli, with a row for each signal."""

    observations: VecEnvObs
    episode_starts: np.ndarray


class Replay:
    """Wrappers around blind environments, which play some signals side by side.

    On each trial, call `show` with the stimuli, and set `actions` to the policy's answer. One `step` of an environment
    both takes an action and shows the next stimulus, so the actions come down as `clicks` only in the next `show`.
    Where the next stimuli are not known yet, `preview` gives the clicks at once.
    """

    def __init__(self, feed: Feed, venv: VecEnv) -> None:
        self._feed = feed
        self.venv = venv
        self.actions: np.ndarray | None = None
        self.n_shown = 0

    @property
    def clicks(self) -> np.ndarray:
        """What the actions before the last `show` came to, in task units."""
        return self._feed.clicks.copy()

    @property
    def masks(self) -> np.ndarray | None:
        return action_masks(self.venv)

    def show(self, stimuli: np.ndarray) -> Shown:
        """Send the last trial's `actions` down through the wrappers, and these stimuli up."""
        n_signals = len(stimuli)
        self._feed.load(stimuli)
        self.n_shown += 1
        if self.actions is None:  # the first trial
            return Shown(self.venv.reset(), episode_starts=np.ones(n_signals, bool))
        observations, _, ended, _ = self.venv.step(self.actions)
        if self._feed.n_clicks != n_signals:
            raise ValueError("a wrapper skips or repeats steps, but an agent must click once for each stimulus")
        return Shown(observations, episode_starts=ended)  # SB3 resets on the step that ends an episode

    def preview(self) -> np.ndarray:
        """The clicks that `actions` will come to. The wrappers see these actions again in the next `show`."""
        self._feed.stops_at_click = True
        try:
            self._step_until_clicked()
        finally:
            self._feed.stops_at_click = False
        return self.clicks

    def _step_until_clicked(self) -> None:
        """The first half of a step: the actions go down, and no observation comes up."""
        self.venv.step_async(self.actions)  # through SB3's wrappers, as far as the base
        base = base_of(self.venv)
        if isinstance(base, DummyVecEnv):
            # Its own loop over the environments would end at the first click.
            for env, action in zip(base.envs, base.actions, strict=True):
                with contextlib.suppress(Clicked):
                    env.step(action)
        else:
            with contextlib.suppress(Clicked):
                base.step_wait()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Replay":
        venv = copy_of(self.venv, memo)
        feed = copy.deepcopy(self._feed, memo)  # by the memo, the one that the copied environments hold
        twin = Replay(feed, venv)
        twin.actions = copy.deepcopy(self.actions, memo)
        twin.n_shown = self.n_shown
        return twin


def takes_masks(policy: BasePolicy) -> bool:
    """Whether the policy must be told which actions are allowed, as MaskablePPO's must."""
    return "action_masks" in inspect.signature(policy.predict).parameters


def action_masks(venv: VecEnv) -> np.ndarray | None:
    """The actions that the wrappers now allow in each environment, if they say."""
    if not venv.has_attr("action_masks"):
        return None
    return np.stack(venv.env_method("action_masks"))
