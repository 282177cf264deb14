"""Put a user's wrappers together as they were in training, but around our stand-in environments."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.learned.normalization import Statistics, vec_normalizers
from agents.learned.sb3_envs import SB3Envs
from agents.learned.vec_env import SB3VecEnv
from agents.learned.vec_stacks import GymnasiumEnv
from agents.wrapped.stack import MakeEnv, Stack, Wrap


class Layout(Enum):
    """Which kind of environment each of the user's two functions takes."""

    VECTOR = auto()  # vec_wrappers(to_sb3(wrappers(vector_env)))
    VECTOR_THROUGHOUT = auto()  # to_sb3(vec_wrappers(wrappers(vector_env)))
    SCALAR = auto()  # vec_wrappers(DummyVecEnv([wrappers(scalar_env), ...]))


@dataclass(frozen=True, kw_only=True)
class SB3Stack(Stack):
    """One way to rebuild the environment in which a model was trained."""

    layout: Layout
    wrappers: Wrap | None
    vec_wrappers: Wrap | None
    statistics: Statistics

    @property
    def is_bare(self) -> bool:
        return self.wrappers is None and self.vec_wrappers is None

    @property
    def is_scalar(self) -> bool:
        return self.layout is Layout.SCALAR

    def build(self, makers: Sequence[MakeEnv]) -> SB3Envs:
        """New environments inside all the wrappers, with the statistics of training.

        If the user's functions leave out the model's `VecNormalize`, it is added: outermost if it fits there.
        """
        venv = self._wrapped(makers, normalize_inside=False)
        if not vec_normalizers(venv) and not self.statistics.can_go_around(venv):
            # As in VecFrameStack(VecNormalize(...)), where the statistics are those of one frame.
            venv = self._wrapped(makers, normalize_inside=True)
        venv = self.statistics.with_vec_normalize(venv)
        self.statistics.freeze_gymnasium(venv)
        self.statistics.freeze_sb3(venv)
        return SB3Envs(venv)

    def _wrapped(self, makers: Sequence[MakeEnv], *, normalize_inside: bool) -> VecEnv:
        """Follow the layout. With `normalize_inside`, the `VecNormalize` goes between the two functions."""
        envs = [_apply(self.wrappers, make_env()) for make_env in makers]
        if self.layout is Layout.VECTOR_THROUGHOUT:
            return _as_sb3(_apply(self.vec_wrappers, envs[0]))
        venv = _side_by_side(envs) if self.layout is Layout.SCALAR else _as_sb3(envs[0])
        if normalize_inside:
            venv = self.statistics.with_vec_normalize(venv)
        return _apply(self.vec_wrappers, venv)


def _apply(wrap: Wrap | None, env: GymnasiumEnv | VecEnv) -> Any:
    return wrap(env) if wrap else env


def _side_by_side(envs: list[GymnasiumEnv]) -> DummyVecEnv:
    """SB3 takes not the environments, but a function that gives each."""
    return DummyVecEnv([lambda env=env: env for env in envs])


def _as_sb3(env: Any) -> VecEnv:
    """A user's function may have called `to_sb3` already."""
    return env if isinstance(env, VecEnv) else SB3VecEnv(env)
