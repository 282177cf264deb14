"""What lies inside one of Stable-Baselines3's vectorised environments, and how to copy it.

From the outside in: SB3's wrappers, a *base* such as `DummyVecEnv`, Gymnasium's wrappers, and our environments.
"""

import copy
from collections.abc import Iterator
from typing import Any

import gymnasium
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from agents.learned.vec_env import SB3VecEnv
from cpenv.envs.stacks import layers

GymnasiumEnv = gymnasium.Env | VectorEnv


def vec_layers(venv: VecEnv) -> Iterator[VecEnv]:
    """SB3's wrappers from the outside in, and then the base."""
    yield venv
    while isinstance(venv, VecEnvWrapper):
        venv = venv.venv
        yield venv


def base_of(venv: VecEnv) -> VecEnv:
    *_, base = vec_layers(venv)
    return base


def inner_envs(venv: VecEnv) -> list[GymnasiumEnv]:
    """The Gymnasium environments in the base, with their wrappers. Empty if they live in other processes."""
    base = base_of(venv)
    if isinstance(base, SB3VecEnv):
        return [base.env]
    return getattr(base, "envs", [])


def all_layers(venv: VecEnv) -> Iterator[VecEnv | GymnasiumEnv]:
    """SB3's layers, and then Gymnasium's."""
    yield from vec_layers(venv)
    for env in inner_envs(venv):
        yield from layers(env)


def bottom_attribute(venv: VecEnv, name: str) -> Any:
    """An attribute of the first environment itself. Only in another process can a wrapper's hide it."""
    envs = inner_envs(venv)
    if envs:
        return getattr(envs[0].unwrapped, name)
    return venv.get_attr(name, indices=0)[0]


def copy_of(venv: VecEnv, memo: dict[int, Any]) -> VecEnv:
    """A deep copy that writes no logs. `memo` is that of `copy.deepcopy`: the copy of each object, by its id."""
    for layer in all_layers(venv):
        log_writer = vars(layer).get("results_writer")  # as a Monitor has
        if log_writer is not None:
            memo[id(log_writer)] = None
    # From the inside out, so that each wrapper finds the copy of what it wraps in the memo.
    for layer in reversed(list(vec_layers(venv))):
        _copy_layer(layer, memo)
    return memo[id(venv)]


def _copy_layer(layer: VecEnv, memo: dict[int, Any]) -> None:
    """Put a copy in the memo, made attribute by attribute: `deepcopy` would drop all that a `VecNormalize` wraps."""
    twin = object.__new__(type(layer))
    memo[id(layer)] = twin
    attributes = dict(vars(layer))
    class_attributes = attributes.pop("class_attributes", {})  # SB3's list of the class's members, which is shared
    vars(twin).update(copy.deepcopy(attributes, memo))
    twin.class_attributes = class_attributes
