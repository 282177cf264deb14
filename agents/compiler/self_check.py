"""A small case with a known answer, which takes every shortcut that joining stages by address rests on."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from agents.compiler import by_address
from agents.compiler.stages import Role, Stage, call
from cpenv.utils import numba_internals
from cpenv.utils.fingerprint import KERNEL_MARK

_ROLE = Role("SelfCheck", np.zeros(1), 0, returns=(0.0, np.zeros(1)))
_ROW = 2


class _Tables(NamedTuple):
    factor: float
    grid: np.ndarray
    rng: np.random.Generator


def _call_back(callback_id: int, number: float) -> float:
    raise NotImplementedError("this is only for compiled code")


numba_internals.compile_as_python_call(_call_back, when=lambda: True)


def run(name: str, kernel_options: dict[str, Any]) -> None:
    """Raise unless kernels with these options can call each other and Python, and pass on results and errors."""

    @register_jitable(**kernel_options)
    def inner(tables: _Tables, vector: np.ndarray, row: int) -> tuple[float, np.ndarray]:
        if row < 0:
            raise LookupError
        return tables.factor * tables.grid[row, 1] + tables.rng.random(), vector

    @register_jitable(**kernel_options)
    def outer(stage: Stage, vector: np.ndarray, row: int, callback_id: int) -> float:
        number, returned = call(stage, vector, row)
        return _call_back(callback_id, number + returned[len(returned) - 1])

    for function in (inner, outer):
        vars(function)[KERNEL_MARK] = name  # so that each backend's check has its own place in the cache

    def halve(number: float) -> float:
        return number / 2

    grid = np.arange(24.0).reshape(4, 6)[::-1, ::2]
    vector = np.array([1.0, 10.0, 100.0])
    expected = halve(2 * grid[_ROW, 1] + np.random.default_rng(0).random() + vector[-1])
    compiled = by_address.bind(outer, Stage(_ROLE, inner, _Tables(2.0, grid, np.random.default_rng(0))))
    result = compiled(vector, _ROW, id(halve))
    if not np.isclose(result, expected, rtol=1e-12):
        raise ArithmeticError(f"compiled code gave {result} for {expected}")
    try:
        compiled(vector, -1, id(halve))
    except LookupError:
        return
    raise ArithmeticError("compiled code lost an exception")
