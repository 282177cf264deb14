"""Compile numba entry points into a cache that never changes a result and never needs deleting."""

import contextlib
import functools
import gc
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
from numba.core import event, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.sigutils import normalize_signature

from cpenv.utils import files
from cpenv.utils.fingerprint import Untraceable, fingerprint

# The files that decide how code is generated, which no kernel names.
_COMPILER = (
    "cpenv/utils/compiling.py",
    "agents/compiler/decorators.py",
    "agents/compiler/stages.py",
    "agents/compiler/packing.py",
    "agents/kernels/messages.py",
    "agents/compiler/learners/calls.py",
    "agents/compiler/learners/guards.py",
)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, and cache it outside the install, which may be read-only."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(function, error_model="numpy", **options)
    dispatcher._cache = _Cache(dispatcher)
    return dispatcher


class _WithoutCollection(event.Listener):
    """Compiling makes millions of objects, and Python's search for garbage among them takes a tenth of its time."""

    def __init__(self) -> None:
        self._was_enabled: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        if isinstance(getattr(started.data["dispatcher"], "_cache", None), _Cache):
            self._was_enabled.append(gc.isenabled())
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if isinstance(getattr(ended.data["dispatcher"], "_cache", None), _Cache) and self._was_enabled.pop():
            gc.enable()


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
        if (result := self._load(signature, context)) is None:
            _announce()
        return result

    def _load(self, signature: Any, context: Any) -> Any:
        function, self._path = self._dispatcher.py_func, None
        try:
            key = fingerprint(
                self._dispatcher, normalize_signature(signature), context.codegen().magic_tuple(), _toolchain()
            )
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
def _announce() -> None:
    """Once in a process. The command sets the variable, so that its workers see it too."""
    if os.environ.get("CPENV_ANNOUNCE"):
        print("\rCompiling for this machine. Later runs will reuse the result.", file=sys.stderr, flush=True)


@functools.cache
def _toolchain() -> tuple[Any, ...]:
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_") and "CACHE" not in name}
    root = Path(__file__).parents[2]
    own = [hashlib.sha256((root / name).read_bytes()).hexdigest() for name in _COMPILER if (root / name).exists()]
    return sys.version, numba.__version__, llvmlite.__version__, np.__version__, sorted(settings.items()), own


event.register("numba:compile", _WithoutCollection())
