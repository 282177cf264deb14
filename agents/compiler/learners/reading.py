"""What a function uses: the names in its code, and the values that it reads from outside."""

import dis
import enum
import functools
import math
import types
from typing import Any, NamedTuple

import numpy as np

from agents.compiler.decorators import is_kernel

_LIBRARIES = ("math", "numpy")  # nobody changes their contents
_CONSTANTS = (int, float, complex, str, bytes, np.generic, enum.Enum)


class Names(NamedTuple):
    """What a function's code mentions, that of its inner functions included."""

    globals: tuple[str, ...]
    attributes: tuple[str, ...]  # that it reads
    assigned: frozenset[str]  # the attributes that it assigns


@functools.cache
def names_in(code: types.CodeType) -> Names:
    global_names: set[str] = set()
    attributes: set[str] = set()
    assigned: set[str] = set()
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            global_names.add(instruction.argval)
        elif instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add(instruction.argval)
        elif instruction.opname == "STORE_ATTR":
            assigned.add(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            inner = names_in(constant)
            global_names.update(inner.globals)
            attributes.update(inner.attributes)
            assigned.update(inner.assigned)
    return Names(tuple(sorted(global_names)), tuple(sorted(attributes)), frozenset(assigned))


def outside_values(function: types.FunctionType) -> dict[str, Any]:
    """The globals that a function reads, and the variables of the functions around it."""
    code = function.__code__
    namespace = function.__globals__
    values = {name: namespace[name] for name in names_in(code).globals if name in namespace}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        values[name] = cell.cell_contents
    return values


def is_changeable_module(value: Any) -> bool:
    if not isinstance(value, types.ModuleType):
        return False
    package, _, _ = value.__name__.partition(".")
    return package not in _LIBRARIES


def members(module: types.ModuleType, attributes: tuple[str, ...]) -> dict[str, Any]:
    """Those of a module's values that code with these `attributes` could read."""
    return {name: vars(module)[name] for name in attributes if name in vars(module)}


def snapshot(function: types.FunctionType, callers: tuple[Any, ...] = ()) -> object:
    """Equal for two functions only if they would compile to the same code. `callers` are what led here."""
    attributes = names_in(function.__code__).attributes
    parts: list[object] = [function.__code__]
    for value in [*outside_values(function).values(), function.__defaults__]:
        parts.append(_value_snapshot(value, attributes, (*callers, function)))
    return tuple(parts)


def _value_snapshot(value: Any, attributes: tuple[str, ...], callers: tuple[Any, ...]) -> object:
    if value is None or value is math or value is np:  # the usual cases, which are the same for ever
        return value
    if any(value is caller for caller in callers):
        return None
    if is_kernel(value):
        return snapshot(value, callers)
    if is_changeable_module(value):
        read = members(value, attributes).values()
        return value, *[_value_snapshot(member, attributes, (*callers, value)) for member in read]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return type(value), *[_value_snapshot(member, attributes, callers) for member in value]
    if isinstance(value, _CONSTANTS):
        return type(value), repr(value)
    if callable(value):
        return id(value)
    return type(value)  # numba compiles no use of a list, a dict or the like
