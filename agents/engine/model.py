"""A model: inference, then an optional repeat stage, then response selection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.engine.stages import AIM, BELIEVE, CLONE, OBSERVE, REPEAT, UPDATE, Stage
from agents.inference.base import Inference
from agents.kernels import aligned_zeros
from agents.selection.base import Selector
from agents.selection.repeat import FixedRepeat, Repeat
from cpenv import Task


class Stages(NamedTuple):
    """A model, ready to run."""

    observe: Stage
    update: Stage
    believe: Stage
    repeat: Stage
    aim: Stage
    anchored: np.ndarray  # the estimate that the last click replaces, or else empty
    repeats: bool  # or else `repeat` need not be asked
    buffer: np.ndarray  # for the belief: one number for each pixel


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

    def start(self, task: Task, n_copies: int = 1) -> tuple[Stages, Stage]:
        """The stages of a trial, and one that makes a copy equal to another, which only the likelihood needs."""
        if why := self.inference.refusal(task):
            raise ValueError(f"{type(self.inference).__name__} makes no sense for this task: {why}")
        own = self.inference.start(task, n_copies)
        repeat = (self.repeat or FixedRepeat(0.0)).start(task, self.selector)
        aim = self.inference.aiming(task, self.selector)
        stages = Stages(
            observe=Stage(OBSERVE, self.inference.observer(task), self.inference.sensor(task)),
            update=Stage(UPDATE, own.update, own.memory),
            believe=Stage(BELIEVE, own.belief, own.memory),
            repeat=Stage(REPEAT, repeat.apply, repeat.tables),
            aim=Stage(AIM, aim.apply, aim.tables),
            anchored=own.memory.position if self.selector.anchors else np.zeros(0),
            repeats=self.repeat is not None,
            buffer=aligned_zeros(task.screen.n_pixels),
        )
        return stages, Stage(CLONE, own.clone, own.memory)

    def __str__(self) -> str:
        bare = self.selector == self.inference.implied_selector
        return "+".join(str(part) for part in (self.inference, None if bare else self.selector, self.repeat) if part)
