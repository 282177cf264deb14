"""The environment in which a user's model was trained: how it was made, and how to play in it without harm."""

import contextlib
from collections.abc import Iterator

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.vec_env import VecEnv

from agents.learned.normalization import Statistics, VecNormalizeState, vec_normalizers
from agents.learned.vec_stacks import base_of, bottom_attribute, copy_of, inner_envs
from agents.wrapped.stand_ins import EnvOptions
from cpenv import Task


def open_training_env(model: BaseAlgorithm) -> VecEnv | None:
    """The model's environment, or None if it was loaded without one or that has been closed."""
    venv = model.get_env()
    if venv is None:
        return None
    if getattr(base_of(venv), "closed", False) is True:  # only some bases say, such as SubprocVecEnv
        return None
    if not venv.has_attr("units"):
        raise ValueError("the model's training environment is not one of cpenv's, so its stimuli cannot be replayed")
    return venv


def options_of(venv: VecEnv, task: Task) -> EnvOptions:
    """The options with which it was made, but for the task, which the user gives, and the units, which are tried."""
    time_limit = None
    if venv.has_attr("_max_episode_steps"):  # as Gymnasium's TimeLimit has
        time_limit = venv.get_attr("_max_episode_steps", indices=0)[0]
    return EnvOptions(
        task,
        n_trials=bottom_attribute(venv, "n_trials"),
        reward_every=bottom_attribute(venv, "reward_every"),
        reveal_state=bottom_attribute(venv, "reveal_state"),
        time_limit=time_limit,
    )


@contextlib.contextmanager
def borrowed_env(model: BaseAlgorithm, statistics: Statistics) -> Iterator[VecEnv]:
    """A copy of the training environment, or if it cannot be copied the thing itself, with frozen statistics."""
    original = model.get_env()
    twin = _copy_if_possible(original)
    if twin is not None:
        statistics.freeze_sb3(twin)
        statistics.freeze_gymnasium(twin)
        yield twin
        return

    with _normalizers_restored(original):
        statistics.freeze_sb3(original)
        try:
            yield original
        finally:
            _begin_new_episodes(model)


def _copy_if_possible(venv: VecEnv) -> VecEnv | None:
    if not inner_envs(venv):  # they are in other processes
        return None
    try:
        return copy_of(venv, memo={})
    except (TypeError, RuntimeError):  # a wrapper holds something such as a lock or an open file
        return None


@contextlib.contextmanager
def _normalizers_restored(venv: VecEnv) -> Iterator[None]:
    """Afterwards, each `VecNormalize` has its own statistics again, and updates them if it did before."""
    normalizers = vec_normalizers(venv)
    states = [VecNormalizeState.copied_from(normalizer) for normalizer in normalizers]
    were_training = [normalizer.training for normalizer in normalizers]
    try:
        yield
    finally:
        for normalizer, state, was_training in zip(normalizers, states, were_training, strict=True):
            state.put_into(normalizer)
            normalizer.training = was_training


def _begin_new_episodes(model: BaseAlgorithm) -> None:
    """Reset the model's environment and tell the model, so that its training can go on."""
    venv = model.get_env()
    model._last_obs = venv.reset()
    model._last_episode_starts = np.ones(venv.num_envs, bool)
