"""Join stages with numba's public interface alone: each becomes a tuple whose class tells `call` its kernel.

So every combination of stages is compiled as a whole, and in every process.
"""

import ctypes
import functools
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from agents.compiler.stages import Linkable, Role, Stage, call, not_a_table
from cpenv.utils.announcing import announce_compiling

_PLAIN_TABLES = (int, float, complex, np.number, np.bool_, np.ndarray, np.random.Generator, type(None))
_class_numbers = itertools.count()  # numba tells the classes of tuples apart by name
_kernel_of: dict[type, Callable] = {}
_role_of: dict[type, Role] = {}


def prepared(tables: Any) -> Any:
    return tables


def bind(kernel: Callable, tables: Any) -> Callable:
    keeps_alive: list[Any] = []
    bound = functools.partial(_python_entry(kernel), _converted(tables, keeps_alive, in_sequence=False))
    vars(bound)["keeps_alive"] = keeps_alive
    return bound


def object_with_id(number: int) -> Any:
    """The inverse of `id`, for an object that is kept alive."""
    return ctypes.cast(number, ctypes.py_object).value


def _converted(value: Any, keeps_alive: list[Any], in_sequence: bool) -> Any:
    """The tables, with a tuple in place of each Python object.

    A kernel may loop over a plain tuple, whose members must then have one type. So a stage `in_sequence` stays in
    Python, and is known by its id.
    """
    if isinstance(value, Stage) and in_sequence:
        bound = bind(value.kernel, value.tables)
        keeps_alive.append(bound)
        return _class_for_role(value.role)(id(bound))
    if isinstance(value, Stage):
        return _class_for_kernel(value.kernel)(_converted(value.tables, keeps_alive, in_sequence))
    if isinstance(value, Linkable):
        link = value.link()
        keeps_alive.append(link.keeps_alive)
        return link.tables
    if type(value) is tuple:
        return tuple(_converted(member, keeps_alive, in_sequence=True) for member in value)
    if isinstance(value, tuple):
        return type(value)(*[_converted(member, keeps_alive, in_sequence) for member in value])
    if isinstance(value, _PLAIN_TABLES):
        return value
    raise not_a_table(value)


@functools.cache
def _python_entry(kernel: Callable) -> Callable:
    def entry(tables: Any, *arguments: Any) -> Any:
        return kernel(tables, *arguments)

    announce_compiling()
    return numba.njit(entry)


@functools.cache
def _class_for_kernel(kernel: Callable) -> Any:
    stage_class: Any = NamedTuple(f"Compiled{next(_class_numbers)}", [("tables", Any)])  # type: ignore[misc]
    _kernel_of[stage_class] = kernel
    return stage_class


@functools.cache
def _class_for_role(role: Role) -> Any:
    stage_class: Any = NamedTuple(f"InPython{next(_class_numbers)}", [("bound_id", int)])  # type: ignore[misc]
    _role_of[stage_class] = role
    return stage_class


@overload(call, strict=False)
def _compile_call(stage: Any, *arguments: Any) -> Callable | None:
    """Numba calls this with the types of the arguments, and compiles the function that it returns."""
    stage_class = getattr(stage, "instance_class", None)
    if stage_class in _kernel_of:
        return _calling_directly(_kernel_of[stage_class])
    if stage_class in _role_of:
        return _calling_through_python(_role_of[stage_class].signature.return_type)
    return None


def _calling_directly(kernel: Callable) -> Callable:
    def call_directly(stage: Any, *arguments: Any) -> Any:
        return kernel(stage.tables, *arguments)

    return call_directly


def _calling_through_python(result_type: Any) -> Callable:
    def call_through_python(stage: Any, *arguments: Any) -> Any:
        bound_id = stage.bound_id
        with numba.objmode(result=result_type):
            result = object_with_id(bound_id)(*arguments)
        return result

    return call_through_python
