"""The statistics by which a model's observations were normalised: finding them, and holding them still.

There are two normalisers: SB3's `VecNormalize`, and Gymnasium's `NormalizeObservation`. Each keeps a running mean and
variance in `obs_rms`. A replay must use those of training and never update them, or an agent's clicks would depend on
what else it has played.
"""

import copy
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Space
from gymnasium.wrappers.utils import RunningMeanStd as GymnasiumMoments
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.running_mean_std import RunningMeanStd as SB3Moments
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs

from agents.learned.vec_stacks import GymnasiumEnv, inner_envs, vec_layers
from cpenv.envs.stacks import is_normalizer, layers

_ADVICE = "pass normalization=VecNormalize.load(path, venv)"


@dataclass(frozen=True)
class VecNormalizeState:
    """All that decides what a `VecNormalize` makes of observations and rewards, under the names that it has there."""

    obs_rms: SB3Moments | dict[str, SB3Moments] | None  # None if it was made for rewards alone
    norm_obs: bool
    norm_obs_keys: list[str] | None
    clip_obs: float
    epsilon: float
    ret_rms: SB3Moments
    norm_reward: bool
    clip_reward: float

    @classmethod
    def copied_from(cls, normalizer: VecNormalize) -> "VecNormalizeState":
        attributes = vars(normalizer)  # `getattr` would go on to look in the layers inside
        return cls(
            obs_rms=copy.deepcopy(attributes.get("obs_rms")),
            norm_obs=normalizer.norm_obs,
            norm_obs_keys=copy.deepcopy(attributes.get("norm_obs_keys")),
            clip_obs=normalizer.clip_obs,
            epsilon=normalizer.epsilon,
            ret_rms=copy.deepcopy(normalizer.ret_rms),
            norm_reward=normalizer.norm_reward,
            clip_reward=normalizer.clip_reward,
        )

    def put_into(self, normalizer: VecNormalize) -> None:
        if self.obs_rms is not None:
            normalizer.obs_rms = self.obs_rms
        normalizer.norm_obs = self.norm_obs
        normalizer.norm_obs_keys = self.norm_obs_keys
        normalizer.clip_obs = self.clip_obs
        normalizer.epsilon = self.epsilon
        normalizer.ret_rms = self.ret_rms
        normalizer.norm_reward = self.norm_reward
        normalizer.clip_reward = self.clip_reward

    def fits(self, space: Space) -> bool:
        """Whether it can normalise observations of this shape."""
        if self.obs_rms is None or not self.norm_obs:
            return True
        if not isinstance(self.obs_rms, dict):
            return space.shape == self.obs_rms.mean.shape
        subspaces = getattr(space, "spaces", {})
        for key, moments in self.obs_rms.items():
            if key not in subspaces or subspaces[key].shape != moments.mean.shape:
                return False
        return True


@dataclass(frozen=True)
class Statistics:
    """Those of all the normalisers behind which a model was trained."""

    of_sb3: VecNormalizeState | None  # None if there is no VecNormalize
    of_gymnasium: list[GymnasiumMoments]  # one for each NormalizeObservation, from the outside in

    def can_go_around(self, venv: VecEnv) -> bool:
        """Whether SB3's statistics, if there are any, have the shape of these observations."""
        return self.of_sb3 is None or self.of_sb3.fits(venv.observation_space)

    def with_vec_normalize(self, venv: VecEnv) -> VecEnv:
        """`venv`, inside a new `VecNormalize` if it should have one and does not. `freeze_sb3` fills that."""
        if self.of_sb3 is None or vec_normalizers(venv):
            return venv
        return VecNormalize(venv, norm_obs=self.of_sb3.norm_obs, norm_obs_keys=self.of_sb3.norm_obs_keys)

    def freeze_sb3(self, venv: VecEnv) -> None:
        """Give these statistics to the `VecNormalize` for observations in `venv`, and stop each from updating."""
        normalizers = vec_normalizers(venv)
        if not normalizers:
            return
        _refuse_normalizing_twice(normalizers)
        for_observations = _for_observations(normalizers)
        if self.of_sb3 is None:
            if for_observations.norm_obs and _n_seen(for_observations) < 1:
                raise ValueError(f"this VecNormalize has no statistics: {_ADVICE}")
        elif len(normalizers) > 1 and for_observations.norm_obs and not self.of_sb3.norm_obs:
            raise ValueError(f"of these VecNormalize layers, the one for observations lacks its statistics: {_ADVICE}")
        else:
            self.of_sb3.put_into(for_observations)
        for normalizer in normalizers:
            normalizer.training = False

    def freeze_gymnasium(self, venv: VecEnv) -> None:
        """Give each `NormalizeObservation` in `venv` its statistics, and stop it from updating them."""
        for env in inner_envs(venv):
            normalizers = _gymnasium_normalizers(env)
            if len(normalizers) != len(self.of_gymnasium):
                raise ValueError(
                    "NormalizeObservation must be both in wrappers= and in the model's training environment"
                )
            for normalizer, moments in zip(normalizers, self.of_gymnasium, strict=True):
                normalizer.obs_rms = moments
                normalizer.update_running_mean = False


