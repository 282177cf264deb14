"""What to tell a user of an error."""

import os
import traceback
from dataclasses import dataclass


@dataclass(frozen=True)
class Failure:
    """What a job that raised gives in place of its result."""

    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """The message gives the error's type and text, and the line of a user's code where it arose."""
        from cpenv.utils.blame import users_line  # here, so that `cpenv --help` needs no NumPy

        message = f"{type(error).__name__}: {explain(error)}{users_line(error)}"
        if wants_traceback():
            message += "\n" + "".join(traceback.format_exception(error))
        return cls(message)

    def naming(self, owner: str) -> str:
        """The message, as a sentence about the agent or model whose job it was."""
        return f"{owner} failed: {self.message}"


def wants_traceback() -> bool:
    return bool(os.environ.get("CPENV_TRACEBACK"))


def explain(error: BaseException) -> str:
    """The error's message, with the cause added where Python gives none."""
    detail = f" ({error})" if str(error) else ""
    if isinstance(error, MemoryError):
        return f"out of memory{detail}: use fewer jobs, trials, copies or pixels, or a machine with more"
    if isinstance(error, EOFError):
        return f"a file or stream ended unexpectedly{detail}: it may be empty or cut short"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error)
