"""What an inference model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from agents.engine import sensing
from agents.parameters import Part
from agents.selection.base import Rule, Selector
from cpenv import Task

MAX_MEMORY_CELLS = 250_000_000  # numbers held by all copies of a model: 2 GB


class Filter(NamedTuple):
    """A model's memory, for one or more independent copies, and the kernels that work on it."""

    memory: Any
    update: Callable  # (memory, evidence, rng): take in one stimulus, in every copy
    belief: Callable  # (memory, copy, evidence, buffer) -> Belief
    clone: Callable  # (memory, source, target): make one copy equal to another


@dataclass(frozen=True)
class Inference(Part, ABC):
    stochastic: ClassVar[bool] = False  # its update draws random numbers
    always_draws: ClassVar[bool] = False  # its clicks are random under any selector
    implied_selector: ClassVar[Selector | None] = None  # one that its name leaves out

    @abstractmethod
    def start(self, task: Task, n_copies: int) -> Filter:
        """Allocate all that the model will need."""

    def observer(self, task: Task) -> Callable:
        """The kernel that turns a stimulus into `Evidence`."""
        return sensing.observer(task)

    def refusal(self, task: Task) -> str | None:
        """Why this model makes no sense for the task, if it does not."""
        return None

    def check_selector(self, selector: Selector) -> None:
        """Refuse a selector that needs more than this model holds."""

    def aiming(self, task: Task, selector: Selector) -> Rule:
        """How the selector turns this model's belief into an aim."""
        return selector.start(task)


def check_memory(n_cells: int) -> None:
    if n_cells > MAX_MEMORY_CELLS:
        raise ValueError(
            f"this model would hold {n_cells:,} numbers, and the limit is {MAX_MEMORY_CELLS:,}: "
            "use fewer copies, particles, slots or pixels"
        )
