"""One of Stable-Baselines3's vectorised environments, as a replay and its checks need one."""

import contextlib
import inspect
from collections.abc import Iterator
from typing import Any

import numpy as np
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.learned.vec_stacks import all_layers, base_of, bottom_attribute, copy_of, inner_envs
from agents.wrapped.envs import WrappedEnvs
from agents.wrapped.stand_ins import Clicked, ResetOptions, ScriptedEnv, ScriptedVectorEnv


class SB3Envs(WrappedEnvs):
    """When a wrapper ends an episode, the next begins on the same step."""

    def __init__(self, venv: VecEnv) -> None:
        self.venv = venv
        self.num_envs = venv.num_envs
        self.observation_space = venv.observation_space
        self.action_space = venv.action_space

    def reset(self) -> Any:
        return self.venv.reset()

    def step(self, actions: Any) -> tuple[Any, np.ndarray]:
        observations, _, ended, _ = self.venv.step(actions)
        return observations, ended

    def step_until_clicked(self, actions: Any) -> None:
        self.venv.step_async(actions)  # through SB3's wrappers, as far as the base
        base = base_of(self.venv)
        if isinstance(base, DummyVecEnv):
            # Its own loop over the environments would end at the first click.
            for env, action in zip(base.envs, base.actions, strict=True):
                with contextlib.suppress(Clicked):
                    env.step(action)
        else:
            with contextlib.suppress(Clicked):
                base.step_wait()

    def layers(self) -> Iterator[Any]:
        return all_layers(self.venv)

    def bottom_attribute(self, name: str) -> Any:
        return bottom_attribute(self.venv, name)

    def script(self, options: ResetOptions) -> None:
        """A scripted environment is given them directly. Any other must get them through its wrappers."""
        envs = inner_envs(self.venv)
        bottom = envs[0].unwrapped if envs else None
        if isinstance(bottom, ScriptedEnv | ScriptedVectorEnv):
            bottom.script = options
        else:
            self.venv.set_options(options)

    def masks(self) -> np.ndarray | None:
        if not self.venv.has_attr("action_masks"):
            return None
        return np.stack(self.venv.env_method("action_masks"))

    def __deepcopy__(self, memo: dict[int, Any]) -> "SB3Envs":
        return SB3Envs(copy_of(self.venv, memo))


def takes_masks(policy: BasePolicy) -> bool:
    """Whether the policy must be told which actions are allowed, as MaskablePPO's must."""
    return "action_masks" in inspect.signature(policy.predict).parameters
