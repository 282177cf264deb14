"""Put a user's wrappers together as they were in training, but around our stand-in environments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import partial
from typing import Any

from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from agents.learned.normalization import Statistics, vec_normalizers
from agents.learned.vec_env import SB3VecEnv
from agents.learned.vec_stacks import GymnasiumEnv
from agents.wrapped.replay import Replay
from agents.wrapped.stand_ins import BlindEnv, BlindVectorEnv, EnvOptions, Feed, ScriptedEnv, ScriptedVectorEnv

Wrap = Callable[[Any], Any]  # a user's function, from an environment to a wrapped one
_MakeEnv = Callable[[], GymnasiumEnv]


class Layout(Enum):
    """Which kind of environment each of the user's two functions takes."""

    VECTOR = auto()  # vec_wrappers(to_sb3(wrappers(vector_env)))
    VECTOR_THROUGHOUT = auto()  # to_sb3(vec_wrappers(wrappers(vector_env)))
    SCALAR = auto()  # vec_wrappers(DummyVecEnv([wrappers(scalar_env), ...]))


@dataclass(frozen=True)
class WrapperStack:
    """One way to rebuild the environment in which a model was trained."""

    options: EnvOptions
    layout: Layout
    wrappers: Wrap | None
    vec_wrappers: Wrap | None
    statistics: Statistics
    works_online: bool = True  # whether `Replay.preview` leaves these wrappers as they were

    @property
    def is_bare(self) -> bool:
        """Whether none of a user's code is in it."""
        return self.wrappers is None and self.vec_wrappers is None

    def replay(self, n_signals: int) -> Replay:
        """The wrappers around blind environments, for this many signals."""
        feed = Feed(n_signals)
        makers: Sequence[_MakeEnv]
        if self.layout is Layout.SCALAR:
            makers = [partial(BlindEnv, feed, row, self.options) for row in range(n_signals)]
        else:
            makers = [partial(BlindVectorEnv, feed, self.options)]
        return Replay(feed, self._build(makers))

    def rehearsal(self) -> VecEnv:
        """The wrappers around one scripted environment, which has a state and pays."""
        env_class = ScriptedEnv if self.layout is Layout.SCALAR else ScriptedVectorEnv
        return self._build([partial(env_class, self.options)])

    def check_online(self) -> None:
        """Refuse to play trial by trial, if that would give other clicks."""
        if not self.works_online:
            raise ValueError(
                "these wrappers count their steps or remember their actions, so the agent cannot `act` trial by trial: "
                "use `respond_many` or `simulate`"
            )

    def check_length(self, n_trials: int) -> None:
        """Refuse a signal that is longer than the wrappers allow."""
        limit = self.options.time_limit
        if limit is not None and n_trials > limit:
            raise ValueError(
                f"these wrappers read the time limit of the training environment, so the agent cannot play more than "
                f"{limit} trials of a signal: use n_trials={limit}"
            )

    def _build(self, makers: Sequence[_MakeEnv]) -> VecEnv:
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
        return venv

    def _wrapped(self, makers: Sequence[_MakeEnv], *, normalize_inside: bool) -> VecEnv:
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
