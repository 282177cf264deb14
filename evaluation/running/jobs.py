"""Run independent jobs here or on a Dask cluster, and keep what has finished."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import asdict, dataclass, replace
from typing import Any

import joblib
from tqdm import tqdm

from cpenv.utils.extras import require
from cpenv.utils.limits import whole
from evaluation.running.failures import Failure
from evaluation.running.store import Store

MAX_WORKERS = 1024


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

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], stage: str, kind: type = dict) -> Iterator[Any]:
        """Yield each item's result or `Failure`, in order, so that sums do not depend on who ran what.

        With a store, a result is a dict, or a dataclass of that `kind`, whose values JSON can hold.
        """
        store, names = self.store, [f"{stage}-{index}" for index in range(len(items))]
        stored = {index for index, name in enumerate(names) if store and store.has(name)}
        pending = [index for index in range(len(items)) if index not in stored]
        finished = (self._on_cluster if self.scheduler else self._here)(function, items, pending)
        waiting: dict[int, Any] = {}
        with tqdm(total=len(items), initial=len(stored), desc=stage, unit="job", disable=not self.progress) as bar:
            for index, name in enumerate(names):
                while index not in waiting and index not in stored:
                    done, result = next(finished)
                    if store is None or isinstance(result, Failure):
                        waiting[done] = result
                    else:
                        store.save(names[done], result if kind is dict else asdict(result))
                        stored.add(done)
                    bar.update()
                yield kind(**store.result(name)) if store and index in stored else waiting.pop(index)
        next(finished, None)  # lets the pool or the client close

    def map_all(self, function: Callable[[Any], Any], items: Sequence[Any], stage: str) -> list[Any]:
        """`map`, for work that is of no use unless all of it succeeds."""
        results = list(self.map(function, items, stage))
        if failures := [result.message for result in results if isinstance(result, Failure)]:
            raise ValueError(f"{len(failures)} jobs of the stage {stage} failed, the first with {failures[0]}")
        return results

    def map_by_owner(
        self,
        function: Callable[[Any], Any],
        items: Sequence[Any],
        stage: str,
        owner: Callable[[Any], str],
        kind: type = dict,
    ) -> tuple[list[tuple[Any, Any]], dict[str, str]]:
        """`map`, where a failure costs only its owner, such as an agent, all of its results.

        Returns the other (item, result) pairs, and a message for each owner that failed.
        """
        pairs = list(zip(items, self.map(function, items, stage, kind), strict=True))
        failures = {owner(item): got.naming(owner(item)) for item, got in pairs if isinstance(got, Failure)}
        kept = [(item, got) for item, got in pairs if owner(item) not in failures]
        if not kept:
            raise ValueError("; ".join(failures.values()))
        return kept, failures

    def _here(self, function: Callable, items: Sequence, pending: list[int]) -> Iterator[tuple[int, Any]]:
        n_workers = min(joblib.effective_n_jobs(self.jobs), max(len(pending), 1))
        # joblib takes a worker that has imported a large library for a leak, and replaces it. Nothing is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs were given", UserWarning)
        pool = joblib.Parallel(n_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            yield from pool(joblib.delayed(_attempt)(function, index, items[index]) for index in pending)
        except BrokenExecutor as error:
            raise OSError("a worker process died, perhaps for lack of memory: run again to go on") from error

    def _on_cluster(self, function: Callable, items: Sequence, pending: list[int]) -> Iterator[tuple[int, Any]]:
        from distributed import Client, KilledWorker, as_completed

        try:
            client = Client(self.scheduler, timeout=15, set_as_default=False)
        except (OSError, ValueError) as error:
            raise OSError(f"cannot reach a Dask scheduler at {self.scheduler}: {error}") from None
        with client:
            indices = {client.submit(_attempt, function, i, items[i], pure=False): i for i in pending}
            for future in as_completed(list(indices), loop=client.loop):
                index = indices.pop(future)
                try:
                    yield future.result()
                except KilledWorker:
                    yield index, Failure("every worker that took this job died")
                future.release()


def _attempt(function: Callable, index: int, item: Any) -> tuple[int, Any]:
    try:
        return index, function(item)
    except (Exception, SystemExit) as error:
        return index, Failure.of(error)
