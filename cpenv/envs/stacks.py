"""What lies inside a wrapped environment."""

from collections.abc import Iterator
from typing import Any

import gymnasium
from gymnasium import vector, wrappers

_MAPS = (
    gymnasium.ObservationWrapper,
    gymnasium.ActionWrapper,
    wrappers.FrameStackObservation,
    wrappers.MaxAndSkipObservation,
    vector.VectorObservationWrapper,
    vector.VectorActionWrapper,
)
# Gymnasium's scalar and vector wrappers of these names leave a stimulus and a click what they were.
_HARMLESS = ("ClipAction", "FlattenObservation", "DtypeObservation")


def layers(env: Any) -> Iterator[Any]:
    """Each wrapper from the outside in, and then the environment."""
    yield env
    while isinstance(env, gymnasium.Wrapper | vector.VectorWrapper):
        env = env.env
        yield env


def refuse_remapping(env: Any, purpose: str, allowed: tuple[type, ...] = ()) -> None:
    """Refuse a wrapper that changes what observations or actions mean."""
    for layer in list(layers(env))[:-1]:
        harmless = type(layer).__module__.startswith("gymnasium.") and type(layer).__name__ in _HARMLESS
        same_spaces = (layer.observation_space, layer.action_space) == (
            layer.env.observation_space,
            layer.env.action_space,
        )
        if not harmless and not isinstance(layer, allowed) and (isinstance(layer, _MAPS) or not same_spaces):
            raise ValueError(f"{purpose}, but {type(layer).__name__} changes the observations or actions")
