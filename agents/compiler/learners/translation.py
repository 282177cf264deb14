"""Compile a learner's `update` as it stands now.

Numba fixes the globals that a function reads when it first compiles it. Python reads them anew. So the compiled code is
kept under the values that it read, and other values get a copy of the function, compiled afresh.
"""

import builtins
import functools
import logging
import math
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from agents.compiler import backends, by_address
from agents.compiler.decorators import is_kernel, kernel
from agents.compiler.learners import reading
from agents.compiler.learners.calls import STEP, attempt
from agents.compiler.learners.guards import guarded
from agents.compiler.learners.record import BEFORE, NOW, Field, NotCompilable, layout
from agents.compiler.stages import Stage
from cpenv.utils.numba_internals import ONLY_PUBLIC

_log = logging.getLogger("agents.compiler")
_GENERAL_REASON = "it uses more than numbers, its own variables, math, and functions marked with agents.kernels.kernel"


class StepTables(NamedTuple):
    records: np.ndarray  # two: the variables, and their values before this trial
    inputs: np.ndarray  # this trial's value of each


class Translation:
    """One `update`, with one set of values for all that it reads from outside."""

    def __init__(self, update: types.FunctionType, input_names: tuple[str, ...]) -> None:
        self._update = update
        self._input_names = input_names
        self._step: Callable | None = None
        self._compiled_for: set[tuple[Field, ...]] = set()
        self._refusal: str | None = None

    def step(self, fields: tuple[Field, ...]) -> Callable:
        """The kernel of a `STEP`, whose tables are `StepTables`.

        Raises `NotCompilable`. After one failure it tries no other fields, since an array may grow on every trial.
        """
        if self._step is not None and fields in self._compiled_for:
            return self._step
        if self._refusal is None:
            try:
                return self._compile(fields)
            except Exception as failure:  # numba raises many kinds
                self._refusal = _reason(failure)
        raise NotCompilable(self._refusal)

    def _compile(self, fields: tuple[Field, ...]) -> Callable:
        if ONLY_PUBLIC:
            raise NotCompilable("CPENV_PUBLIC_NUMBA is set")
        if not _guards_work():
            raise NotCompilable(f"numba {numba.__version__} cannot be made to check it as Python does")
        if self._step is None:
            step = _stepping(_guarded_copy(self._update))
            for position, name in enumerate(self._input_names):
                step = _reading_input(name, position, step)
            self._step = step
        tables = StepTables(np.zeros(2, layout(fields)), np.zeros(len(self._input_names)))
        by_address.link(Stage(STEP, self._step, tables))
        self._compiled_for.add(fields)
        return self._step


_translations: dict[object, Translation] = {}


def translation(update: types.FunctionType, input_names: tuple[str, ...]) -> Translation:
    key = (reading.snapshot(update), input_names)
    known = _translations.get(key)  # one lookup, since hashing code is slow
    if known is None:
        known = _translations[key] = Translation(update, input_names)
    return known


def check_apart(update: types.FunctionType, variables: dict[str, Any]) -> None:
    """Compiled code has copies of a global array and of a variable, which would drift apart if they were one."""
    global_arrays = [value for value in reading.outside_values(update).values() if isinstance(value, np.ndarray)]
    for array in global_arrays:
        for name, variable in variables.items():
            if isinstance(variable, np.ndarray) and np.may_share_memory(array, variable):
                raise NotCompilable(f"self.{name} shares its memory with a global array")


def _stepping(update: Callable) -> Callable:
    @kernel
    def step(tables: StepTables, error: float) -> float:
        records = tables.records
        records[BEFORE] = records[NOW]
        return update(records[NOW], error)

    return step


def _reading_input(name: str, position: int, step: Callable) -> Callable:
    """A kernel for each input, since numba must know a field's name when it compiles."""

    @kernel
    def read_and_step(tables: StepTables, error: float) -> float:
        tables.records[NOW][name] = tables.inputs[position]
        return step(tables, error)

    return read_and_step


