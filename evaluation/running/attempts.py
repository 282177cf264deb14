"""Run one job, in whichever process, and bring back all that came of it."""

import warnings
from collections.abc import Callable
from typing import NamedTuple

from cpenv.utils.announcing import n_compilations
from evaluation.running.failures import Failure
from evaluation.running.notices import Notice, distinct_notices
from evaluation.running.threads import limited_threads
from evaluation.running.users_code import UsersCode


class Call(NamedTuple):
    """A job as it is sent to a worker."""

    number: int  # its place among the jobs
    function: Callable[..., object]
    argument: object


class Declined(NamedTuple):
    """A worker's answer if its copy of a user's code is not the caller's."""

    differing: str  # the name of what differs


class Attempt(NamedTuple):
    """What came of a `Call`."""

    number: int
    result: object  # the function's, or a `Failure`, or `Declined`
    notices: list[Notice]
    compiled: bool = False  # whether any code had to be


def attempt(call: Call, code: UsersCode | None = None, n_threads: int | None = None) -> Attempt:
    """A worker is given the user's `code` that it needs. Without `n_threads`, its own settings decide."""
    n_compiled_before = n_compilations()
    with warnings.catch_warnings(record=True) as caught:
        try:
            result = _run(call, code, n_threads)
        except (Exception, SystemExit) as error:
            result = Failure.of(error)
    return Attempt(call.number, result, distinct_notices(caught), compiled=n_compilations() > n_compiled_before)


def attempt_instead(call: Call, declined: Declined) -> Attempt:
    """Run in this process a job that a worker declined, and say why."""
    why = (
        f"workers do not find {declined.differing} as it is in this process, so the jobs run here, one at a "
        "time. If its file was edited, reload the module"
    )
    here = attempt(call)
    return here._replace(notices=[Notice(why, UserWarning), *here.notices])


def _run(call: Call, code: UsersCode | None, n_threads: int | None) -> object:
    if code is not None:
        differing = code.first_difference()
        if differing is not None:
            return Declined(differing)
        code.install()
    with limited_threads(n_threads):  # only now, since the user's code may have loaded a library such as torch
        return call.function(call.argument)
