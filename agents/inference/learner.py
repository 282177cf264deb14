"""Learners: one estimate, moved by each prediction error, and written as plain Python."""

import keyword
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.learners import plain
from agents.compiler.learners.handover import Handover, begin, step
from agents.compiler.learners.reading import names_in
from agents.inference.base import Filter
from agents.inference.heuristics import Estimate, Heuristic, estimate_filter, seen
from agents.kernels import Evidence, kernel
from cpenv import Task

_FROM_THE_TASK = ("noise_variance", "jump_range")
_AFTER_THE_CLICK = ("response", "reward")


@dataclass(frozen=True)
class Learner(Heuristic):
    """Write `update`, and perhaps `begin`. The learner then runs compiled, on lines and circles, and can be fitted.

    A block's first estimate is its first stimulus. In both methods `self` holds the declared parameters, the
    variables that `begin` sets, the task's `noise_variance`, and its `jump_range`, all in task units. Compiled or
    not, it gives the results and the errors of plain Python.

    Beside `update`, a class may list what that assigns, as `updated_variables = ("count",)`. Those lead its columns in
    `evaluation.trialwise`, in that order. Without the list they are read from its code, and sorted.

    With `inputs = ("value",)`, `update` reads this trial's cell of that column of the trial table as `self.value`. Such
    a learner can be fitted to trials that have the column, and replayed on them. It is refused anywhere else.

    >>> import agents, cpenv
    >>> class RunningMean(Learner):
    ...     most: float = agents.parameter(10.0, agents.Real(1, 50))
    ...     def begin(self):
    ...         self.count = 1.0
    ...     def update(self, error):
    ...         self.count = min(self.count + 1, self.most)
    ...         return error / self.count
    >>> agents.ModelAgent(cpenv.helicopter(), RunningMean()).respond([100, 110, 120]).tolist()
    [100.0, 105.0, 110.0]
    """

    @classmethod
    def declared(cls) -> Any:
        """The class as a dataclass, which its author need not ask for."""
        return cls if "__dataclass_fields__" in vars(cls) else dataclass(frozen=True)(cls)

    def __post_init__(self) -> None:
        for name in _FROM_THE_TASK:
            if name in self.domains():
                raise TypeError(f"a learner's {name} is the task's: rename that parameter of {type(self).__name__}")
        for name in self.input_names():
            _check_input_name(type(self), name)
        super().__post_init__()

    @classmethod
    def input_names(cls) -> tuple[str, ...]:
        # This class has no `inputs` of its own, so that the name stays free for a parameter or a number.
        listed = () if "inputs" in cls.domains() else getattr(cls, "inputs", ())
        if isinstance(listed, str):
            return (listed,) if listed.isidentifier() else ()  # other text is a remark
        if isinstance(listed, set):
            listed = sorted(listed, key=str)
        if isinstance(listed, tuple | list) and all(isinstance(name, str) for name in listed):
            return tuple(dict.fromkeys(listed))
        return ()

    def begin(self: Any) -> None:
        """Set the variables that a block starts with: numbers, or arrays of a fixed size."""

    def update(self: Any, error: float) -> float:
        """Take in one stimulus, from a block's second on.

        Args:
            error: The stimulus less the estimate, in task units, and on a circle the short way round.

        Returns:
            How far the estimate moves, in task units.
        """
        raise NotImplementedError("a learner needs a method update(self, error)")

    def fresh(self, task: Task) -> Any:
        """The `self` of `update` at the start of a block."""
        low, high = task.state_range
        from_the_task = {"noise_variance": float(task.noise_sd**2), "jump_range": float(high - low)}
        state = plain.state_of(type(self), vars(self) | from_the_task)
        type(self).begin(state)
        return state

    def start(self, task: Task, n_copies: int) -> Filter:
        inputs = np.zeros(len(self.input_names()))
        memory = _Memory(Handover(type(self), partial(self.fresh, task), inputs), float(task.screen.pixel_size))
        return estimate_filter(task, _update, memory)._replace(inputs=inputs)

    def take_over(self, memory: Any, task: Task) -> bool:
        memory.rule.handover.fresh = partial(self.fresh, task)
        return True

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        not_yet_assigned = dict.fromkeys(_updated_variables(type(self)), math.nan)
        variables = not_yet_assigned | memory.rule.handover.variables()
        description = super().describe(memory, task)
        given = {*vars(self), *_FROM_THE_TASK, *self.input_names()}
        for name, value in variables.items():
            hidden = name.startswith("_") or name in given
            if not hidden and isinstance(value, int | float | np.bool_ | np.integer | np.floating):
                column = "estimate_model" if name == "estimate" else name
                description[column] = float(value)
        return description


def _check_input_name(learner: type[Learner], name: str) -> None:
    opening = f"{learner.__name__} cannot have the input {name!r}"
    if not name.isidentifier() or keyword.iskeyword(name):
        raise TypeError(f"{opening}, which self.{name} cannot spell: rename that column")
    if name in _AFTER_THE_CLICK:
        raise TypeError(
            f"{opening}: a trial's {name} comes after the update, and would give away the click that is to be "
            "predicted. Put the previous trial's into a column of its own"
        )
    if name in _FROM_THE_TASK or name in learner.domains() or hasattr(learner, name):
        raise TypeError(f"{opening}, since self.{name} is something else: copy that column under another name")


def _updated_variables(learner: type[Learner]) -> Sequence[str]:
    """A list holds only for the `update` beside it, and not for that of a subclass."""
    author = next(base for base in learner.__mro__ if "update" in vars(base))
    if "updated_variables" in vars(author):
        return vars(author)["updated_variables"]
    return sorted(names_in(learner.update.__code__).assigned)


class _Memory(NamedTuple):
    handover: Handover
    pixel_size: float


@kernel
def _update(estimate: Estimate[_Memory], evidence: Evidence, rng: Generator) -> None:
    memory = estimate.rule
    if evidence.first:
        estimate.position[0] = begin(memory.handover, evidence.stimulus)
        return
    error = (seen(estimate, evidence) - estimate.position[0]) * memory.pixel_size
    estimate.position[0] += step(memory.handover, error) / memory.pixel_size
