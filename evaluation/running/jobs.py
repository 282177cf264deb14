"""Run independent jobs here or on a Dask cluster, and keep what has finished."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import joblib
from tqdm import tqdm

from cpenv.utils import files
from cpenv.utils.extras import require
from cpenv.utils.limits import whole

MAX_WORKERS = 1024
ATTACHMENT = "attachment"  # a result's key for bytes that go to a file and not into memory


@dataclass(frozen=True)
class Failure:
    """What a job that raised gives in place of its result."""

    message: str

    def naming(self, owner: str) -> str:
        return f"{owner} failed: {self.message}"


@dataclass(frozen=True)
class Runner:
    """With a `store`, results must be JSON objects, and a second run of the same jobs skips the finished."""

    jobs: int = 1
    scheduler: str | None = None
    store: Path | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.jobs != -1:
            whole("jobs (or -1 for every core)", self.jobs, 1, MAX_WORKERS)
        if self.scheduler:
            require("cluster", "--scheduler")

    def storing_in(self, store: Path) -> "Runner":
        return replace(self, store=store)

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], stage: str, kind: type = dict) -> Iterator[Any]:
        """Yield each item's result or `Failure`, in order, so that sums do not depend on who ran what."""
        pending = [index for index in range(len(items)) if not self._has(stage, index)]
        finished = (self._on_cluster if self.scheduler else self._here)(function, items, pending)
        waiting: dict[int, Any] = {}
        n_done = len(items) - len(pending)
        with tqdm(total=len(items), initial=n_done, desc=stage, unit="job", disable=not self.progress) as bar:
            for index in range(len(items)):
                while index not in waiting and not self._has(stage, index):
                    done, result = next(finished)
                    if self.store is None or isinstance(result, Failure):
                        waiting[done] = result
                    else:
                        self._save(stage, done, result if kind is dict else asdict(result))
                    bar.update()
                yield waiting.pop(index) if index in waiting else kind(**files.read_json(self._path(stage, index)))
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

    def attachment(self, stage: str, index: int) -> Path:
        return self._path(stage, index).with_suffix(".bin")

    def _path(self, stage: str, index: int) -> Path:
        assert self.store is not None
        return self.store / f"{stage}-{index}.json"

    def _has(self, stage: str, index: int) -> bool:
        return self.store is not None and self._path(stage, index).exists()

    def _save(self, stage: str, index: int, result: dict[str, Any]) -> None:
        if ATTACHMENT in result:
            with files.atomic(self.attachment(stage, index)) as scratch:
                scratch.write_bytes(result.pop(ATTACHMENT))
        files.write_text(self._path(stage, index), json.dumps(result))

    def _here(self, function: Callable, items: Sequence, pending: list[int]) -> Iterator[tuple[int, Any]]:
        n_workers = min(joblib.effective_n_jobs(self.jobs), max(len(pending), 1))
        # joblib takes a worker that has imported torch for a leak, and replaces it between jobs. Nothing is lost.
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
        return index, Failure(f"{type(error).__name__}: {error}")
