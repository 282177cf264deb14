"""Where in a user's own code an error or a warning arose."""

import inspect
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


def callers_stacklevel() -> int:
    """The `stacklevel` of the nearest caller outside this package, for a warning that is reached in many ways."""
    frame = inspect.currentframe()
    level = 0
    while frame is not None and is_under(frame.f_code.co_filename, OWN_FOLDERS):
        frame = frame.f_back
        level += 1
    return level
