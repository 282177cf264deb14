"""Choose how to compile: the quickest way that gives a known answer with the installed numba."""

import functools
import logging
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import register_jitable

from agents.compiler import by_address, by_type
from agents.compiler.stages import Role, Stage, call
from cpenv.utils import numba_internals
from cpenv.utils.numba_internals import NO_RUNTIME, NOT_FROM_PYTHON, InliningCompiler

_log = logging.getLogger("agents.compiler")


class Backend(NamedTuple):
    name: str
    kernel_options: dict[str, Any]  # for numba
    joins_by_address: bool


# Sums may be reordered for SIMD; NaN and inf keep their meaning.
USUAL_ARITHMETIC = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
_BARE = {"forceinline": True} | NO_RUNTIME | NOT_FROM_PYTHON
INLINING = Backend("inlining", _BARE | {"pipeline_class": InliningCompiler}, joins_by_address=True)
NOT_INLINING = Backend("not inlining", _BARE, joins_by_address=True)  # compiles for longer, and runs as fast
PUBLIC = Backend("public", {}, joins_by_address=False)
BACKENDS = (INLINING, NOT_INLINING, PUBLIC)


def bind(kernel: Callable, tables: Any) -> Callable:
    """`kernel` with its first argument given, for calls from Python."""
    if numba.config.DISABLE_JIT:
        return functools.partial(kernel, tables)
    if chosen().joins_by_address:
        return by_address.bind(kernel, tables)
    return by_type.bind(kernel, tables)


def prepared(tables: Any) -> Any:
    """Tables that many calls of `bind` will share, packed once. They may stand anywhere inside other tables."""
    return by_address.prepared(tables) if chosen().joins_by_address else tables


@functools.cache
def chosen() -> Backend:
    """The backend of this process, which is settled when the first kernel is compiled."""
    if numba.config.DISABLE_JIT or numba_internals.ONLY_PUBLIC:
        return PUBLIC
    for backend in (INLINING, NOT_INLINING):
        try:
            check(backend)
            return backend
        except Exception as failure:  # nobody knows what a later numba will raise
            _log.debug("cannot use the backend %r", backend.name, exc_info=failure)
    warnings.warn(
        f"numba {numba.__version__} works differently inside from the versions that we know. The results are the "
        "same, but models are compiled anew in every process, and run more slowly. An older numba avoids that",
        stacklevel=1,
    )
    return PUBLIC


_TRIAL_RUN = Role("TrialRun", 0, returns=0.0)


class _TrialTables(NamedTuple):
    factor: float
    grid: np.ndarray
    rng: np.random.Generator


def check(backend: Backend) -> None:
    """Raise unless one kernel can run another that reads each kind of table, and gets what Python does."""
    options = backend.kernel_options | USUAL_ARITHMETIC

    @register_jitable(**options)
    def inner(tables: _TrialTables, row: int) -> float:
        return tables.factor * tables.grid[row, 1] + tables.rng.random()

    @register_jitable(**options)
    def outer(stage: Stage, row: int) -> float:
        return call(stage, row)

    # So that each backend's trial has its own place in the cache.
    vars(inner)["options"] = vars(outer)["options"] = backend.name

    def new_stage() -> Stage:
        strided = np.arange(24.0).reshape(4, 6)[::-1, ::2]
        return Stage(_TRIAL_RUN, inner, _TrialTables(2.0, strided, np.random.default_rng(0)))

    result = by_address.bind(outer, new_stage())(2)
    expected = outer(new_stage(), 2)
    if result != expected:
        raise ArithmeticError(f"compiled code gave {result} for {expected}")
