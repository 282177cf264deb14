"""What the benchmark writes for each signal and each trial. Both stream from its finished jobs."""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cpenv.utils import files
from evaluation.benchmark.design import Run
from evaluation.measures.intervals import ratio
from evaluation.running.store import Store
from evaluation.tables import table
from evaluation.tables.columns import SEED

Finished = dict[str, Run]  # by the name of its job in the store


def finished(runs: list[Run], failures: dict[str, str]) -> Finished:
    return {f"bench-{index}": run for index, run in enumerate(runs) if run.name not in failures}


def signal_scores(runs: Finished, store: Store) -> Iterator[pd.DataFrame]:
    for job, run in runs.items():
        n, reward, error, best = np.array(store.result(job)["scores"]).T
        labels = {
            "agent": run.name,
            SEED: run.training_seed or 0,
            "condition": run.condition,
            "block": run.blocks,
        }
        yield pd.DataFrame(labels | {"reward": reward / n, "error": error / n, "share": ratio(reward, best)})


def write_trials(runs: Finished, store: Store, path: Path) -> None:
    seeded = any(run.training_seed is not None for run in runs.values())

    def part(job: str) -> pd.DataFrame:
        trials = pd.read_parquet(io.BytesIO(store.attachment(job)))
        return trials.assign(**{SEED: np.float64(trials.get(SEED, np.nan))}) if seeded else trials

    with files.atomic(path) as scratch:
        # A table of one row written by pandas gives a schema that carries the tasks and the format's version.
        task_of = {run.condition: run.task for run in runs.values()}
        table.stamped(part(next(iter(runs))).head(1), task_of).to_parquet(scratch, index=False)
        schema = pq.read_schema(scratch)
        with pq.ParquetWriter(scratch, schema) as writer:
            for job in runs:
                writer.write_table(pa.Table.from_pandas(part(job), schema, preserve_index=False))
