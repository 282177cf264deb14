"""Compile numba entry points into a cache that is safe to share and never stale."""

import functools
import hashlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba


def compiled(function: Callable[..., Any], variant: str = "") -> Any:
    """Compile `function` on first use, and cache it outside the install, which may be read-only.

    Give each signature of one function its own `variant`. Each then has its own cache index, which
    numba does not lock: two workers adding different signatures to one index can mix them up.
    """
    if variant:
        function.__qualname__ = f"{function.__name__}_{hashlib.sha256(variant.encode()).hexdigest()[:16]}"
    users_folder = numba.config.CACHE_DIR
    root = users_folder or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    package = function.__module__.partition(".")[0]
    numba.config.CACHE_DIR = os.path.join(root, "changepoint-gym", _source_digest(package))
    try:
        return numba.njit(function, cache=True, error_model="numpy")
    except RuntimeError:  # no writable folder anywhere
        return numba.njit(function, error_model="numpy")
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def _source_digest(package: str) -> str:
    """Numba notices edits only to an entry point's own file, so key the cache on every kernel's."""
    digest = hashlib.sha256()
    for path in sorted(Path(sys.modules[package].__path__[0]).rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or b"import compiled" in source:
            digest.update(source)
    return digest.hexdigest()[:16]
