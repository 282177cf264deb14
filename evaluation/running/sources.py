"""A digest of the code behind a run, so that a resumed run notices an edit."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from cpenv.utils.blame import LIBRARY_FOLDERS, OWN_FOLDERS, is_under


def code_digest(users_modules: Iterable[str] = ()) -> str:
    """Covers this package. Given a user's modules, it also covers the Python files beside them, and all that was
    imported from outside the installed libraries.
    """
    paths: set[Path] = set()
    for folder in OWN_FOLDERS:
        paths.update(folder.rglob("*.py"))
    users_files = _files_of(users_modules)
    for file in users_files:
        paths.update(Path(file).parent.glob("*.py"))
    if users_files:
        imported_files = _files_of(list(sys.modules))
        paths.update(Path(file) for file in imported_files if not is_under(file, LIBRARY_FOLDERS))

    digest = hashlib.sha256()
    for path in sorted({path.resolve() for path in paths if path.is_file()}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _files_of(module_names: Iterable[str]) -> list[str]:
    """Of those modules that have been imported, and have a file."""
    module_files = []
    for name in module_names:
        # Through its namespace, since a lazy module imports things when asked for an attribute that it lacks.
        namespace = getattr(sys.modules.get(name), "__dict__", {})
        file = namespace.get("__file__")
        if isinstance(file, str):
            module_files.append(file)
    return module_files
