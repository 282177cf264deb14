"""Run independent jobs here, in a pool or on a Dask cluster, and keep what has finished."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import joblib
from tqdm import tqdm

from cpenv.utils.extras import require
from cpenv.utils.limits import whole
from evaluation.running.activity import Activity
from evaluation.running.attempts import Attempt, Call, Declined, attempt, attempt_instead
from evaluation.running.cluster import attempt_on_cluster
from evaluation.running.failures import Failure
from evaluation.running.ledger import Ledger
from evaluation.running.pool import attempt_in_pool
from evaluation.running.store import Store
from evaluation.running.users_code import UsersCode

MAX_WORKERS = 1024
_EVERY_CORE = -1

ArgumentT = TypeVar("ArgumentT")
ResultT = TypeVar("ResultT")


class ByOwner(NamedTuple, Generic[ArgumentT, ResultT]):
    """The results of the owners whose jobs all succeeded, and a message for each of the others."""

    results: list[tuple[ArgumentT, ResultT]]
    failures: dict[str, str]


@dataclass(frozen=True)
class Runner:
    """A job is a function's call on one argument. With a `store`, a second run of the same jobs skips the finished."""

    n_processes: int = 1  # that work on the jobs, or -1 for one on each core
    scheduler: str | None = None  # a Dask scheduler's address, whose workers then run the jobs
    store: Store | None = None
    progress: bool = False  # whether to show a bar

    def __post_init__(self) -> None:
        if self.n_processes != _EVERY_CORE:
            whole("jobs (or -1 for every core)", self.n_processes, 1, MAX_WORKERS)
        if self.scheduler:
            require("cluster", "--scheduler")

    def storing_in(self, store: Store) -> "Runner":
        return replace(self, store=store)

    def for_probes(self) -> "Runner":
        """The same workers, for quick jobs that are neither stored nor shown."""
        return replace(self, store=None, progress=False)

    def map(
        self,
        function: Callable[[ArgumentT], ResultT],
        arguments: Sequence[ArgumentT],
        activity: Activity,
        result_type: type = dict,
    ) -> Iterator[ResultT | Failure]:
        """Yield each argument's result or `Failure`, in order, so that sums do not depend on who ran what.

        With a store, a result is a dict, or a dataclass of `result_type`, whose values JSON can hold.
        Each warning of the jobs is given once, here, whether they ran in a worker or in an earlier run.
        A job runs within `limited_threads`; the caller's code between two results does not.
        """
        n_jobs = len(arguments)
        ledger = Ledger(activity, self.store, result_type)
        ledger.recall(n_jobs)
        pending = [Call(number, function, arguments[number]) for number in range(n_jobs) if not ledger.has(number)]
        attempts = self._attempts(pending)
        n_recalled = n_jobs - len(pending)
        bar = tqdm(total=n_jobs, initial=n_recalled, desc=activity.shown_as, unit="job", disable=not self.progress)
        with bar:
            for number in range(n_jobs):
                while not ledger.has(number):
                    ledger.add(next(attempts))
                    bar.update()
                yield ledger.take(number)
        next(attempts, None)  # lets the pool or the client close

    def map_all(
        self, function: Callable[[ArgumentT], ResultT], arguments: Sequence[ArgumentT], activity: Activity
    ) -> list[ResultT]:
        """`map`, for work that is of no use unless all of it succeeds."""
        results: list[ResultT] = []
        failures: list[Failure] = []
        for result in self.map(function, arguments, activity):
            if isinstance(result, Failure):
                failures.append(result)
            else:
                results.append(result)
        if failures:
            raise ValueError(f"{activity.shown_as}: {len(failures)} jobs failed, the first with {failures[0].message}")
        return results

    def map_by_owner(
        self,
        function: Callable[[ArgumentT], ResultT],
        arguments: Sequence[ArgumentT],
        activity: Activity,
        owner: Callable[[ArgumentT], str],
        result_type: type = dict,
    ) -> ByOwner[ArgumentT, ResultT]:
        """`map`, where a failure costs only its owner, such as an agent, all of its results."""
        successes: list[tuple[ArgumentT, ResultT]] = []
        failures: dict[str, str] = {}
        for argument, result in zip(arguments, self.map(function, arguments, activity, result_type), strict=True):
            if isinstance(result, Failure):
                name = owner(argument)
                failures[name] = result.naming(name)
            else:
                successes.append((argument, result))
        kept = [(argument, result) for argument, result in successes if owner(argument) not in failures]
        if not kept:
            raise ValueError("; ".join(failures.values()))
        return ByOwner(kept, failures)

    def _attempts(self, calls: list[Call]) -> Iterator[Attempt]:
        """As they finish."""
        n_workers = min(joblib.effective_n_jobs(self.n_processes), len(calls))
        if self.scheduler or n_workers > 1:
            yield from self._attempts_by_workers(calls, n_workers)
        else:
            for call in calls:
                yield attempt(call)

    def _attempts_by_workers(self, calls: list[Call], n_workers: int) -> Iterator[Attempt]:
        code = UsersCode.behind(calls)
        if self.scheduler:
            attempts = attempt_on_cluster(calls, code, self.scheduler)
        else:
            attempts = attempt_in_pool(calls, code, n_workers)
        call_of = {call.number: call for call in calls}
        for finished in attempts:
            if isinstance(finished.result, Declined):
                yield attempt_instead(call_of[finished.number], finished.result)
            else:
                yield finished
