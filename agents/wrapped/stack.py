"""A user's wrappers, and how to put them around our stand-in environments."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from agents.wrapped.envs import WrappedEnvs
from agents.wrapped.replay import Preview, Replay
from agents.wrapped.stand_ins import BlindEnv, BlindVectorEnv, EnvOptions, Feed, ScriptedEnv, ScriptedVectorEnv

Wrap = Callable[[Any], Any]  # a user's function, from an environment to a wrapped one
MakeEnv = Callable[[], Any]


@dataclass(frozen=True, kw_only=True)
class Stack(ABC):
    """One way to rebuild the environment in which a policy was trained."""

    options: EnvOptions
    preview: Preview | None = Preview.IN_PLACE  # the way that leaves these wrappers as they were, if any does

    @property
    @abstractmethod
    def is_bare(self) -> bool:
        """Whether none of a user's code is in it."""

    @property
    @abstractmethod
    def is_scalar(self) -> bool:
        """Whether its wrappers take one environment at a time, or else a vector environment."""

    @abstractmethod
    def build(self, makers: Sequence[MakeEnv]) -> WrappedEnvs:
        """New environments, inside all the wrappers."""

    def replay(self, n_signals: int) -> Replay:
        """The wrappers around blind environments, for this many signals."""
        feed = Feed(n_signals)
        makers: Sequence[MakeEnv]
        if self.is_scalar:
            makers = [partial(BlindEnv, feed, row, self.options) for row in range(n_signals)]
        else:
            makers = [partial(BlindVectorEnv, feed, self.options)]
        return Replay(feed, self.build(makers))

    def rehearsal(self) -> WrappedEnvs:
        """The wrappers around one scripted environment, which has a state and pays."""
        env_class = ScriptedEnv if self.is_scalar else ScriptedVectorEnv
        return self.build([partial(env_class, self.options)])

    def check_length(self, n_trials: int) -> None:
        """Refuse a signal that is longer than the wrappers allow."""
        limit = self.options.time_limit
        if limit is not None and n_trials > limit:
            raise ValueError(
                f"these wrappers read the time limit of the training environment, so the agent cannot play more than "
                f"{limit} trials of a signal: use n_trials={limit}"
            )
