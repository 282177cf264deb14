"""Find how a user's wrappers fit together, and check the result against the model's training environment."""

import contextlib
import copy
import warnings
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.vec_env import VecNormalize

from agents.learned.replay import Stack, copy_of, inner_envs, normalizers, statistics_of, vec_layers
from cpenv import Signal, Task

_N_PROBED = 40
_ADVICE = "Pass the functions that wrapped it as wrappers= and vec_wrappers=, and its task"


class _Trace(NamedTuple):
    """What a stack made of one signal and fixed actions."""

    observations: np.ndarray
    clicks: np.ndarray

    def difference(self, other: "_Trace", task: Task) -> str | None:
        n = min(len(self.clicks), len(other.clicks))
        scale = np.abs(self.observations[:n]).max()
        if not np.allclose(self.observations[:n], other.observations[:n], rtol=0, atol=1e-5 * scale):
            return "observations from the same stimuli"
        ours, theirs = (np.clip(own.clicks[:n], task.screen.low, task.screen.high) for own in (self, other))
        return None if np.abs(ours - theirs).max() <= 1e-5 * task.screen.width else "clicks from the same actions"


def matching_stack(
    model: Any,
    task: Task,
    wrappers: Callable | None,
    vec_wrappers: Callable | None,
    normalization: Any,
    normalized: bool | None,
) -> Stack:
    """A function does not say which kind of environment it takes, so each kind is tried."""
    training = model.get_env()
    statistics = _statistics(model, normalization, vec_wrappers)
    inside = inner_envs(training) if training is not None else []
    running = [copy.deepcopy(layer.obs_rms) for env in inside[:1] for layer in normalizers(env)]
    signal, actions = task.sample(_N_PROBED + 1, seed=0), _probing_actions(model.action_space)
    traces, errors, spaces = [], [], []
    kinds = ((True, True), (True, False), (False, True))
    for units, (native, takes_sb3) in product((False, True) if normalized is None else [normalized], kinds):
        stack = Stack(task, units, native, wrappers, vec_wrappers, takes_sb3, statistics, running)
        try:
            with warnings.catch_warnings(action="ignore"):
                venv = stack.replay(1).venv
                spaces.append((venv.observation_space, venv.action_space))
                if spaces[-1] == (model.observation_space, model.action_space):
                    traces.append((stack, _replayed(stack, signal, actions)))
        except Exception as error:  # the user's functions may reject this kind in any way
            errors.append(error)
    if not traces:
        raise _no_match(model, spaces, errors)
    stack, trace = _choose(traces, _trained_on(model, signal, actions, statistics, running), task)
    return replace(stack, works_online=trace.difference(_replayed(stack, signal, actions, online=True), task) is None)


def _choose(traces: list[tuple[Stack, _Trace]], truth: _Trace | None, task: Task) -> tuple[Stack, _Trace]:
    if truth is not None:
        if agreeing := [pair for pair in traces if truth.difference(pair[1], task) is None]:
            return agreeing[0]
        raise ValueError(
            f"the model's training environment makes other {truth.difference(traces[0][1], task)} than the replay "
            f"would. {_ADVICE}. A wrapper that uses the reward, the state or chance cannot be replayed"
        )
    if any(traces[0][1].difference(trace, task) for _, trace in traces):
        raise ValueError(
            "these wrappers fit the ids in task units and the normalised ones: pass normalized=True or False"
        )
    warnings.warn(
        "the model has no open training environment, so its wrappers cannot be checked, and equal spaces do not prove "
        "them right: load it with env=",
        stacklevel=4,
    )
    return traces[0]


def _no_match(model: Any, spaces: list[tuple], errors: list[Exception]) -> ValueError:
    causes = "; ".join(dict.fromkeys(f"{type(error).__name__}: {error}" for error in reversed(errors)))
    wanted = (model.observation_space, model.action_space)
    if not spaces or wanted in spaces:
        return ValueError(f"the wrappers cannot be replayed: {causes}")
    return ValueError(f"this model's spaces, {wanted}, are not those of the replay, such as {spaces[0]}. {_ADVICE}")


