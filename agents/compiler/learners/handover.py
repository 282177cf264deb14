"""Hand each trial of a learner to its compiled code, or else to Python."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from agents.compiler import by_address
from agents.compiler.decorators import kernel
from agents.compiler.learners import plain, record
from agents.compiler.learners.calls import STEP, attempt, call_python
from agents.compiler.learners.reading import Names, names_in
from agents.compiler.learners.record import BEFORE, NOW, Field, NotCompilable
from agents.compiler.learners.translation import StepTables, check_apart, translation
from agents.compiler.stages import Link, Linkable, Stage

_UNREAD_TYPES = (str, list, dict, set, type(None))  # a variable of such a type is harmless if `update` leaves it alone
_CODE, _RECORDS = 0, 1  # the two addresses
_CLASS_CONSTANT_TYPES = (bool, int, float, tuple)


class HandoverTables(NamedTuple):
    """A `Handover` as kernels see it: its methods are their ids."""

    addresses: np.ndarray
    begin_in_python: int
    update_in_python: int


class _CompiledStep(NamedTuple):
    records: np.ndarray  # NOW and BEFORE
    has_arrays: bool
    link: Link


class Handover(Linkable):
    """Holds a learner's variables: in a record while compiled code runs it, and otherwise in a Python object.

    Args:
        learner: Its class.
        fresh: Gives its `self` at the start of a block. It may be replaced between blocks.
        inputs: This trial's value of each of the learner's inputs, which whoever runs it keeps up to date.
    """

    def __init__(self, learner: Any, fresh: Callable[[], Any], inputs: np.ndarray) -> None:
        self.fresh = fresh
        self._inputs = inputs
        self._input_names: tuple[str, ...] = learner.input_names()
        self.addresses = np.zeros(2, np.int64)  # of the compiled step and of its records; 0 while Python runs it
        self._learner = learner
        self._state = plain.state_of(learner, {})
        self._running: _CompiledStep | None = None
        self._steps: dict[tuple[Callable, tuple[Field, ...]], _CompiledStep] = {}
        self._may_compile = not numba.config.DISABLE_JIT

    def variables(self) -> dict[str, Any]:
        """As they are now."""
        if self._running is not None:
            record.restore(self._running.records[NOW], vars(self._state))
        return vars(self._state)

    def begin_in_python(self, stimulus: float) -> float:
        """Start a block, and return its first estimate, which is its first stimulus."""
        if self._running is not None and self._running.has_arrays:  # they may outlive the last block
            record.restore(self._running.records[NOW], vars(self._state))
        self._stop_compiled_code()
        self._state = plain.state_of(self._learner, vars(self.fresh()))
        return stimulus

    def update_in_python(self, error: float) -> float:
        """Run a trial that compiled code has not taken or has given up, and offer it the next."""
        if self._running is not None:
            record.restore(self._running.records[BEFORE], vars(self._state))
            self._stop_compiled_code()
        vars(self._state).update(zip(self._input_names, self._inputs.tolist(), strict=True))
        moved = plain.update(self._state, error)
        if self._may_compile:
            self._offer_to_compiled_code()
        return moved

    def link(self) -> Link:
        # Each lookup of a method makes a new object, so these two are kept.
        begin, update = self.begin_in_python, self.update_in_python
        return Link(HandoverTables(self.addresses, id(begin), id(update)), keeps_alive=(begin, update))

    def _stop_compiled_code(self) -> None:
        self._running = None
        self.addresses[_CODE] = 0

    def _offer_to_compiled_code(self) -> None:
        names = names_in(self._learner.update.__code__)
        all_have_types = names.assigned <= vars(self._state).keys()  # a variable has none until it is first assigned
        if not all_have_types:
            return
        variables = self._values_for_record(names)
        try:
            compiled = self._compiled_step(variables)
        except NotCompilable as reason:
            self._may_compile = False
            name = self._learner.__name__
            warnings.warn(f"{name}.update runs as plain Python, some 20 times slower, because {reason}", stacklevel=1)
            return
        compiled.records[NOW] = tuple(variables.values())
        self._running = compiled
        self.addresses[_CODE] = compiled.link.stand_in.code
        self.addresses[_RECORDS] = compiled.link.stand_in.tables

    def _values_for_record(self, names: Names) -> dict[str, Any]:
        """The variables, and the numbers on the class that `update` reads."""
        values = {}
        for name, value in vars(self._state).items():
            if not isinstance(value, _UNREAD_TYPES) or name in names.attributes or name in names.assigned:
                values[name] = value
        for name in names.attributes:
            if name not in values:
                constant = getattr(self._learner, name, None)
                if type(constant) in _CLASS_CONSTANT_TYPES:
                    values[name] = constant
        return values

    def _compiled_step(self, variables: dict[str, Any]) -> _CompiledStep:
        """For `update` as it stands now, and variables of these types. Raises `NotCompilable`."""
        fields = record.fields_of(variables)
        step_kernel = translation(self._learner.update, self._input_names).step(fields)
        key = (step_kernel, fields)
        compiled = self._steps.get(key)
        if compiled is None:
            records = np.zeros(2, record.layout(fields))
            has_arrays = any(field.shape != () for field in fields)
            link = by_address.link(Stage(STEP, step_kernel, StepTables(records, self._inputs)))
            compiled = _CompiledStep(records, has_arrays, link)
            self._steps[key] = compiled
        if compiled.has_arrays:
            check_apart(self._learner.update, variables)
        return compiled

    def __reduce__(self) -> tuple:
        return _resumed, (self._learner, self.fresh, self._inputs, self.variables())


def _resumed(learner: Any, fresh: Callable[[], Any], inputs: np.ndarray, variables: dict[str, Any]) -> Handover:
    handover = Handover(learner, fresh, inputs)
    handover.variables().update(variables)
    return handover


@kernel
def begin(handover: Any, stimulus: float) -> float:
    """Start a block, and return its first estimate."""
    return call_python(handover.begin_in_python, stimulus)


@kernel
def step(handover: Any, error: float) -> float:
    """How far the learner's estimate moves."""
    code, records = handover.addresses[_CODE], handover.addresses[_RECORDS]
    if code != 0:
        moved = attempt(code, records, error)
        if math.isfinite(moved):
            return moved
    return call_python(handover.update_in_python, error)
