"""Run jobs in worker processes on this machine.

joblib keeps its workers between calls. They are replaced once they hold something that is out of date.
"""

import os
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from importlib.machinery import ModuleSpec
from pathlib import Path
from typing import NamedTuple

import joblib
from joblib.externals.loky import get_reusable_executor

from evaluation.running import garbage
from evaluation.running.attempts import Attempt, Call, attempt
from evaluation.running.outlines import Outline
from evaluation.running.threads import allowed_threads
from evaluation.running.users_code import UsersCode


class _ModuleVersion(NamedTuple):
    """Changes when a user's module is reloaded, set or edited."""

    spec_id: int  # a reload makes a new spec, which equals the old one
    spec: ModuleSpec | None  # held, so that its id is not used again
    outline: Outline
    edit_times: dict[Path, int]  # of the files beside it too, since it may import them only when it runs


# Each circumstance, such as the working folder, as it was when the present workers first depended on it.
_known_to_workers: dict[str, object] = {}


def attempt_in_pool(calls: list[Call], code: UsersCode, n_workers: int) -> Iterator[Attempt]:
    """Yield the attempts as they finish."""
    _retire_stale_workers(code)
    # joblib takes a worker that has imported a large library for a leak, and replaces it. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    n_threads = _threads_for_each_worker()
    pool = joblib.Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    job = _freeze_and_attempt if garbage.is_frozen() else attempt
    try:
        yield from pool(joblib.delayed(job)(call, code, n_threads) for call in calls)
    except BrokenExecutor as error:
        raise OSError("a worker process died, perhaps for lack of memory: run again to go on") from error


def _freeze_and_attempt(call: Call, code: UsersCode, n_threads: int) -> Attempt:
    """For a command's worker. Its calls only name a user's code, which `attempt` then imports."""
    garbage.freeze()
    return attempt(call, code, n_threads)


def _threads_for_each_worker() -> int:
    """A worker cannot tell, since joblib sets variables for it that look like the user's choice."""
    backend, _ = joblib.parallel.get_active_backend()
    return backend.inner_max_num_threads or allowed_threads()  # the first is from the user's `parallel_config`


def _retire_stale_workers(code: UsersCode) -> None:
    current = _circumstances(code)
    known = current.keys() & _known_to_workers.keys()
    if any(current[name] != _known_to_workers[name] for name in known):
        get_reusable_executor(reuse=True).shutdown(wait=True)
        _known_to_workers.clear()
    _known_to_workers.update(current)


def _circumstances(code: UsersCode) -> dict[str, object]:
    """What a worker takes from this process only once, and these jobs depend on."""
    circumstances: dict[str, object] = {"working folder": os.getcwd(), "import path": list(sys.path)}
    for module_name, outline in code.outlines.items():
        circumstances[f"module {module_name}"] = _version(module_name, outline)
    if code.outlines or code.from_main:
        circumstances["environment"] = dict(os.environ)
    return circumstances


def _version(module_name: str, outline: Outline) -> _ModuleVersion:
    module = sys.modules[module_name]
    neighbours = Path(str(module.__file__)).parent.glob("*.py")
    edit_times = {path: path.stat().st_mtime_ns for path in neighbours if path.is_file()}
    return _ModuleVersion(id(module.__spec__), module.__spec__, outline, edit_times)
