"""The statistics by which a model's observations were normalised: finding them, and holding them still."""

import copy
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.vec_env import VecNormalize

from agents.learned.vec_stacks import inner_envs, vec_layers
from cpenv.envs.stacks import layers

_FIELDS = ("obs_rms", "norm_obs", "norm_obs_keys", "clip_obs", "epsilon")
_ADVICE = "pass normalization=VecNormalize.load(path, venv)"


@dataclass(frozen=True)
class Statistics:
    """Normalisers keep the statistics of training, or an agent's clicks would depend on the batch."""

    of_sb3: dict[str, Any] | None  # the fields of a VecNormalize
    of_gymnasium: list[Any]  # one for each NormalizeObservation

    def have_shape_of(self, venv: Any) -> bool:
        """Whether SB3's have the shape of these observations."""
        if self.of_sb3 is None or not self.of_sb3["norm_obs"]:
            return True
        running, space = self.of_sb3["obs_rms"], venv.observation_space
        if isinstance(running, dict):
            spaces = getattr(space, "spaces", {})
            return all(key in spaces and spaces[key].shape == part.mean.shape for key, part in running.items())
        return space.shape == running.mean.shape

    def around(self, venv: Any) -> Any:
        """`venv`, with a VecNormalize if it should have one and does not."""
        if self.of_sb3 is None or vec_normalizers(venv):
            return venv
        return VecNormalize(venv, norm_obs=self.of_sb3["norm_obs"], norm_obs_keys=self.of_sb3["norm_obs_keys"])

    def freeze_gymnasium(self, venv: Any) -> None:
        for env in inner_envs(venv):
            found = _gymnasium_normalizers(env)
            if len(found) != len(self.of_gymnasium):
                raise ValueError(
                    "NormalizeObservation must be both in wrappers= and in the model's training environment"
                )
            for layer, running in zip(found, self.of_gymnasium, strict=True):
                layer.obs_rms = running
                layer.update_running_mean = False

    def freeze_sb3(self, venv: Any) -> None:
        for layer in vec_normalizers(venv):
            if self.of_sb3 is None and layer.norm_obs and _n_seen(layer) < 1:
                raise ValueError(f"this VecNormalize has no statistics: {_ADVICE}")
            vars(layer).update(self.of_sb3 or {}, training=False)


def statistics_for(model: Any, normalization: Any) -> Statistics:
    if normalization is not None and not isinstance(normalization, VecNormalize):
        raise TypeError(f"normalization must be a VecNormalize, such as from VecNormalize.load, not {normalization!r}")
    source = normalization or model.get_vec_normalize_env()
    of_sb3 = None if source is None else fields_of(source)
    envs = inner_envs(model.get_env())
    normalizers = _gymnasium_normalizers(envs[0]) if envs else []
    if source is not None and source.norm_obs:
        _check_experience(model, source)
    if any(layer.obs_rms.count < 1 for layer in normalizers) and _was_loaded(model):
        raise ValueError("this NormalizeObservation has seen no data: give it the obs_rms that it had in training")
    return Statistics(of_sb3, [copy.deepcopy(layer.obs_rms) for layer in normalizers])


def _check_experience(model: Any, normalization: VecNormalize) -> None:
    """A saved model lacks its statistics, and the function that made its environment makes new ones."""
    n_seen = _n_seen(normalization)
    if n_seen < 1 and _was_loaded(model):
        raise ValueError(f"this VecNormalize has no statistics, but the model is trained: {_ADVICE}")
    if n_seen < model.num_timesteps / 2:
        warnings.warn(
            f"this VecNormalize has seen {n_seen:,.0f} observations, but the model has trained for "
            f"{model.num_timesteps:,} steps. If these are not the statistics of its training, {_ADVICE}",
            stacklevel=5,
        )


def _was_loaded(model: Any) -> bool:
    """Whether it was trained, and not in the environment that it has now."""
    return model.num_timesteps > 0 and model._last_obs is None


def fields_of(normalization: VecNormalize) -> dict[str, Any]:
    return {name: copy.deepcopy(value) for name, value in vars(normalization).items() if name in _FIELDS}


def vec_normalizers(venv: Any) -> list[Any]:
    return [layer for layer in vec_layers(venv) if isinstance(layer, VecNormalize)]


def refuse_lost_statistics(model: Any) -> None:
    """For a model to be replayed without VecNormalize. A saved one keeps a trace of it, though not the statistics."""
    original = getattr(model, "_last_original_obs", None)
    if original is None or _shows_through(original, model._last_obs):
        return
    if not isinstance(model, OffPolicyAlgorithm):
        raise ValueError(f"this model was trained behind VecNormalize: {_ADVICE}")
    # Without VecNormalize these keep the observation before the last in that place, so only their environment tells.
    if model.get_env() is None:
        raise ValueError(
            f"a saved {type(model).__name__} does not say whether it was trained behind VecNormalize. "
            f"If it was, {_ADVICE}. If not, load it with env="
        )


def _shows_through(original: Any, seen: Any) -> bool:
    """Whether raw values reached the model. A stack of frames may have moved them, and padded them with zeros."""
    if seen is None:
        return False
    if isinstance(original, dict):
        return isinstance(seen, dict) and all(_shows_through(part, seen.get(key)) for key, part in original.items())
    if isinstance(seen, dict):
        return any(_shows_through(original, part) for part in seen.values())
    return np.array_equal(original, seen) or bool(np.isin(original[original != 0], seen).any())


def _gymnasium_normalizers(env: Any) -> list[Any]:
    """`NormalizeObservation`, scalar or vector."""
    return [layer for layer in layers(env) if "obs_rms" in vars(layer)]


def _n_seen(normalization: VecNormalize) -> float:
    running = normalization.obs_rms
    parts = running.values() if isinstance(running, dict) else [running]
    return max(part.count for part in parts)
