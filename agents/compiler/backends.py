"""Choose how to compile: the quickest way that gives a known answer with the installed numba."""

import functools
import logging
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numba

from agents.compiler import by_address, by_type, self_check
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
    """Tables that many calls of `bind` will share, packed once.

    The result may stand in their place anywhere inside other tables, but Python cannot read its fields.
    """
    return by_address.prepared(tables) if chosen().joins_by_address else tables


@functools.cache
def chosen() -> Backend:
    """The backend of this process, which is settled when the first kernel is compiled."""
    if numba.config.DISABLE_JIT or numba_internals.ONLY_PUBLIC:
        return PUBLIC
    for backend in (INLINING, NOT_INLINING):
        try:
            self_check.run(backend.name, backend.kernel_options | USUAL_ARITHMETIC)
            return backend
        except Exception as failure:  # nobody knows what a later numba will raise
            _log.info("cannot use the backend %r", backend.name, exc_info=failure)
    warnings.warn(
        f"numba {numba.__version__} works differently inside from the versions that we know. The results are the "
        "same, but models are compiled anew in every process, and run more slowly. An older numba avoids that",
        stacklevel=1,
    )
    return PUBLIC
