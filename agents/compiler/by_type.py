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

_PLAIN_TABLES = (int, float, complex, np.number, np.bool_, np.ndarray, np.random.Generator, type(None))
_class_numbers = itertools.count()  # numba tells the classes of tuples apart by name
_implementation_of: dict[Any, Callable] = {}  # of `call`, by the numba type of the stage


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

    A kernel may loop over a plain tuple, such as the members of a mixture, which must then all have one type though
    their kernels differ. So a stage that is `in_sequence` stays in Python, and is known by its id.
    """
    if isinstance(value, Stage) and in_sequence:
        bound = bind(value.kernel, value.tables)
        keeps_alive.append(bound)
        stand_in = _stage_class(value.role)(id(bound))
        _implementation_of[numba.typeof(stand_in)] = _calling_through_python(value.role.signature.return_type)
        return stand_in
    if isinstance(value, Stage):
        stand_in = _stage_class(value.kernel)(_converted(value.tables, keeps_alive, in_sequence))
        _implementation_of[numba.typeof(stand_in)] = _calling_directly(value.kernel)
        return stand_in
    if isinstance(value, Linkable):
        link = value.link()
        keeps_alive.append(link.keeps_alive)
        return link.stand_in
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

    return numba.njit(entry)


@functools.cache
def _stage_class(owner: Callable | Role) -> Any:
    """A class of tuples for this kernel or role alone. Its `content` is the stage's tables, or an id."""
    return NamedTuple(f"Stage{next(_class_numbers)}", [("content", Any)])


@overload(call, strict=False)
def _compile_call(stage: Any, *arguments: Any) -> Callable | None:
    """Numba calls this with the types of the arguments, and compiles the function that it returns."""
    return _implementation_of.get(stage)


def _calling_directly(kernel: Callable) -> Callable:
    def call_directly(stage: Any, *arguments: Any) -> Any:
        return kernel(stage.content, *arguments)

    return call_directly


def _calling_through_python(result_type: Any) -> Callable:
    def call_through_python(stage: Any, *arguments: Any) -> Any:
        bound_id = stage.content
        with numba.objmode(result=result_type):
            result = object_with_id(bound_id)(*arguments)
        return result

    return call_through_python
