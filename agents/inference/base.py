"""What an inference model provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from agents.engine import sensing
from agents.parameters import Part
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
    stochastic: ClassVar[bool] = False

    @abstractmethod
    def start(self, task: Task, n_copies: int) -> Filter:
        """Allocate all that the model will need."""

    def observer(self, task: Task) -> Callable:
        return sensing.observer(task)


def check_memory(n_cells: int) -> None:
    if n_cells > MAX_MEMORY_CELLS:
        raise ValueError(
            f"this model would hold {n_cells:,} numbers, and the limit is {MAX_MEMORY_CELLS:,}: "
            "use fewer copies, particles, slots or pixels"
        )
