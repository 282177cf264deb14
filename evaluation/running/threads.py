"""Keep the numerical libraries to one thread while our work runs, unless the user has chosen a number.

BLAS and OpenMP start a thread for each core, and between our small products those threads spin. Their number also
changes the last digits of a result, which can end a fit's search at another point.
"""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import joblib
import scipy.linalg  # noqa: F401  # loads SciPy's own BLAS, which could not be limited if a job were to load it
from threadpoolctl import LibController, ThreadpoolController

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "GOTO_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_MOST_OPENBLAS_THREADS = 64  # as NumPy and SciPy build it


class _Lowering(NamedTuple):
    """A change that we made to a library's number of threads."""

    library: LibController
    before: int
    after: int


@dataclass
class _OpenBlocks:
    """The `limited_threads` blocks of all Python threads. A limit that they share stays until the last one ends."""

    count: int = 0
    shared_lowerings: list[_Lowering] = field(default_factory=list)


_open_blocks = _OpenBlocks()
_lock = threading.Lock()


@contextmanager
def limited_threads(n_threads: int | None = None) -> Iterator[None]:
    """Within the block no loaded library uses more than `n_threads`, or by default than `allowed_threads()`.

    Blocks may nest, and may be open in several threads at once. Do not hold one open across a generator's `yield`.
    """
    with _lock:
        lowerings = _lower_to(n_threads or allowed_threads())
        _open_blocks.count += 1
        _open_blocks.shared_lowerings += [lowering for lowering in lowerings if _is_shared(lowering.library)]
    try:
        yield
    finally:
        with _lock:
            _undo([lowering for lowering in lowerings if not _is_shared(lowering.library)])
            _open_blocks.count -= 1
            if _open_blocks.count == 0:
                _undo(_open_blocks.shared_lowerings)
                _open_blocks.shared_lowerings.clear()


def allowed_threads() -> int:
    """The largest number that the user has chosen, in the environment or in a library itself; or else 1."""
    threaded = [library for library in _loaded_libraries() if library.num_threads > 1]
    set_in_libraries = [library.num_threads for library in threaded if not _is_at_default(library)]
    return max([1, *_set_in_environment(), *set_in_libraries])


def _set_in_environment() -> list[int]:
    numbers = []
    for variable in THREAD_VARIABLES:
        outermost = os.environ.get(variable, "").split(",")[0]  # OpenMP takes a number for each level of nesting
        if outermost.strip().isdecimal():
            numbers.append(int(outermost))
    return numbers


def _is_at_default(library: LibController) -> bool:
    """Whether it has a thread for each core. A user's call that asked for just so many cannot be told from that."""
    if library.num_threads == _n_cores():
        return True
    if library.internal_api == "openblas":
        return library.num_threads == min(_n_cores(), _MOST_OPENBLAS_THREADS)
    return library.num_threads == joblib.cpu_count(only_physical_cores=True)  # as MKL and torch count them


def _n_cores() -> int:
    """As the libraries count them, which is without regard to a container's quota."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _is_shared(library: LibController) -> bool:
    """Whether its limit holds for the whole process, and not only for the Python thread that set it."""
    return library.internal_api == "openblas" and library.threading_layer != "openmp"


def _lower_to(n_threads: int) -> list[_Lowering]:
    lowerings = []
    for library in _loaded_libraries():
        if library.num_threads > n_threads:
            lowerings.append(_Lowering(library, before=library.num_threads, after=n_threads))
            _set(library, n_threads)
    return lowerings


def _undo(lowerings: list[_Lowering]) -> None:
    """A number that the user's code has set since is left as it is."""
    for lowering in reversed(lowerings):
        if lowering.library.num_threads == lowering.after:
            _set(lowering.library, lowering.before)


def _set(library: LibController, n_threads: int) -> None:
    # Once a Python thread has set OpenBLAS, threadpoolctl ignores all others until that one leaves a `limit` block.
    # This block covers no library, so leaving it restores nothing.
    with _controller(len(sys.modules)).select(user_api=[]).limit():
        library.set_num_threads(n_threads)


def _loaded_libraries() -> list[LibController]:
    libraries = _controller(len(sys.modules)).lib_controllers
    return [library for library in libraries if library.num_threads is not None]


@functools.lru_cache(maxsize=1)
def _controller(n_modules: int) -> ThreadpoolController:
    """Finding the libraries takes milliseconds, so it is done again only when something has been imported."""
    return ThreadpoolController()
