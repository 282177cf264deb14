"""A digest of the code behind a run, so that a resumed run notices an edit."""

import hashlib
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

_OWN_PACKAGES = ("cpenv", "agents", "evaluation")


def code_digest(users_modules: Iterable[str] = ()) -> str:
    """Covers this package, the given modules with the Python files beside them, and all that was imported
    from outside the installed libraries.
    """
    root = Path(__file__).parents[2]
    paths = {path for package in _OWN_PACKAGES for path in (root / package).rglob("*.py")}
    homes = [Path(file) for name in users_modules if (file := getattr(sys.modules.get(name), "__file__", None))]
    if homes:
        libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
        loaded = [vars(module).get("__file__") for module in list(sys.modules.values()) if hasattr(module, "__dict__")]
        paths |= {Path(file) for file in loaded if isinstance(file, str) and not file.startswith(tuple(libraries))}
        paths |= {path for home in homes for path in home.parent.glob("*.py")}
    digest = hashlib.sha256()
    for path in sorted({path.resolve() for path in paths if path.is_file()}):
        digest.update(hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()
