"""Compile numba entry points into a cache that never changes a result and never needs deleting."""

import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from cpenv.utils import files, numba_internals
from cpenv.utils.announcing import announce_compiling
from cpenv.utils.fingerprint import fingerprint

# The files that decide how code is generated, which no kernel names.
_COMPILER_FILES = (
    "cpenv/utils/compiling.py",
    "cpenv/utils/numba_internals.py",
    "agents/compiler/**/*.py",
    "agents/kernels/messages.py",
)


def compiled(function: Callable[..., Any], **options: Any) -> Any:
    """Compile `function` on first use, and cache it outside the install, which may be read-only."""
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(function, error_model="numpy", **options)
    numba_internals.keep_code(dispatcher, _SealedFiles(dispatcher))
    return dispatcher


def cache_folder() -> Path:
    root = numba.config.CACHE_DIR or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(root, "changepoint-gym")


class _SealedFiles:
    """A `CodeStore` with one sealed file for each piece of code, named by its fingerprint.

    Numba's own cache sees edits only to the entry point's file, shares an unlocked index between
    processes, and fails on a damaged entry.
    """

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher
        self._path: Path | None = None  # of the code that was last asked for

    def load(self, signature: Any, processor: Any) -> bytes | None:
        self._path = None  # it stays so if the code has no fingerprint, which raises
        key = fingerprint(self._dispatcher, signature, processor, _toolchain())
        function = self._dispatcher.py_func
        # Symbols are named after the function, and two pieces of loaded code must not share a name.
        function.__qualname__ = f"{function.__name__}_{key[:32]}"
        self._path = cache_folder() / f"{function.__qualname__}.bin"
        return files.read_sealed(self._path)

    def missed(self) -> None:
        announce_compiling()

    def save(self, code: bytes) -> None:
        if self._path is not None:
            files.write_sealed(self._path, code)


@functools.cache
def _toolchain() -> tuple[Any, ...]:
    """All that shapes machine code, other than the source that it is compiled from."""
    versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
    settings = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_") and "CACHE" not in name}
    root = Path(__file__).parents[2]
    compiler = hashlib.sha256()
    for pattern in _COMPILER_FILES:
        for path in sorted(root.glob(pattern)):
            compiler.update(path.read_bytes())
    return versions, sorted(settings.items()), compiler.hexdigest(), numba_internals.missing