def statistics_for(model: BaseAlgorithm, normalization: VecNormalize | None) -> Statistics:
    """Copies of those in the model's environment. A `normalization` takes the place of its `VecNormalize`."""
    if normalization is None:
        normalization = model.get_vec_normalize_env()
        if normalization is not None:
            _refuse_normalizing_twice(vec_normalizers(normalization))
    elif not isinstance(normalization, VecNormalize):
        raise TypeError(f"normalization must be a VecNormalize, such as from VecNormalize.load, not {normalization!r}")
    of_sb3 = None
    if normalization is not None:
        normalization = _for_observations(vec_normalizers(normalization))
        of_sb3 = VecNormalizeState.copied_from(normalization)
        if normalization.norm_obs:
            _check_experience(model, normalization)
    return Statistics(of_sb3, _gymnasium_statistics(model))


def vec_normalizers(venv: VecEnv) -> list[VecNormalize]:
    return [layer for layer in vec_layers(venv) if isinstance(layer, VecNormalize)]


def _for_observations(normalizers: list[VecNormalize]) -> VecNormalize:
    """The outermost that normalises observations, or else the outermost. The others may be for rewards."""
    for normalizer in normalizers:
        if normalizer.norm_obs:
            return normalizer
    return normalizers[0]


def _refuse_normalizing_twice(normalizers: list[VecNormalize]) -> None:
    for_observations = [normalizer for normalizer in normalizers if normalizer.norm_obs]
    if len(for_observations) > 1:
        raise ValueError(
            f"{len(for_observations)} VecNormalize layers normalise the observations, and only one's statistics can "
            "be replayed: train with norm_obs=False in all the others"
        )


def refuse_lost_statistics(model: BaseAlgorithm) -> None:
    """Refuse a model that may have been trained behind a `VecNormalize`, and is to be replayed without one.

    A saved model lacks the statistics, but keeps its last observation from both before and after normalising.
    """
    raw = getattr(model, "_last_original_obs", None)
    if raw is None or _shows_through(raw, model._last_obs):
        return
    if not isinstance(model, OffPolicyAlgorithm):
        raise ValueError(f"this model was trained behind VecNormalize: {_ADVICE}")
    # Without a VecNormalize, an off-policy model's `raw` is the observation before the last. So the two differ
    # either way, and only its environment tells.
    if model.get_env() is None:
        raise ValueError(
            f"a saved {type(model).__name__} does not say whether it was trained behind VecNormalize. "
            f"If it was, {_ADVICE}. If not, load it with env="
        )


def _shows_through(raw: VecEnvObs, seen: VecEnvObs | None) -> bool:
    """Whether raw values reached the model. A stack of frames may have moved them, and padded them with zeros."""
    if seen is None:
        return False
    if isinstance(raw, dict):
        if not isinstance(seen, dict):
            return False
        return all(_shows_through(raw[key], seen.get(key)) for key in raw)
    if isinstance(seen, dict):
        return any(_shows_through(raw, part) for part in seen.values())
    if np.array_equal(raw, seen):
        return True
    nonzero = raw[raw != 0]
    return bool(np.isin(nonzero, seen).any())


def _check_experience(model: BaseAlgorithm, normalizer: VecNormalize) -> None:
    """A saved model lacks its statistics, and the function that made its environment makes new ones."""
    n_seen = _n_seen(normalizer)
    if n_seen < 1 and _was_loaded(model):
        raise ValueError(f"this VecNormalize has no statistics, but the model is trained: {_ADVICE}")
    if n_seen < model.num_timesteps / 2:
        warnings.warn(
            f"this VecNormalize has seen {n_seen:,.0f} observations, but the model has trained for "
            f"{model.num_timesteps:,} steps. If these are not the statistics of its training, {_ADVICE}",
            stacklevel=5,  # the line that makes the SB3Agent
        )


def _n_seen(normalizer: VecNormalize) -> float:
    """The number of observations behind its statistics. A new one starts just above 0."""
    if isinstance(normalizer.obs_rms, dict):
        return max(moments.count for moments in normalizer.obs_rms.values())
    return normalizer.obs_rms.count


def _was_loaded(model: BaseAlgorithm) -> bool:
    """Whether it was trained, and not in the environment that it has now."""
    return model.num_timesteps > 0 and model._last_obs is None


def _gymnasium_statistics(model: BaseAlgorithm) -> list[GymnasiumMoments]:
    """Copies of those of the model's first environment, if it has one in this process."""
    venv = model.get_env()
    envs = [] if venv is None else inner_envs(venv)
    if not envs:
        return []
    statistics = [copy.deepcopy(normalizer.obs_rms) for normalizer in _gymnasium_normalizers(envs[0])]
    if any(moments.count < 1 for moments in statistics) and _was_loaded(model):
        raise ValueError("this NormalizeObservation has seen no data: give it the obs_rms that it had in training")
    n_steps = _steps_in_each_env(model)
    for moments in statistics:
        if moments.count < n_steps / 2:
            warnings.warn(
                f"this NormalizeObservation has seen {moments.count:,.0f} observations, but the model has trained for "
                f"{n_steps:,} steps in each environment. If these are not the statistics of its training, give it the "
                "obs_rms that it had then",
                stacklevel=5,  # the line that makes the SB3Agent
            )
    return statistics


def _steps_in_each_env(model: BaseAlgorithm) -> int:
    """Of its training. `load` changes `n_envs`, but keeps a flag for each environment that the model trained in."""
    flags = model._last_episode_starts
    n_envs = model.n_envs if flags is None else len(flags)
    return model.num_timesteps // n_envs


def _gymnasium_normalizers(env: GymnasiumEnv) -> list[Any]:
    """Each `NormalizeObservation`, scalar or vector, from the outside in."""
    return [layer for layer in layers(env) if is_normalizer(layer)]
