"""The environments that take the place of the training one, at the bottom of a user's wrappers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from cpenv import Signal, Task
from cpenv.envs.scalar import ChangePointEnv
from cpenv.envs.vector import ChangePointVectorEnv


@dataclass(frozen=True)
class Settings:
    """What a wrapper can read of how its environment was made. The defaults serve where that is not known."""

    task: Task
    normalized: bool = False
    n_trials: int = 1000
    reward_every: int = 1
    reveal_state: bool = True
    time_limit: int | None = None

    def apply(self, env: Any) -> None:
        env.n_trials = self.n_trials
        env.reward_every = self.reward_every
        env.reveal_state = self.reveal_state
        if self.time_limit is not None:
            env.spec = EnvSpec("Replay-v0", max_episode_steps=self.time_limit)


class Clicked(Exception):
    """Ends a step as soon as the click is known."""


class Feed:
    """All that passes between a replay and the environments at the bottom of its stack."""

    def __init__(self, n: int) -> None:
        self.stimuli = np.zeros(n, np.float32)
        self.clicks = np.zeros(n)
        self.n_clicks = 0
        self.halting = False

    def take(self, rows: slice, clicks: np.ndarray) -> None:
        self.clicks[rows] = clicks
        if self.halting:
            raise Clicked
        self.n_clicks += clicks.size


def _decoy(task: Task) -> dict[str, Signal]:
    """Reset options for a state that says nothing. A wrapper may need one just to shape the reward, or for a log."""
    low = task.screen.low
    return {"signal": Signal(np.full(2, low), np.full(2, low), np.zeros(2))}


class BlindEnv(ChangePointEnv):
    """Shows one row of a feed. It has no true state to leak, and pays nothing."""

    def __init__(self, feed: Feed, row: int, settings: Settings) -> None:
        super().__init__(settings.task, normalized=settings.normalized)
        super().reset(options=_decoy(settings.task))
        settings.apply(self)
        self._feed = feed
        self._row = slice(row, row + 1)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self._click = None
        return self._shown(), self._info(0)

    def step(self, action: Any) -> Any:
        self._feed.take(self._row, self.units.click(action))
        self._click = self._read_click(np.ravel(action))
        return self._shown(), 0.0, False, False, self._info(0)

    def _shown(self) -> np.ndarray:
        return self.units.observe(self._feed.stimuli[self._row])


class BlindVectorEnv(ChangePointVectorEnv):
    """`BlindEnv`, for all the rows of a feed."""

    def __init__(self, feed: Feed, settings: Settings) -> None:
        super().__init__(len(feed.stimuli), settings.task, 1, normalized=settings.normalized)
        super().reset(options=_decoy(settings.task))
        settings.apply(self)
        self._feed = feed

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self.clicks = np.full(self.num_envs, np.nan)
        return self._shown(), self._info(0)

    def step(self, actions: Any) -> Any:
        clicks = self.units.click(actions)[:, 0]
        self._feed.take(slice(None), clicks)
        self.clicks = self.task.screen.onto(clicks)
        terminated, truncated = np.zeros((2, self.num_envs), bool)
        return self._shown(), np.zeros(self.num_envs), terminated, truncated, self._info(0)

    def _shown(self) -> np.ndarray:
        return self.units.observe(self._feed.stimuli[:, None])


class ScriptedEnv(ChangePointEnv):
    """The real environment. It resets with the options in `script`, which a wrapper might not hand down."""

    script: dict[str, Any] | None = None

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.task, normalized=settings.normalized)
        settings.apply(self)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        return super().reset(seed=seed, options=self.script)


class ScriptedVectorEnv(ChangePointVectorEnv):
    """`ScriptedEnv`, as a vector of one."""

    script: dict[str, Any] | None = None

    def __init__(self, settings: Settings) -> None:
        super().__init__(1, settings.task, normalized=settings.normalized)
        settings.apply(self)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        return super().reset(seed=seed, options=self.script)
