"""Spare the garbage collector the libraries' objects, which it would search again and again, and for a second at exit.

What is frozen is never finalised, so an open file of a user's would lose its last lines. Only a process that has yet to
import their code may freeze: a command, and its workers.
"""

import gc

_is_frozen = False


def freeze() -> None:
    """Only the first call does anything."""
    global _is_frozen
    if not _is_frozen:
        gc.freeze()
        _is_frozen = True


def is_frozen() -> bool:
    return _is_frozen
