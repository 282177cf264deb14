"""Feed given stimuli through a user's wrappers, and read off the clicks that come back through them."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecNormalize

from agents.learned.vec_env import SB3VecEnv
from cpenv import Task
from cpenv.envs.scalar import ChangePointEnv
from cpenv.envs.stacks import layers
from cpenv.envs.vector import ChangePointVectorEnv

_NORMALIZATION = ("obs_rms", "norm_obs", "norm_obs_keys", "clip_obs", "epsilon")


class _Clicked(Exception):
    """Ends a step as soon as the click is known."""


class _Feed:
    """All that passes between a replay and the environments at the bottom of its stack."""

    def __init__(self, n: int) -> None:
        self.stimuli, self.clicks, self.n_clicks = np.zeros(n, np.float32), np.zeros(n), 0
        self.halting = False

    def take(self, rows: Any, clicks: np.ndarray) -> None:
        self.clicks[rows] = clicks
        if self.halting:
            raise _Clicked
        self.n_clicks += clicks.size


class _BlindEnv(ChangePointEnv):
    """Has no state to leak, and pays nothing."""

    def __init__(self, feed: _Feed, row: int, task: Task, normalized: bool) -> None:
        super().__init__(task, normalized=normalized)
        self._feed, self._row = feed, slice(row, row + 1)

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        return self.units.observe(self._feed.stimuli[self._row]), {}

    def step(self, action: Any) -> Any:
        self._feed.take(self._row, self.units.click(action))
        return self.reset()[0], 0.0, False, False, {}


class _BlindVectorEnv(ChangePointVectorEnv):
    def __init__(self, feed: _Feed, task: Task, normalized: bool) -> None:
        super().__init__(len(feed.stimuli), task, 1, normalized=normalized)
        self._feed = feed

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        return self.units.observe(self._feed.stimuli[:, None]), {}

    def step(self, actions: Any) -> Any:
        self._feed.take(slice(None), self.units.click(actions)[:, 0])
        return self.reset()[0], np.zeros(self.num_envs), *np.zeros((2, self.num_envs), bool), {}


def vec_layers(venv: Any) -> Iterator[Any]:
    """SB3's wrappers from the outside in, and then the vectorised environment."""
    yield venv
    while isinstance(venv, VecEnvWrapper):
        venv = venv.venv
        yield venv


def inner_envs(venv: Any) -> list[Any]:
    """The Gymnasium environments inside, as far as they live in this process."""
    *_, base = vec_layers(venv)
    return [base.env] if isinstance(base, SB3VecEnv) else getattr(base, "envs", [])


def normalizers(env: Any) -> list[Any]:
    """Gymnasium's `NormalizeObservation` wrappers, scalar or vector."""
    return [layer for layer in layers(env) if "obs_rms" in vars(layer)]


def statistics_of(normalization: VecNormalize) -> dict[str, Any]:
    return {name: copy.deepcopy(value) for name, value in vars(normalization).items() if name in _NORMALIZATION}


@dataclass(frozen=True)
class Stack:
    """One way to rebuild the environment in which a model was trained."""

    task: Task
    normalized: bool
    native: bool  # the wrappers go around our vector environment, and not around each scalar one
    wrappers: Callable | None
    vec_wrappers: Callable | None
    vec_wrappers_take_sb3: bool
    statistics: dict[str, Any] | None  # of VecNormalize
    running_statistics: list[Any]  # of each of Gymnasium's normalizers
    works_online: bool = True

    def replay(self, n: int, online: bool = False) -> "Replay":
        if online and not self.works_online:
            raise ValueError(
                "these wrappers remember their actions, so the agent cannot `act` trial by trial: use `simulate`"
            )
        feed, wrap, wrap_all = _Feed(n), self.wrappers or _unchanged, self.vec_wrappers or _unchanged
        if self.native:
            env = wrap(_BlindVectorEnv(feed, self.task, self.normalized))
            venv = wrap_all(_as_sb3(env)) if self.vec_wrappers_take_sb3 else _as_sb3(wrap_all(env))
        else:
            envs = [wrap(_BlindEnv(feed, row, self.task, self.normalized)) for row in range(n)]
            venv = wrap_all(DummyVecEnv([lambda env=env: env for env in envs]))
        return Replay(feed, self._frozen(venv))

    def _frozen(self, venv: Any) -> Any:
        """Normalisers keep the statistics of training, or an agent's clicks would depend on the batch."""
        for env in inner_envs(venv):
            if len(own := normalizers(env)) != len(self.running_statistics):
                raise ValueError(
                    "NormalizeObservation must be both in wrappers= and in the model's training environment"
                )
            for layer, running in zip(own, self.running_statistics, strict=True):
                layer.obs_rms, layer.update_running_mean = running, False
        found = [layer for layer in vec_layers(venv) if isinstance(layer, VecNormalize)]
        if not found and self.statistics is not None:
            venv = VecNormalize(
                venv, norm_obs=self.statistics["norm_obs"], norm_obs_keys=self.statistics["norm_obs_keys"]
            )
            found = [venv]
        for layer in found:
            if self.statistics is None and layer.norm_obs and _is_untrained(layer):
                raise ValueError(
                    "this VecNormalize has no statistics: pass normalization=VecNormalize.load(path, venv)"
                )
            vars(layer).update(self.statistics or {}, training=False)
        return venv


class Replay:
    """Call `show`, set `actions`, and repeat."""

    def __init__(self, feed: _Feed, venv: Any) -> None:
        self._feed, self.venv = feed, venv
        self.actions: Any = None

    @property
    def clicks(self) -> np.ndarray:
        """What the actions before the last `show` came to, in task units."""
        return self._feed.clicks.copy()

    def show(self, stimuli: np.ndarray) -> tuple[Any, np.ndarray]:
        """The observations of these stimuli, and whether each begins an episode."""
        self._feed.stimuli[:], self._feed.n_clicks = stimuli, 0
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
            steps = (
                zip(base.envs, base.actions, strict=True) if isinstance(base, DummyVecEnv) else [(base, self.actions)]
            )
            for env, action in steps:
                with contextlib.suppress(_Clicked):
                    env.step_wait() if env is base else env.step(action)
        finally:
            self._feed.halting = False
        return self.clicks

    def __deepcopy__(self, memo: dict) -> "Replay":
        twin = object.__new__(Replay)
        twin.venv = copy_of(self.venv, memo)
        twin._feed, twin.actions = copy.deepcopy((self._feed, self.actions), memo)
        return twin


def copy_of(venv: Any, memo: dict) -> Any:
    """A deep copy that writes no logs. A plain one would drop all that is inside a `VecNormalize`."""
    monitors = [*vec_layers(venv), *(layer for env in inner_envs(venv) for layer in layers(env))]
    memo |= {id(own): None for layer in monitors if (own := vars(layer).get("results_writer")) is not None}
    for layer in reversed(list(vec_layers(venv))):
        twin = memo[id(layer)] = object.__new__(type(layer))
        vars(twin).update(
            copy.deepcopy({name: value for name, value in vars(layer).items() if name != "class_attributes"}, memo)
        )
        twin.class_attributes = vars(layer).get("class_attributes", {})
    return twin


def _unchanged(env: Any) -> Any:
    return env


def _as_sb3(env: VectorEnv | VecEnv) -> Any:
    return env if isinstance(env, VecEnv) else SB3VecEnv(env)


def _is_untrained(normalization: VecNormalize) -> bool:
    running = normalization.obs_rms
    return all(own.count < 1 for own in (running.values() if isinstance(running, dict) else [running]))
