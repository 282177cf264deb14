"""How kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar

from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable)
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may be reordered for SIMD; NaN and inf keep their meaning
    "forceinline": True,
    "no_cpython_wrapper": True,  # wrappers for calls from Python would take most of the compile time
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code, where it cannot allocate.

    With numba's runtime off, an allocation fails to compile, and passing arrays costs no reference counts.
    """
    return _register(function, _OPTIONS)


def strict_kernel(function: _Function) -> _Function:
    """A kernel whose arithmetic the compiler must leave in the order written."""
    return _register(function, _OPTIONS | {"fastmath": False})


def _register(function: _Function, options: dict) -> _Function:
    register_jitable(**options)(function)
    vars(function)["options"] = options  # for its fingerprint
    return function
