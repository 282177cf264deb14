"""Run jobs on the workers of a Dask scheduler."""

from collections.abc import Iterator

from cpenv.utils.announcing import announce_compiling
from evaluation.running.attempts import Attempt, Call, attempt
from evaluation.running.failures import Failure
from evaluation.running.users_code import UsersCode

_SECONDS_TO_CONNECT = 15


def attempt_on_cluster(calls: list[Call], code: UsersCode, scheduler: str) -> Iterator[Attempt]:
    """Yield the attempts as they finish."""
    from distributed import Client, KilledWorker, as_completed  # needs the extra "cluster"

    try:
        client = Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        number_of = {client.submit(attempt, call, code, pure=False): call.number for call in calls}
        for future in as_completed(list(number_of), loop=client.loop):
            number = number_of.pop(future)
            try:
                finished = future.result()
            except KilledWorker:
                finished = Attempt(number, Failure("every worker that took this job died"), notices=[])
            if finished.compiled:
                announce_compiling()
            yield finished
            future.release()