def _statistics(model: Any, normalization: Any, vec_wrappers: Callable | None) -> dict[str, Any] | None:
    if normalization is not None and not isinstance(normalization, VecNormalize):
        raise TypeError(f"normalization must be a VecNormalize, such as from VecNormalize.load, not {normalization!r}")
    if (found := normalization or model.get_vec_normalize_env()) is not None:
        return statistics_of(found)
    # A saved model keeps this trace of its VecNormalize, though not the statistics.
    original = getattr(model, "_last_original_obs", None)
    if (
        original is not None
        and vec_wrappers is None
        and isinstance(original, np.ndarray)
        and not np.array_equal(original, model._last_obs)
    ):
        raise ValueError("this model was trained behind VecNormalize: pass normalization=VecNormalize.load(path, venv)")
    return None


def _probing_actions(space: Any) -> np.ndarray:
    own = copy.deepcopy(space)
    own.seed(0)
    return np.array([own.sample() for _ in range(_N_PROBED)])


def _replayed(stack: Stack, signal: Signal, actions: np.ndarray, online: bool = False) -> _Trace:
    replay, observations, clicks = stack.replay(1), [], []
    observation = replay.show(signal.stimulus[:1])[0]
    for action, stimulus in zip(actions, signal.stimulus[1:], strict=True):
        observations.append(_first_row(observation))
        replay.actions = action[None]
        previewed = replay.preview() if online else None
        observation = replay.show(stimulus[None])[0]
        clicks.append((replay.clicks if previewed is None else previewed)[0])
    return _Trace(np.array(observations), np.array(clicks))


def _trained_on(model: Any, signal: Signal, actions: np.ndarray, statistics: Any, running: list) -> _Trace | None:
    """Play the signal in a copy of the training environment, or if it cannot be copied in the thing itself."""
    if (venv := model.get_env()) is None or getattr(list(vec_layers(venv))[-1], "closed", False) is True:
        return None
    with contextlib.suppress(TypeError, RuntimeError):
        venv = copy_of(venv, {}) if inner_envs(venv) else venv
    normalizations = [
        (layer, statistics_of(layer) | {"training": layer.training})
        for layer in vec_layers(venv)
        if isinstance(layer, VecNormalize)
    ]
    for layer, _ in normalizations:
        vars(layer).update(statistics, training=False)
    for env in inner_envs(venv) if venv is not model.get_env() else []:
        for layer, own in zip(normalizers(env), running, strict=True):
            layer.obs_rms, layer.update_running_mean = own, False
    try:
        return _played(venv, signal, actions)
    finally:
        if venv is model.get_env():  # so that training can go on
            model._last_obs, model._last_episode_starts = venv.reset(), np.ones(venv.num_envs, bool)
        for layer, before in normalizations:
            vars(layer).update(before)


def _played(venv: Any, signal: Signal, actions: np.ndarray) -> _Trace:
    if not venv.has_attr("units"):
        raise ValueError("the model's training environment is not one of cpenv's, so its stimuli cannot be replayed")
    venv.set_options({"signal": signal})
    observation, observations, clicks = venv.reset(), [], []
    for action in actions:
        seen = _first_row(observation)
        observation, _, ended, _ = venv.step(np.repeat(action[None], venv.num_envs, axis=0))
        if ended[0]:
            break
        observations.append(seen)
        clicks.append(np.ravel(venv.get_attr("clicks", 0))[0])
    return _Trace(np.array(observations), np.array(clicks))


def _first_row(observation: Any) -> np.ndarray:
    parts = [observation[key] for key in sorted(observation)] if isinstance(observation, dict) else [observation]
    return np.concatenate([np.ravel(part[0]) for part in parts]).astype(float)
