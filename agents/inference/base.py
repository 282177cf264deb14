"""What an inference model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from agents.compiler.stages import Stage
from agents.kernels import kernel, sensing
from agents.parameters import Part
from agents.selection.base import Rule, Selector
from cpenv import Task, TaskMix

MAX_MEMORY_CELLS = 250_000_000  # numbers held by all copies of a model: 2 GB


class Filter(NamedTuple):
    """A model's memory, for one or more independent copies, and the kernels that work on it."""

    memory: Any
    update: Callable  # (memory, evidence, rng): take in one stimulus, in every copy
    belief: Callable  # (memory, copy, evidence, buffer) -> Belief
    clone: Callable  # (memory, source, target): make one copy equal to another
    inputs: np.ndarray = np.zeros(0)  # where it takes each trial's value of its `input_names` from


@dataclass(frozen=True)
class Inference(Part, ABC):
    stochastic: ClassVar[bool] = False  # its update draws random numbers
    smooth: ClassVar[bool] = False  # its aim moves smoothly with its real parameters
    always_draws: ClassVar[bool] = False  # its clicks are random under any selector
    implied_selector: ClassVar[Selector | None] = None  # one that its name leaves out
    sees_reward: ClassVar[bool] = False  # its `listener` is given the feedback of each click
    sees_state: ClassVar[bool] = False  # and reads the state in it

    @abstractmethod
    def start(self, task: Task, n_copies: int) -> Filter:
        """Allocate all that the model will need."""

    @classmethod
    def input_names(cls) -> tuple[str, ...]:
        """The columns of the trial table that it reads, beside the stimulus."""
        return ()

    def sensor(self, task: Task) -> Any:
        """The tables of its `observer`."""
        return sensing.sensor(task)

    def observer(self, task: Task) -> Callable:
        """The kernel that turns a stimulus into `Evidence`."""
        return sensing.observer(task)

    def listener(self, memory: Any, task: Task) -> Stage:
        """The stage that takes feedback into the `memory` that `start` gave, for a model that `sees_reward`."""
        raise ValueError(
            f"{self.spec_name()} declares sees_reward, but a Learner or an inference model of yours cannot be told its "
            "rewards: write it as an agents.Agent, with a method feedback(self, reward)"
        )

    def take_over(self, memory: Any, task: Task) -> bool:
        """Put these parameters into the memory that another model of this class started, if that can be done."""
        return False

    def refusal(self, task: Task) -> str | None:
        """Why this model makes no sense for the task, if it does not."""
        if isinstance(task, TaskMix):
            return "it believes in one task, and this is a mix: give it one of the mix's tasks"
        return None

    def check_selector(self, selector: Selector) -> None:
        """Refuse a selector that needs more than this model holds."""
        if selector.anchors:
            raise ValueError(
                f"{type(self).__name__} has no single estimate for the last click to replace: use GrowingNoiseMax"
            )

    def in_detail(self, task: Task, n_trials: int) -> tuple["Inference", Task]:
        """A model and a task that give the same beliefs, and merge nothing that `describe` would show."""
        return self, task

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        """The `estimate` after the last stimulus, and the model's own variables, in task units and over all copies."""
        if not hasattr(memory, "summary"):
            return {"estimate": np.nan}
        belief, change_probability, run_length = memory.summary()
        positions = task.screen.unwrap(task.screen.positions, np.zeros(len(belief), int), belief)
        mean = belief @ positions
        return {
            "estimate": mean,
            "variance": belief @ (positions - mean) ** 2,
            "change_probability": change_probability,
            "run_length": run_length,
        }

    def aiming(self, task: Task, selector: Selector) -> Rule:
        """How the selector turns this model's belief into an aim."""
        return selector.start(task)


@dataclass(frozen=True)
class Nested(Inference, ABC):
    """Hands each stimulus on to filters inside it, which have sensors of their own."""

    def sensor(self, task: Task) -> Any:
        return sensing.ruler(task.screen)

    def observer(self, task: Task) -> Callable:
        return sensing.observe_position


class TooLarge(ValueError):
    """A model would pass the limit on memory."""


def check_memory(n_cells: int) -> None:
    if n_cells > MAX_MEMORY_CELLS:
        raise TooLarge(
            f"this model would hold {n_cells:,} numbers, and the limit is {MAX_MEMORY_CELLS:,}: "
            "use fewer copies, particles, slots or pixels"
        )


@kernel
def no_copies(memory: Any, source: int, target: int) -> None:
    """A `clone` for a deterministic model, whose likelihood runs a single copy."""
