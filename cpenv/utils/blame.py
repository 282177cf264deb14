"""Where in a user's own code an error arose."""

import sysconfig
import traceback
from pathlib import Path

_ROOT = Path(__file__).parents[2]
OWN_FOLDERS = tuple(_ROOT / package for package in ("cpenv", "agents", "evaluation"))
LIBRARY_FOLDERS = tuple(Path(sysconfig.get_path(name)) for name in ("stdlib", "purelib", "platlib"))


def is_under(file: str, folders: tuple[Path, ...]) -> bool:
    return any(Path(file).is_relative_to(folder) for folder in folders)


def users_line(error: BaseException) -> str:
    """The innermost line outside this package and the libraries, to append to a message; or nothing."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        is_pythons = frame.filename.startswith("<frozen")
        if not is_pythons and not is_under(frame.filename, OWN_FOLDERS + LIBRARY_FOLDERS):
            return f"\n  in {frame.filename}, line {frame.lineno}: {frame.line}"
    return ""
