"""Compile a learner's `update` as it stands now.

Numba fixes the globals that a function reads when it first compiles it. Python reads them anew. So the compiled code is
kept under the values that it read, and other values get a copy of the function, compiled afresh.
"""

import builtins
import dis
import enum
import functools
import types
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from agents.compiler.decorators import kernel
from agents.compiler.learners.calls import STEP
from agents.compiler.learners.guards import guarded
from agents.compiler.learners.record import Field, NotCompilable, layout
from agents.compiler.packing import Packed
from agents.compiler.stages import Stage

_LIBRARIES = ("math", "numpy")  # nobody changes their contents
_GENERAL_REASON = "it uses more than numbers, its own variables, math, and functions marked with agents.kernels.kernel"


class Names(NamedTuple):
    """What a function's code mentions."""

    globals: tuple[str, ...]
    attributes: tuple[str, ...]
    assigned: frozenset[str]  # of the attributes


@functools.cache
def names_in(code: types.CodeType) -> Names:
    instructions = list(dis.get_instructions(code))
    inner = [names_in(constant) for constant in code.co_consts if isinstance(constant, types.CodeType)]
    read = {step.argval for step in instructions if step.opname == "LOAD_GLOBAL"}
    attributes = {step.argval for step in instructions if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    assigned = {step.argval for step in instructions if step.opname == "STORE_ATTR"}
    return Names(
        tuple(sorted(read.union(*(names.globals for names in inner)))),
        tuple(sorted(attributes.union(*(names.attributes for names in inner)))),
        frozenset(assigned.union(*(names.assigned for names in inner))),
    )


class Translation:
    """One `update`, with one set of values for all that it reads from outside."""

    def __init__(self, update: types.FunctionType) -> None:
        self._update = update
        self._step: Callable | None = None
        self._compiled: set[tuple[Field, ...]] = set()
        self._refusal: str | None = None

    def step(self, fields: tuple[Field, ...]) -> Callable:
        """The kernel of a `STEP`, whose tables are two records: the variables, and their values before this trial.

        Raises `NotCompilable`. After one failure it tries no other fields, since an array may grow on every trial.
        """
        if fields not in self._compiled and self._refusal is None:
            try:
                self._step = self._step or _stepping(_guarded_copy(self._update))
                Packed(Stage(STEP, self._step, np.zeros(2, layout(fields))))
                self._compiled.add(fields)
            except Exception as failure:  # numba raises many kinds
                self._refusal = _reason(failure)
        if fields not in self._compiled or self._step is None:
            raise NotCompilable(self._refusal)
        return self._step


_translations: dict[Hashable, Translation] = {}


def translation(update: types.FunctionType) -> Translation:
    key = _snapshot(update, (), ())
    if key not in _translations:
        _translations[key] = Translation(update)
    return _translations[key]


def check_apart(update: types.FunctionType, variables: dict[str, Any]) -> None:
    """Compiled code has copies of a global array and of a variable, which would drift apart if they were one."""
    outside = [value for value in _outside_values(update).values() if isinstance(value, np.ndarray)]
    for array in outside:
        for name, variable in variables.items():
            if isinstance(variable, np.ndarray) and np.may_share_memory(array, variable):
                raise NotCompilable(f"self.{name} shares its memory with a global array")


def _stepping(update: Callable) -> Callable:
    @kernel
    def step(records: np.ndarray, error: float) -> float:
        records[1] = records[0]
        return update(records[0], error)

    return step


def _reason(failure: BaseException | None) -> str:
    """Numba wraps the errors of its passes in its own."""
    while failure is not None and not isinstance(failure, NotCompilable):
        failure = failure.__cause__ or failure.__context__
    return _GENERAL_REASON if failure is None else str(failure)


def _is_kernel(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and "options" in vars(value)


def _may_change(value: Any) -> bool:
    return isinstance(value, types.ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES


def _outside_values(function: types.FunctionType) -> dict[str, Any]:
    """The globals that a function reads, and the variables of the functions around it."""
    code, namespace = function.__code__, function.__globals__
    values = {name: namespace[name] for name in names_in(code).globals if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        values[name] = cell.cell_contents
    return values


def _members(module: types.ModuleType, attributes: tuple[str, ...]) -> dict[str, Any]:
    return {name: vars(module)[name] for name in attributes if name in vars(module)}


def _snapshot(value: Any, attributes: tuple[str, ...], within: tuple[Any, ...]) -> Any:
    """Equal for two values only if they would compile to the same code. `within` holds those that led here."""
    if any(value is outer for outer in within):
        return None
    if _is_kernel(value) or not within:
        attributes = names_in(value.__code__).attributes
        read = [*_outside_values(value).values(), value.__defaults__]
        return value.__code__, *(_snapshot(item, attributes, (*within, value)) for item in read)
    if _may_change(value):
        members = _members(value, attributes).values()
        return value, *(_snapshot(member, attributes, (*within, value)) for member in members)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return type(value), *(_snapshot(item, attributes, within) for item in value)
    if isinstance(value, int | float | complex | str | bytes | np.generic | enum.Enum):
        return type(value), repr(value)
    return id(value) if callable(value) else type(value)  # numba compiles no use of a list, a dict or the like


def _guarded_copy(function: types.FunctionType, within: tuple[Any, ...] = ()) -> Callable:
    """A new kernel that holds what the function reads now, and guarded copies of the kernels that it calls."""
    code = function.__code__
    attributes = names_in(code).attributes
    outside = _outside_values(function)
    if "random" in attributes or any(map(_draws, outside.values())):
        raise NotCompilable("it draws random numbers")  # numba would draw them from a generator that no seed reaches
    if code.co_exceptiontable:
        raise NotCompilable("it catches exceptions")  # and would catch those of the guards
    if function in within:
        raise NotCompilable("it calls itself")
    values = {name: _copy(value, attributes, (*within, function)) for name, value in outside.items()}
    cells = tuple(types.CellType(values.pop(name)) for name in code.co_freevars)
    namespace = values | {"__name__": function.__module__, "__builtins__": vars(builtins)}
    return guarded(types.FunctionType(code, namespace, function.__name__, function.__defaults__, cells))


def _copy(value: Any, attributes: tuple[str, ...], within: tuple[Any, ...]) -> Any:
    if _is_kernel(value):
        return _guarded_copy(value, within)
    if _may_change(value) and value not in within:
        module = types.ModuleType(value.__name__)
        for name, member in _members(value, attributes).items():
            setattr(module, name, _copy(member, attributes, (*within, value)))
        return module
    return value.copy() if isinstance(value, np.ndarray) else value


def _draws(value: Any) -> bool:
    """Whether it is `random`, `numpy.random`, or a function of either."""
    if isinstance(value, types.ModuleType):
        return "random" in value.__name__.split(".")
    return "random" in type(getattr(value, "__self__", None)).__module__.split(".")
