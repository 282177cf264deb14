"""Hand each trial of a learner to its compiled code, or else to Python."""

import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from agents.compiler.decorators import kernel
from agents.compiler.learners import plain, record
from agents.compiler.learners.calls import STEP, attempt, call_python
from agents.compiler.learners.record import Field, NotCompilable
from agents.compiler.learners.translation import check_apart, names_in, translation
from agents.compiler.stages import Stage


class Linked(NamedTuple):
    """A `Runner` as kernels see it."""

    addresses: np.ndarray
    begin_in_python: int
    update_in_python: int


class _Compiled(NamedTuple):
    records: np.ndarray  # the variables, and their values before the last trial
    addresses: tuple[int, int]
    keeps_alive: Any


class Runner:
    """Holds a learner's variables: in a record while compiled code runs it, and otherwise in a Python object.

    Args:
        learner: Its class.
        fresh: Gives its `self` at the start of a block. It may be replaced between blocks.
    """

    def __init__(self, learner: Any, fresh: Callable[[], Any]) -> None:
        self.fresh = fresh
        self._learner = learner
        self._state = plain.state_of(learner, {})
        self._records: np.ndarray | None = None
        self._compiled: dict[tuple[Callable, tuple[Field, ...]], _Compiled] = {}
        self._may_compile = not numba.config.DISABLE_JIT
        self.addresses = np.zeros(2, np.int64)  # of the compiled step and of its records; 0 while Python runs it

    def variables(self) -> dict[str, Any]:
        """As they are now."""
        if self._records is not None:
            record.restore(self._records[0], vars(self._state))
        return vars(self._state)

    def begin_in_python(self, stimulus: float) -> float:
        """Start a block, and return its first estimate, which is its first stimulus."""
        self.variables()  # brings their arrays up to date, which may outlive the block
        self._records, self.addresses[0] = None, 0
        self._state = plain.state_of(self._learner, vars(self.fresh()))
        return stimulus

    def update_in_python(self, error: float) -> float:
        """Run a trial that compiled code has not taken or has given up, and offer it the next."""
        if self._records is not None:
            record.restore(self._records[1], vars(self._state))
            self._records, self.addresses[0] = None, 0
        moved = plain.update(self._state, error)
        if self._may_compile:
            self._offer_to_compiled_code()
        return moved

    def _offer_to_compiled_code(self) -> None:
        names = names_in(self._learner.update.__code__)
        if not names.assigned <= vars(self._state).keys():  # a variable has no type until it is first assigned
            return
        variables = self._named_values(names.attributes, names.assigned)
        try:
            check_apart(self._learner.update, variables)
            fields = record.fields_of(variables)
            compiled_step = translation(self._learner.update).step(fields)
        except NotCompilable as reason:
            self._may_compile = False
            name = self._learner.__name__
            warnings.warn(f"{name}.update runs as plain Python, some 20 times slower, because {reason}", stacklevel=1)
            return
        if (compiled_step, fields) not in self._compiled:
            records = np.zeros(2, record.layout(fields))
            self._compiled[compiled_step, fields] = _Compiled(records, *Stage(STEP, compiled_step, records).link())
        compiled = self._compiled[compiled_step, fields]
        compiled.records[0] = tuple(variables.values())
        self._records, self.addresses[:] = compiled.records, compiled.addresses

    def _named_values(self, read: tuple[str, ...], assigned: frozenset[str]) -> dict[str, Any]:
        """The variables, and the numbers on the class that `update` reads. A label or a list may go unread."""
        variables = {
            name: value
            for name, value in vars(self._state).items()
            if not isinstance(value, str | list | dict | set | None) or name in read or name in assigned
        }
        for name in read:
            constant = getattr(self._learner, name, None)
            if name not in variables and type(constant) in (bool, int, float, tuple):
                variables[name] = constant
        return variables

    def link(self) -> tuple[Linked, Any]:
        methods = self.begin_in_python, self.update_in_python
        return Linked(self.addresses, *map(id, methods)), methods

    def __reduce__(self) -> tuple:
        return _resumed, (self._learner, self.fresh, self.variables())


def _resumed(learner: Any, fresh: Callable[[], Any], variables: dict[str, Any]) -> Runner:
    runner = Runner(learner, fresh)
    runner.variables().update(variables)
    return runner


@kernel
def begin(runner: Any, stimulus: float) -> float:
    """Start a block, and return its first estimate."""
    return call_python(runner.begin_in_python, stimulus)


@kernel
def step(runner: Any, error: float) -> float:
    """How far the learner's estimate moves."""
    code, records = runner.addresses[0], runner.addresses[1]
    moved = attempt(code, records, error) if code else math.nan
    return moved if math.isfinite(moved) else call_python(runner.update_in_python, error)
