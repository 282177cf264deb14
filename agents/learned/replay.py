"""Feed given stimuli through a user's wrappers, and read off the clicks that come back through them."""

import contextlib
import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.learned.normalization import Statistics, vec_normalizers
from agents.learned.stand_ins import BlindEnv, BlindVectorEnv, Clicked, Feed, ScriptedEnv, ScriptedVectorEnv, Settings
from agents.learned.vec_env import SB3VecEnv
from agents.learned.vec_stacks import copy_of, vec_layers


@dataclass(frozen=True)
class Stack:
    """One way to rebuild the environment in which a model was trained."""

    settings: Settings
    native: bool  # the wrappers go around our vector environment, and not around each scalar one
    wrappers: Callable | None
    vec_wrappers: Callable | None
    vec_wrappers_take_sb3: bool
    statistics: Statistics
    works_online: bool = True

    @property
    def is_bare(self) -> bool:
        return self.wrappers is None and self.vec_wrappers is None

    def replay(self, n: int, online: bool = False) -> "Replay":
        """The wrappers around `n` blind environments."""
        if online and not self.works_online:
            raise ValueError(
                "these wrappers count their steps or remember their actions, so the agent cannot `act` trial by trial: "
                "use `respond_many` or `simulate`"
            )
        feed = Feed(n)
        makers: list[Callable]
        if self.native:
            makers = [partial(BlindVectorEnv, feed, self.settings)]
        else:
            makers = [partial(BlindEnv, feed, row, self.settings) for row in range(n)]
        return Replay(feed, self._build(makers))

    def rehearsal(self) -> Any:
        """The wrappers around one real environment, which has a state and pays."""
        kind = ScriptedVectorEnv if self.native else ScriptedEnv
        return self._build([partial(kind, self.settings)])

    def check_length(self, n_trials: int) -> None:
        limit = self.settings.time_limit
        if limit is not None and n_trials > limit:
            raise ValueError(
                f"these wrappers read the time limit of the training environment, so the agent cannot play more than "
                f"{limit} trials of a signal: use n_trials={limit}"
            )

    def _build(self, makers: list[Callable]) -> Any:
        venv = self._wrap(makers, below_vec_wrappers=_unchanged)
        if not vec_normalizers(venv) and not self.statistics.have_shape_of(venv):
            # As in VecFrameStack(VecNormalize(...)), where the statistics are those of one frame.
            venv = self._wrap(makers, below_vec_wrappers=self.statistics.around)
        venv = self.statistics.around(venv)
        self.statistics.freeze_gymnasium(venv)
        self.statistics.freeze_sb3(venv)
        return venv

    def _wrap(self, makers: list[Callable], below_vec_wrappers: Callable) -> Any:
        wrap = self.wrappers or _unchanged
        wrap_all = self.vec_wrappers or _unchanged
        envs = [wrap(make()) for make in makers]
        if not self.vec_wrappers_take_sb3:
            return _as_sb3(wrap_all(envs[0]))
        venv = _as_sb3(envs[0]) if self.native else DummyVecEnv([partial(_unchanged, env) for env in envs])
        return wrap_all(below_vec_wrappers(venv))


class Replay:
    """Call `show`, set `actions`, and repeat."""

    def __init__(self, feed: Feed, venv: Any) -> None:
        self._feed, self.venv = feed, venv
        self.actions: Any = None
        self.n_shown = 0

    @property
    def clicks(self) -> np.ndarray:
        """What the actions before the last `show` came to, in task units."""
        return self._feed.clicks.copy()

    @property
    def masks(self) -> np.ndarray | None:
        return action_masks(self.venv)

    def show(self, stimuli: np.ndarray) -> tuple[Any, np.ndarray]:
        """The observations of these stimuli, and whether each begins an episode."""
        self._feed.stimuli[:], self._feed.n_clicks = stimuli, 0
        self.n_shown += 1
        if self.actions is None:
            return self.venv.reset(), np.ones(len(stimuli), bool)
        observations, _, ended, _ = self.venv.step(self.actions)
        if self._feed.n_clicks != len(stimuli):
            raise ValueError("a wrapper skips or repeats steps, but an agent must click once for each stimulus")
        return observations, ended

    def preview(self) -> np.ndarray:
        """The clicks that `actions` will come to. A step would also need the next stimuli, so it is cut short."""
        self._feed.halting = True
        *_, base = vec_layers(self.venv)
        try:
            self.venv.step_async(self.actions)
            if isinstance(base, DummyVecEnv):
                for env, action in zip(base.envs, base.actions, strict=True):
                    with contextlib.suppress(Clicked):
                        env.step(action)
            else:
                with contextlib.suppress(Clicked):
                    base.step_wait()
        finally:
            self._feed.halting = False
        return self.clicks

    def __deepcopy__(self, memo: dict) -> "Replay":
        twin = object.__new__(Replay)
        twin.venv = copy_of(self.venv, memo)
        twin._feed, twin.actions = copy.deepcopy((self._feed, self.actions), memo)
        twin.n_shown = self.n_shown
        return twin


def takes_masks(policy: Any) -> bool:
    """As MaskablePPO's does."""
    return "action_masks" in inspect.signature(policy.predict).parameters


def action_masks(venv: Any) -> np.ndarray | None:
    """The actions that the wrappers now allow in each environment, if they say."""
    if not venv.has_attr("action_masks"):
        return None
    return np.stack(venv.env_method("action_masks"))


def _unchanged(env: Any) -> Any:
    return env


def _as_sb3(env: VectorEnv | VecEnv) -> Any:
    return env if isinstance(env, VecEnv) else SB3VecEnv(env)
