"""Where the results of a set of jobs wait for their turn: in the store if there is one, or else in memory."""

from dataclasses import asdict
from typing import Any

from evaluation.running.activity import Activity
from evaluation.running.attempts import Attempt
from evaluation.running.failures import Failure
from evaluation.running.notices import Notifier
from evaluation.running.store import Store


class Ledger:
    """Knows each job by its number. It gives each of the jobs' warnings once, even those of an earlier run."""

    def __init__(self, activity: Activity, store: Store | None, result_type: type) -> None:
        self._activity = activity
        self._store = store
        self._result_type = result_type
        self._finished: set[int] = set()
        self._in_memory: dict[int, Any] = {}
        self._notifier = Notifier()

    def recall(self, n_jobs: int) -> None:
        """Take up the jobs that an earlier run finished."""
        if self._store is None:
            return
        for number in range(n_jobs):
            name = self._activity.job_name(number)
            if self._store.has(name):
                self._finished.add(number)
                self._notifier.warn_of(self._store.notices(name))

    def has(self, number: int) -> bool:
        return number in self._finished

    def add(self, finished: Attempt) -> None:
        """A failure is not stored, so that the next run tries that job again."""
        if self._store is None or isinstance(finished.result, Failure):
            self._in_memory[finished.number] = finished.result
        else:
            name = self._activity.job_name(finished.number)
            self._store.save(name, _fields(finished.result), finished.notices)
        self._finished.add(finished.number)
        self._notifier.warn_of(finished.notices)

    def take(self, number: int) -> Any:
        """A stored result is always read back, so that it is the same whether or not the run was interrupted."""
        if self._store is None or number in self._in_memory:
            return self._in_memory.pop(number)
        fields = self._store.result(self._activity.job_name(number))
        return self._result_type(**fields)


def _fields(result: Any) -> dict[str, Any]:
    """Of a dict or a dataclass."""
    return result if isinstance(result, dict) else asdict(result)
