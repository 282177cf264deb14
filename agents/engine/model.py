"""A model: inference, then an optional repeat stage, then response selection."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from agents.engine import sensing
from agents.inference.base import Inference
from agents.kernels import aligned_zeros
from agents.selection.base import Selector
from agents.selection.repeat import FixedRepeat, Repeat
from cpenv import Task


class Steps(NamedTuple):
    """The kernels of a model. Each combination is compiled once into a loop over trials."""

    observe: Callable
    update: Callable
    belief: Callable
    clone: Callable
    repeat: Callable
    aim: Callable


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
        self.inference.check_selector(self.selector)

    @property
    def stochastic(self) -> bool:
        draws = self.inference.always_draws or self.repeat is not None
        return draws or self.inference.stochastic or self.selector.stochastic

    def start(self, task: Task, n_copies: int = 1) -> tuple[Steps, Tables]:
        memory, update, belief, clone = self.inference.start(task, n_copies)
        repeat = (self.repeat or FixedRepeat(0.0)).start(task, self.selector)
        aim = self.inference.aiming(task, self.selector)
        return (
            Steps(self.inference.observer(task), update, belief, clone, repeat.apply, aim.apply),
            Tables(sensing.sensor(task), memory, repeat.tables, aim.tables, aligned_zeros(task.screen.n_pixels)),
        )

    def __str__(self) -> str:
        bare = self.selector == self.inference.implied_selector
        return "+".join(str(part) for part in (self.inference, None if bare else self.selector, self.repeat) if part)
