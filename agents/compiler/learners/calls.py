"""Calls from a kernel: to a learner's compiled step, which may give up, and to Python."""

import math
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import overload

from agents.compiler import backends
from agents.compiler.by_type import object_with_id
from agents.compiler.stages import Role
from cpenv.utils import numba_internals

STEP = Role("Step", 0.0, returns=0.0)  # from the error to how far the estimate moves


def attempt(code: int, tables: int, error: float) -> float:
    """What the `STEP` at these addresses returns, or NaN if it gives up. Without addresses it always does."""
    return math.nan


def call_python(callback: Any, number: float) -> float:
    """Call a Python function, which compiled code knows by its id. Its exceptions pass up unchanged."""
    return callback(number)


def _has_addresses() -> bool:
    return backends.chosen().joins_by_address


numba_internals.compile_as_attempt(attempt, when=_has_addresses)
numba_internals.compile_as_python_call(call_python, when=_has_addresses)


@overload(attempt, strict=False)
def _attempt_on_public_numba(code: Any, tables: Any, error: Any) -> Callable | None:
    return None if _has_addresses() else attempt


@overload(call_python, strict=False)
def _call_python_on_public_numba(callback: Any, number: Any) -> Callable | None:
    def call_by_id(callback: int, number: float) -> float:
        with numba.objmode(result="float64"):
            result = object_with_id(callback)(number)
        return result

    return None if _has_addresses() else call_by_id
