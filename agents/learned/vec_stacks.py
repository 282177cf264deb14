"""What lies inside one of Stable-Baselines3's vectorised environments, and how to copy it."""

import copy
from collections.abc import Iterator
from typing import Any

from stable_baselines3.common.vec_env import VecEnvWrapper

from agents.learned.vec_env import SB3VecEnv
from cpenv.envs.stacks import layers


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


def all_layers(venv: Any) -> Iterator[Any]:
    """SB3's layers, and then Gymnasium's."""
    yield from vec_layers(venv)
    for env in inner_envs(venv):
        yield from layers(env)


def bottom_attribute(venv: Any, name: str) -> Any:
    """An attribute of the first environment itself. Only in another process can a wrapper's hide it."""
    envs = inner_envs(venv)
    if envs:
        return getattr(envs[0].unwrapped, name)
    return venv.get_attr(name, 0)[0]


def copy_of(venv: Any, memo: dict) -> Any:
    """A deep copy that writes no logs. A plain one would drop all that is inside a `VecNormalize`."""
    for layer in all_layers(venv):
        writer = vars(layer).get("results_writer")
        if writer is not None:
            memo[id(writer)] = None
    for layer in reversed(list(vec_layers(venv))):
        twin = memo[id(layer)] = object.__new__(type(layer))
        attributes = {name: value for name, value in vars(layer).items() if name != "class_attributes"}
        vars(twin).update(copy.deepcopy(attributes, memo))
        twin.class_attributes = vars(layer).get("class_attributes", {})
    return twin
