"""Learners: one estimate, moved by each prediction error, and written as plain Python."""

import dis
import functools
import math
import types
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
import numpy as np
from numpy.random import Generator

from agents.engine.packing import Packed
from agents.engine.stages import Role, Stage, call, call_address
from agents.inference.base import Filter
from agents.inference.heuristics import Estimate, Heuristic, estimate_filter, seen
from agents.inference.uncompiled import InPython
from agents.kernels import Evidence, kernel
from cpenv import Task

STEP = Role("Step", 0.0, returns=0.0)


@dataclass(frozen=True)
class Learner(Heuristic):
    """Write `update`, and perhaps `begin`. The learner then runs compiled, on lines and circles, and can be fitted.

    A block's first estimate is its first stimulus. In both methods `self` holds the declared parameters, the
    variables that `begin` sets, the task's `noise_variance`, and its `jump_range`, all in task units.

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

    def __new__(cls, *arguments: Any, **keywords: Any) -> "Learner":
        return super().__new__(cls.declared())

    @classmethod
    def declared(cls) -> Any:
        """The class as a dataclass, which its author need not ask for."""
        return cls if "__dataclass_fields__" in vars(cls) else dataclass(frozen=True)(cls)

    @classmethod
    def spec_name(cls) -> str:
        return cls.__name__ if cls.__module__.startswith("agents.") else f"{cls.__module__}:{cls.__name__}"

    def begin(self: Any) -> None:
        """Set the variables that a block starts with: numbers, or arrays of a fixed size."""

    def update(self: Any, error: float) -> float:
        """Take in the stimulus less the estimate, and return how far the estimate moves."""
        raise NotImplementedError("a learner needs a method update(self, error)")

    def fresh(self, task: Task) -> Any:
        """The `self` of `update` at the start of a block, as a plain object."""
        low, high = task.state_range
        own = types.SimpleNamespace(**vars(self), noise_variance=task.noise_sd**2, jump_range=high - low)
        type(self).begin(own)
        return own

    def start(self, task: Task, n_copies: int) -> Filter:
        values = _variables(type(self)) | _constants(type(self)) | vars(self.fresh(task))
        initial = np.array(
            [tuple(values.values())], _layout(tuple((name, np.shape(own)) for name, own in values.items()))
        )
        current = initial.copy()
        step = _step(type(self), current)
        return estimate_filter(task, _update, Memory(current, initial, step, float(task.screen.pixel_size)))

    def describe(self, memory: Any, task: Task) -> dict[str, float]:
        current, hidden = memory.rule.current, {*vars(self), *_constants(type(self)), "noise_variance", "jump_range"}
        shown = (name for name in current.dtype.names if name not in hidden and not name.startswith("_"))
        return super().describe(memory, task) | {
            name: current[name].item() for name in shown if current[name].ndim == 1
        }


class Memory(NamedTuple):
    current: np.ndarray  # one record: the `self` of `update`
    initial: np.ndarray
    step: Stage
    pixel_size: float


@kernel
def _update(estimate: Estimate[Memory], evidence: Evidence, rng: Generator) -> None:
    memory = estimate.rule
    if evidence.first:
        estimate.position[0], memory.current[0] = evidence.stimulus, memory.initial[0]
        return
    step = call(memory.step, (seen(estimate, evidence) - estimate.position[0]) * memory.pixel_size)
    if not math.isfinite(step):
        raise FloatingPointError("a learner's update gave no finite step")
    estimate.position[0] += step / memory.pixel_size


@functools.cache
def _variables(learner: type[Learner]) -> dict[str, float]:
    """What `update` assigns to is unknown until it has run."""
    return {own.argval: math.nan for own in dis.get_instructions(learner.update) if own.opname == "STORE_ATTR"}


@functools.cache
def _constants(learner: type[Learner]) -> dict[str, Any]:
    """Numbers that are set on the class."""
    names = (name for name in learner.update.__code__.co_names if name not in learner.domains())
    return {name: own for name in names if type(own := getattr(learner, name, None)) in (int, float)}


@functools.cache
def _layout(shapes: tuple[tuple[str, tuple[int, ...]], ...]) -> np.dtype:
    return np.dtype([(name, float, shape) for name, shape in shapes])


def _step(learner: type[Learner], current: np.ndarray) -> Stage:
    if not numba.config.DISABLE_JIT and (compiled := _compiled(learner, current.dtype)):
        return Stage(STEP, compiled, current)
    return Stage(STEP, call_address, InPython(learner, current))


@functools.cache
def _compiled(learner: type[Learner], layout: np.dtype) -> Callable | None:
    update = learner.update if "options" in vars(learner.update) else kernel(learner.update)

    @kernel
    def step(current: np.ndarray, error: float) -> float:
        return update(current[0], error)

    try:
        Packed(Stage(STEP, step, np.zeros(1, layout)))
    except Exception:  # numba raises many kinds
        warnings.warn(
            f"{learner.__name__}.update runs as plain Python, some 50 times slower. To be compiled it may use only "
            "numbers, its own variables, math, and functions marked with agents.kernels.kernel",
            stacklevel=2,
        )
        return None
    return step
