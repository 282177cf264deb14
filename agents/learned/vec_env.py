"""The native vector environment, as Stable-Baselines3 expects one."""

import time
from typing import Any, NamedTuple

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from cpenv.envs.rules import Rules
from cpenv.envs.stacks import layers

Info = dict[str, Any]


class _Turnover(NamedTuple):
    """The end of the sub-environments' episodes, and the start of their next."""

    last_observations: list[Any]
    last_infos: list[Info]
    first_observations: VecEnvObs
    first_infos: list[Info]


class SB3VecEnv(VecEnv):
    """Adapt `gymnasium.make_vec(...)`, wrapped or not, to SB3's `VecEnv`.

    SB3 resets on the step that ends an episode, and finds that episode's last observation in
    `info["terminal_observation"]`. All sub-environments are one object, which owns their attributes.
    """

    def __init__(self, env: VectorEnv) -> None:
        if not isinstance(env, VectorEnv) or not isinstance(env.unwrapped, Rules):
            raise ValueError("to_sb3 needs the native vector environment, from gymnasium.make_vec")
        self.env = env
        self._start_time = time.time()
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> VecEnvObs:
        shared_options = self._options[0]
        if any(options != shared_options for options in self._options):
            raise ValueError("all sub-environments must be given the same reset options")
        observations, info = self.env.reset(seed=self._seeds, options=shared_options)
        self._begin_episodes(_split_info(info, self.num_envs))
        self._reset_seeds()
        self._reset_options()
        return observations

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """SB3 would copy them for each sub-environment, and copies of a signal are not equal."""
        if isinstance(options, list):
            self._options = list(options)
        else:
            self._options = [options or {}] * self.num_envs

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, _, truncated, info = self.env.step(self._actions)
        infos = _split_info(info, self.num_envs)
        self._returns += rewards
        self._length += 1
        ended = bool(truncated[0])  # all the episodes end together
        if ended:
            turnover = self._turn_over(observations, infos)
            self._log_episodes(turnover)
            self._begin_episodes(turnover.first_infos)
            observations = turnover.first_observations
            infos = turnover.last_infos
        for env_info in infos:
            env_info["TimeLimit.truncated"] = ended
        return observations, rewards.astype(np.float32), truncated, infos

    def _begin_episodes(self, infos: list[Info]) -> None:
        self.reset_infos = infos
        self._returns = np.zeros(self.num_envs)
        self._length = 0

    def _turn_over(self, observations: VecEnvObs, infos: list[Info]) -> _Turnover:
        """From what the episodes' last step returned. Resets the environment, unless that step already has."""
        if self.env.metadata["autoreset_mode"] == AutoresetMode.SAME_STEP:
            last_observations = [info.pop("final_obs") for info in infos]
            last_infos = [_pop_final_info(info) for info in infos]
            return _Turnover(last_observations, last_infos, first_observations=observations, first_infos=infos)
        last_observations = list(iterate(self.env.observation_space, observations))
        first_observations, first_info = self.env.reset()
        return _Turnover(last_observations, infos, first_observations, _split_info(first_info, self.num_envs))

    def _log_episodes(self, turnover: _Turnover) -> None:
        """Add to the last infos what SB3's `DummyVecEnv` and `Monitor` would."""
        seconds = round(time.time() - self._start_time, 6)
        returns = self._returns.tolist()
        for info, observation, points in zip(turnover.last_infos, turnover.last_observations, returns, strict=True):
            info["terminal_observation"] = observation
            info.setdefault("episode", {"r": points, "l": self._length, "t": seconds})

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Any:
        return self.env.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):  # SB3 means those of one sub-environment
            attr_name = f"single_{attr_name}"
        return [getattr(self._owner(attr_name), attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self._require_all(indices)
        setattr(self._owner(attr_name), attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        """Call the method once, and give its result for each sub-environment."""
        self._require_all(indices)
        method = getattr(self._owner(method_name), method_name)
        return [method(*args, **kwargs)] * self.num_envs

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        *wrappers, _ = layers(self.env)
        wrapped = any(isinstance(wrapper, wrapper_class) for wrapper in wrappers)
        return [wrapped for _ in self._get_indices(indices)]

    def _owner(self, name: str) -> VectorEnv:
        """The outermost layer that has this attribute, or if none has it the outermost of all."""
        for layer in layers(self.env):
            if hasattr(layer, name):
                return layer
        return self.env

    def _require_all(self, indices: VecEnvIndices) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError("the sub-environments are one object: leave `indices` out")


def _pop_final_info(info: Info) -> Info:
    """Take all that belongs to the old episode out of the info of a step that also began a new one."""
    final_info = dict(info.pop("final_info"))
    if "episode" in info:  # from Gymnasium's RecordEpisodeStatistics
        final_info["episode"] = info.pop("episode")
    return final_info


def _split_info(info: Info | list[Info], n_envs: int) -> list[Info]:
    """From Gymnasium's dict of arrays to a dict for each sub-environment.

    Such a dict may be nested. Beside a key it may have "_key", a mask of the sub-environments that have that entry.
    """
    if isinstance(info, list):  # a wrapper has split it already
        return info
    infos: list[Info] = [{} for _ in range(n_envs)]
    for key, entries in info.items():
        is_mask = key.startswith("_") and key.removeprefix("_") in info
        if is_mask:
            continue
        if isinstance(entries, dict):
            entries = _split_info(entries, n_envs)
        one_for_each = isinstance(entries, np.ndarray | list | tuple)
        mask = info.get(f"_{key}", np.ones(n_envs))
        for env in np.flatnonzero(mask):
            infos[env][key] = entries[env] if one_for_each else entries
    return infos
