"""Run independent jobs here or on a Dask cluster, and keep what has finished."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import joblib
from tqdm import tqdm

from cpenv.utils.extras import require
from cpenv.utils.limits import whole
from evaluation.running import notices
from evaluation.running.activity import Activity
from evaluation.running.failures import Failure
from evaluation.running.notices import Notice
from evaluation.running.pool import retire_stale_workers
from evaluation.running.store import Store
from evaluation.running.users_code import UsersCode

MAX_WORKERS = 1024


class _Outcome(NamedTuple):
    number: int  # of the item
    result: Any  # or a `Failure`, or `_Declined`
    notices: list[Notice]


class _Declined(NamedTuple):
    """A worker's answer if its copy of a user's code is not the caller's."""

    differing: str


@dataclass(frozen=True)
class Runner:
    """With a `store`, a second run of the same jobs skips the finished."""

    jobs: int = 1
    scheduler: str | None = None
    store: Store | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs != -1:
            whole("jobs (or -1 for every core)", self.jobs, 1, MAX_WORKERS)
        if self.scheduler:
            require("cluster", "--scheduler")

    def storing_in(self, store: Store) -> "Runner":
        return replace(self, store=store)

    def for_probes(self) -> "Runner":
        """The same workers, for quick jobs that are neither stored nor shown."""
        return replace(self, store=None, progress=False)

    def map(
        self, function: Callable[[Any], Any], items: Sequence[Any], activity: Activity | str, kind: type = dict
    ) -> Iterator[Any]:
        """Yield each item's result or `Failure`, in order, so that sums do not depend on who ran what.

        With a store, a result is a dict, or a dataclass of that `kind`, whose values JSON can hold.
        Each warning of the jobs is given once, here, whether they ran in a worker or in an earlier run.
        """
        activity = _as_activity(activity)
        store, names = self.store, [activity.job_name(index) for index in range(len(items))]
        stored = {index for index, name in enumerate(names) if store and store.has(name)}
        pending = [index for index in range(len(items)) if index not in stored]
        finished = self._outcomes(function, items, pending)
        waiting: dict[int, Any] = {}
        warned: set[str] = set()
        if store:
            for index in sorted(stored):
                notices.give_once(store.notices(names[index]), warned)
        with tqdm(
            total=len(items), initial=len(stored), desc=activity.shown_as, unit="job", disable=not self.progress
        ) as bar:
            for index, name in enumerate(names):
                while index not in waiting and index not in stored:
                    done, result, raised = next(finished)
                    if store is None or isinstance(result, Failure):
                        waiting[done] = result
                    else:
                        store.save(names[done], result if kind is dict else asdict(result), raised)
                        stored.add(done)
                    notices.give_once(raised, warned)
                    bar.update()
                yield kind(**store.result(name)) if store and index in stored else waiting.pop(index)
        next(finished, None)  # lets the pool or the client close

    def map_all(self, function: Callable[[Any], Any], items: Sequence[Any], activity: Activity | str) -> list[Any]:
        """`map`, for work that is of no use unless all of it succeeds."""
        results = list(self.map(function, items, activity))
        if failures := [result.message for result in results if isinstance(result, Failure)]:
            stage = _as_activity(activity).stored_as
            raise ValueError(f"{len(failures)} jobs of the stage {stage} failed, the first with {failures[0]}")
        return results

    def map_by_owner(
        self,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        activity: Activity | str,
        owner: Callable[[Any], str],
        kind: type = dict,
    ) -> tuple[list[tuple[Any, Any]], dict[str, str]]:
        """`map`, where a failure costs only its owner, such as an agent, all of its results.

        Returns the other (item, result) pairs, and a message for each owner that failed.
        """
        pairs = list(zip(items, self.map(function, items, activity, kind), strict=True))
        failures = {owner(item): got.naming(owner(item)) for item, got in pairs if isinstance(got, Failure)}
        kept = [(item, got) for item, got in pairs if owner(item) not in failures]
        if not kept:
            raise ValueError("; ".join(failures.values()))
        return kept, failures

    def _outcomes(self, function: Callable, items: Sequence, pending: list[int]) -> Iterator[_Outcome]:
        """Of the pending items, as they finish."""
        n_workers = min(joblib.effective_n_jobs(self.jobs), len(pending))
        if n_workers <= 1 and not self.scheduler:
            for index in pending:
                yield _attempt(function, index, items[index])
            return
        code = UsersCode.behind((function, [items[index] for index in pending]))
        if self.scheduler:
            outcomes = self._on_cluster(function, items, pending, code)
        else:
            outcomes = _in_pool(function, items, pending, code, n_workers)
        for outcome in outcomes:
            if isinstance(outcome.result, _Declined):
                yield _make_up_for(outcome, function, items[outcome.number])
            else:
                yield outcome

    def _on_cluster(
        self, function: Callable, items: Sequence, pending: list[int], code: UsersCode
    ) -> Iterator[_Outcome]:
        from distributed import Client, KilledWorker, as_completed

        try:
            client = Client(self.scheduler, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"cannot reach a Dask scheduler at {self.scheduler}: {error}") from None
        with client:
            indices = {client.submit(_attempt, function, i, items[i], code, pure=False): i for i in pending}
            for future in as_completed(list(indices), loop=client.loop):
                index = indices.pop(future)
                try:
                    yield future.result()
                except KilledWorker:
                    yield _Outcome(index, Failure("every worker that took this job died"), [])
                future.release()


def _as_activity(activity: Activity | str) -> Activity:
    return Activity(activity, activity) if isinstance(activity, str) else activity


def _in_pool(
    function: Callable, items: Sequence, pending: list[int], code: UsersCode, n_workers: int
) -> Iterator[_Outcome]:
    retire_stale_workers(code)
    # joblib takes a worker that has imported a large library for a leak, and replaces it. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
    pool = joblib.Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from pool(joblib.delayed(_attempt)(function, index, items[index], code) for index in pending)
    except BrokenExecutor as error:
        raise OSError("a worker process died, perhaps for lack of memory: run again to go on") from error


def _attempt(function: Callable, index: int, item: Any, code: UsersCode | None = None) -> _Outcome:
    """Run one job. A worker is given the user's `code` that it needs."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            differing = code.install() if code else None
            result = _Declined(differing) if differing else function(item)
        except (Exception, SystemExit) as error:
            result = Failure.of(error)
    return _Outcome(index, result, notices.distinct(caught))


def _make_up_for(declined: _Outcome, function: Callable, item: Any) -> _Outcome:
    """Run the job in this process, and say why."""
    why = (
        f"workers do not find {declined.result.differing} as it is in this process, so the jobs run here, one at a "
        "time. If its file was edited, reload the module"
    )
    outcome = _attempt(function, declined.number, item)
    return outcome._replace(notices=[Notice(why, UserWarning), *outcome.notices])
