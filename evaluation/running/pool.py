"""joblib keeps its workers between calls. They are replaced once they hold something that is out of date."""

import os
import sys
from pathlib import Path
from typing import Any

from joblib.externals.loky import get_reusable_executor

from evaluation.running.users_code import UsersCode

_known_to_workers: dict[str, Any] = {}


def retire_stale_workers(code: UsersCode) -> None:
    current: dict[str, Any] = {"working folder": os.getcwd(), "import path": list(sys.path)}
    for name, outline in code.outlines.items():
        current[f"module {name}"] = _version(name, outline)
    if code.outlines or code.from_main:
        current["environment"] = dict(os.environ)
    if any(_known_to_workers.get(key, value) != value for key, value in current.items()):
        get_reusable_executor(reuse=True).shutdown(wait=True)
        _known_to_workers.clear()
    _known_to_workers.update(current)


def _version(name: str, outline: dict[str, str]) -> tuple[Any, ...]:
    """The files beside the module count too, since it may import them only when it runs."""
    module = sys.modules[name]
    neighbours = Path(str(module.__file__)).parent.glob("*.py")
    edits = {path: path.stat().st_mtime_ns for path in neighbours if path.is_file()}
    # A reload makes a new spec, which equals the old one. Holding it keeps its id from being used again.
    return id(module.__spec__), module.__spec__, outline, edits
