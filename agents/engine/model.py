"""A model: inference, then an optional repeat stage, then response selection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.engine import sensing
from agents.inference.base import Inference
from agents.inference.heuristics import Heuristic, Random
from agents.kernels import aligned_zeros
from agents.selection.base import Rule, Selector
from agents.selection.maximum import Max, aim_at_estimate
from agents.selection.repeat import FixedRepeat, Repeat
from agents.selection.sampling import Sampling
from cpenv import Task


class Steps(NamedTuple):
    """The kernels of a model. Each combination is compiled once into a loop over trials."""

    observe: Callable
    update: Callable
    belief: Callable
    clone: Callable
    repeat: Callable
    aim: Callable

    @property
    def key(self) -> str:
        return " ".join(f"{step.__module__}.{step.__name__}" for step in self)


class Tables(NamedTuple):
    """The arrays on which those kernels work."""

    sensor: sensing.Sensor
    memory: Any
    repeat: Any
    aim: Any
    belief: np.ndarray  # scratch, one for each pixel


@dataclass(frozen=True)
class Model:
    inference: Inference
    selector: Selector
    repeat: Repeat | None = None

    def __post_init__(self) -> None:
        for part, kind in ((self.inference, Inference), (self.selector, Selector), (self.repeat, Repeat | None)):
            if not isinstance(part, kind):
                raise TypeError(
                    "a model takes an inference model, a selector and perhaps a repeat stage, such as "
                    f"OptimalInference(), Max(), FixedRepeat(); {part!r} is out of place"
                )
        if isinstance(self.inference, Heuristic) and not isinstance(self.selector, Max):
            raise ValueError(
                f"{type(self.inference).__name__} has no posterior for {type(self.selector).__name__}. "
                "Valid choices: Max, NoisyMax"
            )

    @property
    def stochastic(self) -> bool:
        draws = isinstance(self.inference, Random) or self.repeat is not None
        return draws or self.inference.stochastic or self.selector.stochastic

    def start(self, task: Task, n_copies: int = 1) -> tuple[Steps, Tables]:
        memory, update, belief, clone = self.inference.start(task, n_copies)
        repeat = (self.repeat or FixedRepeat(0.0)).start(task, self.selector)
        if isinstance(self.inference, Random):
            aim = Sampling().start(task)
        elif isinstance(self.inference, Heuristic):
            aim = Rule(0, aim_at_estimate)
        else:
            aim = self.selector.start(task)
        return (
            Steps(self.inference.observer(task), update, belief, clone, repeat.apply, aim.apply),
            Tables(sensing.sensor(task), memory, repeat.tables, aim.tables, aligned_zeros(task.screen.n_pixels)),
        )

    def __str__(self) -> str:
        bare = isinstance(self.inference, Heuristic) and self.selector == Max()
        return "+".join(str(part) for part in (self.inference, None if bare else self.selector, self.repeat) if part)
