"""The environments that take the place of the training one, at the bottom of a user's wrappers.

A *blind* one serves a replay: it shows the stimuli and pays the rewards that it is fed, and has no true state. A
*scripted* one serves the checks: it is real, and plays the signal that they choose. Each comes as a scalar and a vector
environment, and subclasses ours, so that a wrapper finds all the attributes that it found in training.
"""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.envs.registration import EnvSpec

from cpenv import Signal, Task
from cpenv.envs.scalar import ChangePointEnv
from cpenv.envs.vector import ChangePointVectorEnv

ResetOptions = dict[str, Any]
Judge = Callable[[slice, np.ndarray], np.ndarray]  # from some rows of a feed and their clicks, to their rewards
_ResetReturn = tuple[np.ndarray, dict[str, Any]]


@dataclass(frozen=True)
class EnvOptions:
    """What a wrapper can read of how its environment was made. The defaults serve where that is not known."""

    task: Task
    normalized: bool = False
    n_trials: int = 1000
    reward_every: int = 1
    reveal_state: bool = True
    time_limit: int | None = None

    def set_on(self, env: ChangePointEnv | ChangePointVectorEnv) -> None:
        """Set all but the task and the units, with which `env` must have been made."""
        env.n_trials = self.n_trials
        env.reward_every = self.reward_every
        env.reveal_state = self.reveal_state
        if self.time_limit is not None:
            env.spec = EnvSpec("Replay-v0", max_episode_steps=self.time_limit)


class Clicked(Exception):
    """Ends a step as soon as the click is known, before any wrapper sees an observation."""


def no_rewards(rows: slice, clicks: np.ndarray) -> np.ndarray:
    """The judge of an agent that sees only the stimuli."""
    return np.zeros(len(clicks))


def paying(rewards: np.ndarray) -> Judge:
    """The judge of clicks whose rewards are known already."""
    return lambda rows, clicks: rewards[rows]


class Feed:
    """All that passes between a replay and its blind environments: stimuli and rewards one way, and clicks the other.

    Positions are in task units, with a row for each signal.
    """

    def __init__(self, n_signals: int) -> None:
        self.stimuli = np.zeros(n_signals, np.float32)
        self.clicks = np.zeros(n_signals)
        self.n_clicks = 0  # since the stimuli were loaded
        self.stops_at_click = False
        self._judge: Judge = no_rewards

    @contextlib.contextmanager
    def loaded(self, stimuli: np.ndarray, judge: Judge) -> Iterator[None]:
        """For one reset or step: the stimuli that it will show, and who pays for its clicks."""
        self.stimuli[:] = stimuli
        self.n_clicks = 0
        self._judge = judge
        try:
            yield
        finally:
            self._judge = no_rewards

    def receive(self, rows: slice, clicks: np.ndarray) -> np.ndarray:
        """Take the clicks that have come down through the wrappers, and return their rewards."""
        self.clicks[rows] = clicks
        if self.stops_at_click:
            raise Clicked
        self.n_clicks += clicks.size
        return self._judge(rows, clicks)


class _Purse:
    """Holds an episode's rewards until `reward_every` says that they are due."""

    def __init__(self) -> None:
        self._n_trials = 0
        self._unpaid: np.ndarray | float = 0.0

    def pay(self, rewards: np.ndarray, reward_every: int) -> np.ndarray:
        self._n_trials += 1
        earned = self._unpaid + rewards
        is_due = self._n_trials % reward_every == 0
        self._unpaid = 0.0 if is_due else earned
        return earned if is_due else np.zeros(len(rewards))


def _decoy(task: Task) -> ResetOptions:
    """Options for a state that says nothing. A wrapper may need one just to shape the reward, or for a log."""
    edge = task.screen.low
    return {"signal": Signal(stimulus=np.full(2, edge), state=np.full(2, edge), run_length=np.zeros(2))}


class BlindEnv(ChangePointEnv):
    """Shows one row of a feed, for ever. Its `info` is always that of the decoy's first trial."""

    def __init__(self, feed: Feed, row: int, options: EnvOptions) -> None:
        super().__init__(options.task, normalized=options.normalized)
        super().reset(options=_decoy(options.task))
        options.set_on(self)
        self._feed = feed
        self._row = slice(row, row + 1)

    def reset(self, *, seed: int | None = None, options: ResetOptions | None = None) -> _ResetReturn:
        self._click = None
        self._purse = _Purse()
        return self._shown(), self._info(0)

    def step(self, action: np.ndarray) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        rewards = self._feed.receive(self._row, self.units.click(action))
        self._click = self._read_click(np.ravel(action))  # for a wrapper that reads `clicks`
        reward = self._purse.pay(rewards, self.reward_every).item()
        terminated = truncated = False
        return self._shown(), reward, terminated, truncated, self._info(0)

    def _shown(self) -> np.ndarray:
        return self.units.observe(self._feed.stimuli[self._row])


class BlindVectorEnv(ChangePointVectorEnv):
    """`BlindEnv`, for all the rows of a feed."""

    def __init__(self, feed: Feed, options: EnvOptions) -> None:
        super().__init__(num_envs=len(feed.stimuli), task=options.task, n_trials=1, normalized=options.normalized)
        super().reset(options=_decoy(options.task))
        options.set_on(self)
        self._feed = feed

    def reset(self, *, seed: object = None, options: ResetOptions | None = None) -> _ResetReturn:
        self.clicks = np.full(self.num_envs, np.nan)
        self._purse = _Purse()
        return self._shown(), self._info(0)

    def step(self, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        clicks = self.units.click(actions)[:, 0]
        earned = self._feed.receive(slice(None), clicks)
        self.clicks = self.task.screen.onto(clicks)  # for a wrapper that reads them
        rewards = self._purse.pay(earned, self.reward_every)
        terminated = np.zeros(self.num_envs, bool)
        truncated = np.zeros(self.num_envs, bool)
        return self._shown(), rewards, terminated, truncated, self._info(0)

    def _shown(self) -> np.ndarray:
        return self.units.observe(self._feed.stimuli[:, None])


class ScriptedEnv(ChangePointEnv):
    """The real environment. It resets with the options in `script`, which a wrapper might not hand down."""

    script: ResetOptions | None = None

    def __init__(self, options: EnvOptions) -> None:
        super().__init__(options.task, normalized=options.normalized)
        options.set_on(self)

    def reset(self, *, seed: int | None = None, options: ResetOptions | None = None) -> _ResetReturn:
        return super().reset(seed=seed, options=self.script)


class ScriptedVectorEnv(ChangePointVectorEnv):
    """`ScriptedEnv`, as a vector of one."""

    script: ResetOptions | None = None

    def __init__(self, options: EnvOptions) -> None:
        super().__init__(num_envs=1, task=options.task, normalized=options.normalized)
        options.set_on(self)

    def reset(self, *, seed: Any = None, options: ResetOptions | None = None) -> _ResetReturn:
        return super().reset(seed=seed, options=self.script)
