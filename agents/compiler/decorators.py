"""The decorators that make a function a kernel."""

import types
from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import overload

from agents.compiler import backends
from agents.compiler.backends import Backend
from cpenv.utils.fingerprint import KERNEL_MARK

_Function = TypeVar("_Function", bound=Callable)


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code, where it must not allocate. It stays a Python function too.

    Args:
        function: One that works on numbers, arrays and named tuples of them, and calls only other kernels.

    Returns:
        The same function.
    """
    return kernel_with(function, **backends.USUAL_ARITHMETIC)


def strict_kernel(function: _Function) -> _Function:
    """A `kernel` whose arithmetic the compiler must leave in the order written.

    Args:
        function: As for `kernel`.

    Returns:
        The same function.
    """
    return kernel_with(function, error_model="numpy", fastmath=False)


def kernel_with(function: _Function, **options: Any) -> _Function:
    """A kernel that is compiled with these options of numba's."""
    for backend in backends.BACKENDS:
        _register(function, backend, options)
    vars(function)[KERNEL_MARK] = options
    return function


def is_kernel(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and KERNEL_MARK in vars(value)


def _register(function: Callable, backend: Backend, options: dict[str, Any]) -> None:
    """Numba's `register_jitable`, for one backend.

    The backend is chosen only later, so a kernel is registered for each. Numba asks them in turn, and passes over
    those that give None.
    """

    @overload(function, jit_options=backend.kernel_options | options, strict=False)
    def implementation(*argument_types: Any, **keyword_types: Any) -> Callable | None:
        return function if backends.chosen() is backend else None
