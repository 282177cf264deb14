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


def has_layer(env: Any, wrapper_class: type) -> bool:
    return any(isinstance(layer, wrapper_class) for layer in layers(env))


def is_normalizer(layer: Any) -> bool:
    """Whether it is a `NormalizeObservation`, scalar or vector."""
    return "obs_rms" in vars(layer)


def refuse_remapping(env: Any, purpose: str, allowed: tuple[type, ...] = ()) -> None:
    """Refuse a wrapper that changes what observations or actions mean."""
    *wrapper_layers, _environment = layers(env)
    for wrapper in wrapper_layers:
        if not isinstance(wrapper, allowed) and _remaps(wrapper):
            raise ValueError(f"{purpose}, but {type(wrapper).__name__} changes the observations or actions")


def _remaps(wrapper: gymnasium.Wrapper | vector.VectorWrapper) -> bool:
    is_gymnasiums = type(wrapper).__module__.startswith("gymnasium.")
    if is_gymnasiums and type(wrapper).__name__ in _HARMLESS:
        return False
    if isinstance(wrapper, _MAPS):
        return True
    inner = wrapper.env
    return (wrapper.observation_space, wrapper.action_space) != (inner.observation_space, inner.action_space)
