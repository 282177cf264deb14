"""Say once in a whole command that code is being compiled, whichever of its processes compiles.

Only the command's own process speaks, since only it can keep clear of its progress bar. A worker tells it by
creating a file, whose path it inherits in an environment variable. Outside a command nothing is said.
"""

import os
import tempfile
import threading
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

MESSAGE = "Compiling for this machine. Later runs will reuse the result."
_FLAG_VARIABLE = "CPENV_COMPILING_FLAG"
_SECONDS_BETWEEN_LOOKS = 0.2


class _Announcer:
    """Says the message the first time that any thread asks."""

    def __init__(self, say: Callable[[str], None]) -> None:
        self._say = say
        self._lock = threading.Lock()
        self._has_spoken = False

    def announce(self) -> None:
        with self._lock:
            if not self._has_spoken:
                self._has_spoken = True
                self._say(MESSAGE)


_announcers: dict[int, _Announcer] = {}  # by process id, so that a forked worker does not take its parent's
_n_compilations = 0


def announce_compiling() -> None:
    """Call this whenever something is about to be compiled."""
    global _n_compilations
    _n_compilations += 1
    if os.getpid() in _announcers:
        _announcers[os.getpid()].announce()
    elif _FLAG_VARIABLE in os.environ:
        with suppress(OSError):  # another worker was first, or the disk is full
            Path(os.environ[_FLAG_VARIABLE]).touch(exist_ok=False)


def n_compilations() -> int:
    """So far in this process. A worker on another machine can tell of them only with its results."""
    return _n_compilations


@contextmanager
def announcing(say: Callable[[str], None]) -> Iterator[None]:
    """Within the block, `say` the message once if this process compiles, or one that it starts."""
    announcer = _Announcer(say)
    _announcers[os.getpid()] = announcer
    try:
        with _listening_to_workers(announcer):
            yield
    finally:
        del _announcers[os.getpid()]


@contextmanager
def _listening_to_workers(announcer: _Announcer) -> Iterator[None]:
    flag = _new_flag_path()
    if flag is None:
        yield
        return
    block_ended = threading.Event()
    watcher = threading.Thread(target=_watch, args=(flag, announcer, block_ended), daemon=True)
    watcher.start()
    os.environ[_FLAG_VARIABLE] = str(flag)
    try:
        yield
    finally:
        del os.environ[_FLAG_VARIABLE]
        block_ended.set()
        watcher.join()
        with suppress(OSError):
            flag.unlink()


def _new_flag_path() -> Path | None:
    """None on a machine with no folder for temporary files."""
    try:
        return Path(tempfile.gettempdir(), f"cpenv-compiling-{uuid.uuid4().hex}")
    except OSError:
        return None


def _watch(flag: Path, announcer: _Announcer, block_ended: threading.Event) -> None:
    """Look for the flag now and then, and once more when the block ends."""
    while True:
        is_last_look = block_ended.wait(_SECONDS_BETWEEN_LOOKS)
        if flag.exists():
            announcer.announce()
            return
        if is_last_look:
            return
