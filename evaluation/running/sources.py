"""A digest of the code behind a run, so that a resumed run notices an edit."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from cpenv.utils.blame import LIBRARY_FOLDERS, OWN_FOLDERS, is_under


def code_digest(users_modules: Iterable[str] = ()) -> str:
    """Covers this package, the given modules with the Python files beside them, and all that was imported
    from outside the installed libraries.
    """
    paths = {path for folder in OWN_FOLDERS for path in folder.rglob("*.py")}
    homes = [Path(file) for name in users_modules if (file := getattr(sys.modules.get(name), "__file__", None))]
    if homes:
        loaded = [vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")]
        paths |= {Path(file) for file in loaded if isinstance(file, str) and not is_under(file, LIBRARY_FOLDERS)}
        paths |= {path for home in homes for path in home.parent.glob("*.py")}
    digest = hashlib.sha256()
    for path in sorted({path.resolve() for path in paths if path.is_file()}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
