"""Compile numba entry points into a cache that never changes a result and never needs deleting."""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult

from cpenv.utils import files
from cpenv.utils.fingerprint import Untraceable, fingerprint


def compiled(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, and cache it outside the install, which may be read-only."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(function, error_model="numpy")
    dispatcher._cache = _Cache(dispatcher)
    return dispatcher


def cache_folder() -> Path:
    root = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root, "changepoint-gym")


class _Cache(NullCache):
    """One sealed file for each piece of code, named by its fingerprint.

    Numba's own cache sees edits only to the entry point's file, shares an unlocked index between
    processes, and fails on a damaged entry.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._path: Path | None = None

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        function, self._path = self._dispatcher.py_func, None
        try:
            key = fingerprint(self._dispatcher, signature, context.codegen().magic_tuple(), _toolchain())
        except Untraceable:
            return None
        # Symbols are named after the function, and two pieces of loaded code must not share a name.
        function.__qualname__ = f"{function.__name__}_{key[:32]}"
        self._path = cache_folder() / f"{function.__qualname__}.bin"
        if (payload := files.read_sealed(self._path)) is None:
            return None
        try:
            return CompileResult._rebuild(context, *pickle.loads(payload))
        except Exception:  # it names a class that has since moved
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if self._path is not None and not result.library.has_dynamic_globals:
            with contextlib.suppress(OSError, pickle.PicklingError):
                files.write_sealed(self._path, serialize.dumps(result._reduce()))


@functools.cache
def _toolchain() -> tuple[Any, ...]:
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_") and "CACHE" not in name}
    own = hashlib.sha256(Path(__file__).read_bytes()).hexdigest()
    return sys.version, numba.__version__, llvmlite.__version__, np.__version__, sorted(settings.items()), own
