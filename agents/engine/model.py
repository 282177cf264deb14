"""A model: inference, then an optional repeat stage, then response selection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.compiler.stages import Stage
from agents.inference.base import Filter, Inference
from agents.kernels import aligned_zeros
from agents.kernels.roles import AIM, BELIEVE, OBSERVE, REPEAT, UPDATE
from agents.parameters import Part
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
    def parts(self) -> list[Part]:
        return [part for part in (self.inference, self.selector, self.repeat) if part is not None]

    @property
    def is_built_in(self) -> bool:
        """Whether none of a user's code has a say in it."""
        return all(part.is_built_in() for part in self.parts)

    @property
    def stochastic(self) -> bool:
        draws = self.inference.always_draws or self.repeat is not None
        return draws or self.inference.stochastic or self.selector.stochastic

    def start(self, task: Task, n_copies: int = 1) -> Stages:
        """The stages of a trial."""
        running = started(self.inference, task, n_copies)
        return Stages(
            observe=observe_stage(self.inference, task),
            update=Stage(UPDATE, running.update, running.memory),
            believe=Stage(BELIEVE, running.belief, running.memory),
            repeat=repeat_stage(self.repeat, self.selector, task),
            aim=aim_stage(self.inference, self.selector, task),
            anchored=running.memory.position if self.selector.anchors else np.zeros(0),
            repeats=self.repeat is not None,
            buffer=aligned_zeros(task.screen.n_pixels),
        )

    def spec(self, inference_name: str) -> str:
        """With every parameter written out."""
        terms = [inference_name + self.inference.arguments_text()]
        if self.selector != self.inference.implied_selector:
            terms.append(str(self.selector))
        if self.repeat is not None:
            terms.append(str(self.repeat))
        return "+".join(terms)

    def __str__(self) -> str:
        return self.spec(self.inference.spec_name())


def started(inference: Inference, task: Task, n_copies: int) -> Filter:
    reason = inference.refusal(task)
    if reason:
        raise ValueError(f"{inference.spec_name()} makes no sense for this task: {reason}")
    return inference.start(task, n_copies)


def observe_stage(inference: Inference, task: Task) -> Stage:
    return Stage(OBSERVE, inference.observer(task), inference.sensor(task))


def aim_stage(inference: Inference, selector: Selector, task: Task) -> Stage:
    rule = inference.aiming(task, selector)
    return Stage(AIM, rule.apply, rule.tables)


def repeat_stage(repeat: Repeat | None, selector: Selector, task: Task) -> Stage:
    rule = (repeat or FixedRepeat(0.0)).start(task, selector)
    return Stage(REPEAT, rule.apply, rule.tables)
