"""A model: inference, then an optional repeat stage, then response selection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from agents.base import UnsuitableTask
from agents.compiler.stages import Stage
from agents.inference.base import Filter, Inference
from agents.inference.heuristics import Heuristic
from agents.kernels import aligned_zeros
from agents.kernels.roles import AIM, BELIEVE, OBSERVE, REPEAT, UPDATE
from agents.parameters import Part
from agents.selection.base import Selector
from agents.selection.motor import steady_hand
from agents.selection.repeat import FixedRepeat, Repeat
from cpenv import Screen, Task

_NEVER_REPEAT = FixedRepeat(0.0)


class Stages(NamedTuple):
    """A model, ready to run."""

    observe: Stage
    update: Stage
    believe: Stage
    repeat: Stage
    aim: Stage
    repeats: bool  # or else `repeat` need not be asked
    anchors: bool  # before each update, the last click replaces the `estimate`
    estimate: np.ndarray  # (1,) if it anchors
    buffer: np.ndarray  # for the belief: one number for each pixel
    inputs: np.ndarray  # from which the update reads this trial's further columns


@dataclass(frozen=True)
class Model:
    """The parts that a spec names. It holds no task and no memory."""

    inference: Inference
    selector: Selector
    repeat: Repeat | None = None

    def __post_init__(self) -> None:
        _check_place(self.inference, Inference)
        _check_place(self.selector, Selector)
        if self.repeat is not None:
            _check_place(self.repeat, Repeat)
        self.inference.check_selector(self.selector)
        if self.inference.sees_state and self.repeat is not None:
            raise ValueError(f"{self.inference.spec_name()} is a bound only with Max, and takes no repeat stage")

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.inference, self.selector, self.repeat) if part is not None]

    @property
    def is_built_in(self) -> bool:
        """Whether none of a user's code has a say in it."""
        return all(part.is_built_in() for part in self.parts)

    @property
    def stochastic(self) -> bool:
        """Whether its clicks depend on a seed."""
        inference_draws = self.inference.stochastic or self.inference.always_draws
        return inference_draws or self.selector.stochastic or self.repeat is not None

    @property
    def aims_alike_for_all_seeds(self) -> bool:
        """Whether its aims follow from the stimuli alone, and every click is drawn from its trial's aim."""
        inference_draws = self.inference.stochastic or self.inference.always_draws
        return self.is_built_in and not inference_draws and not self.selector.anchors and self.repeat is None

    def start(self, task: Task, n_copies: int = 1) -> Stages:
        """The stages of a trial."""
        running = start_filter(self.inference, task, n_copies)
        return Stages(
            observe=observe_stage(self.inference, task),
            update=Stage(UPDATE, running.update, running.memory),
            believe=Stage(BELIEVE, running.belief, running.memory),
            repeat=repeat_stage(self.repeat, self.selector, task),
            aim=aim_stage(self.inference, self.selector, task),
            repeats=self.repeat is not None,
            anchors=bool(self.selector.anchors),
            estimate=anchored_estimate(running, self.selector),
            buffer=aligned_zeros(task.screen.n_pixels),
            inputs=running.inputs,
        )

    def hand(self, screen: Screen) -> Stage:
        """The last stage of a trial, which clicks."""
        clicks_its_estimate = isinstance(self.inference, Heuristic) and self.is_built_in and not self.stochastic
        return steady_hand() if clicks_its_estimate else self.selector.hand(screen)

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


def _check_place(part: object, expected: type) -> None:
    if not isinstance(part, expected):
        raise TypeError(
            "a model takes an inference model, a selector and perhaps a repeat stage, such as "
            f"OptimalInference(), Max(), FixedRepeat(); {part!r} is out of place"
        )


def start_filter(inference: Inference, task: Task, n_copies: int) -> Filter:
    """The model's memory and kernels, unless it refuses the task."""
    reason = inference.refusal(task)
    if reason:
        raise UnsuitableTask(f"{inference.spec_name()} makes no sense for this task: {reason}")
    return inference.start(task, n_copies)


def without_inputs(inference: Inference) -> UnsuitableTask:
    """The error for a model that is to play where there are only stimuli."""
    return UnsuitableTask(
        f"{inference.spec_name()} reads {' and '.join(inference.input_names())} on each trial, and a task gives only "
        "stimuli. It can be fitted to trials that have such a column, and replayed on them"
    )


def anchored_estimate(running: Filter, selector: Selector) -> np.ndarray:
    """The array in which a heuristic keeps its estimate, if the selector is to overwrite it."""
    return running.memory.position if selector.anchors else np.zeros(0)


def observe_stage(inference: Inference, task: Task) -> Stage:
    return Stage(OBSERVE, inference.observer(task), inference.sensor(task))


def aim_stage(inference: Inference, selector: Selector, task: Task) -> Stage:
    rule = inference.aiming(task, selector)
    return Stage(AIM, rule.apply, rule.tables)


def repeat_stage(repeat: Repeat | None, selector: Selector, task: Task) -> Stage:
    """A model without one gets one that never repeats, so that every model's stages have one type."""
    if repeat is None:
        repeat = _NEVER_REPEAT
    rule = repeat.start(task, selector)
    return Stage(REPEAT, rule.apply, rule.tables)