def _reason(failure: BaseException | None) -> str:
    """Numba wraps the errors of its passes in its own."""
    while failure is not None:
        if isinstance(failure, NotCompilable):
            return str(failure)
        failure = failure.__cause__ or failure.__context__
    return _GENERAL_REASON


def _guarded_copy(function: types.FunctionType, callers: tuple[Any, ...] = ()) -> Callable:
    """A new kernel that holds what the function reads now, and guarded copies of the kernels that it calls."""
    code = function.__code__
    attributes = reading.names_in(code).attributes
    outside = reading.outside_values(function)
    if "random" in attributes or any(_is_random(value) for value in outside.values()):
        raise NotCompilable("it draws random numbers")  # numba would draw them from a generator that no seed reaches
    if code.co_exceptiontable:
        raise NotCompilable("it catches exceptions")  # and would catch those of the guards
    if function in callers:
        raise NotCompilable("it calls itself")
    copies = {name: _copy(value, attributes, (*callers, function)) for name, value in outside.items()}
    closure = tuple(types.CellType(copies.pop(name)) for name in code.co_freevars)
    namespace = copies | {"__name__": function.__module__, "__builtins__": vars(builtins)}
    return guarded(types.FunctionType(code, namespace, function.__name__, function.__defaults__, closure))


def _copy(value: Any, attributes: tuple[str, ...], callers: tuple[Any, ...]) -> Any:
    if is_kernel(value):
        return _guarded_copy(value, callers)
    if reading.is_changeable_module(value) and value not in callers:
        module = types.ModuleType(value.__name__)
        for name, member in reading.members(value, attributes).items():
            setattr(module, name, _copy(member, attributes, (*callers, value)))
        return module
    if isinstance(value, np.ndarray):
        return value.copy()
    return value


def _is_random(value: Any) -> bool:
    """Whether it is `random`, `numpy.random`, or a function of either."""
    if isinstance(value, types.ModuleType):
        return "random" in value.__name__.split(".")
    generator = getattr(value, "__self__", None)  # their functions are methods of a hidden one
    return "random" in type(generator).__module__.split(".")


@functools.cache
def _guards_work() -> bool:
    """A self-check: whether guarded code passes a sound case with the installed numba, and gives up on the others."""
    if not backends.chosen().joins_by_address:
        return False
    try:
        records = np.zeros(2, layout((Field("count", "int64", ()), Field("past", "float64", (2,)))))
        update: Any = _update_with_faults
        link = by_address.link(Stage(STEP, _stepping(_guarded_copy(update)), StepTables(records, np.zeros(0))))
        step = by_address.bind(_attempt_step, link.stand_in)
        sound, *faulty = [step(float(case)) for case in range(1 + _N_FAULTS)]
    except Exception as failure:  # nobody knows what a later numba will raise
        _log.info("cannot compile the guards", exc_info=failure)
        return False
    return sound == 0.5 and all(math.isnan(moved) for moved in faulty)


_N_FAULTS = 8


def _update_with_faults(state: Any, case: float) -> float:
    """Case 0 is sound. Without the guards, the others would return 0.5 as well."""
    if case == 1:
        state.past[0] = math.log(-case)
    elif case == 2:
        state.past[0] = math.exp(1000 * case)
    elif case == 3:
        state.past[0] = 1e308 * case
    elif case == 4:
        state.past[0] = 1 / (case - 4)
    elif case == 5:
        state.count = int(case) * 2**30
    elif case == 6:
        state.count = 2 ** -int(case)
    elif case == 7:
        state.count = case / 8
    elif case == 8:
        state.past[0] = state.past[int(case) - 11]  # just before the array, and inside the record
    return 0.5


@kernel
def _attempt_step(addresses: Any, error: float) -> float:
    return attempt(addresses.code, addresses.tables, error)
