"""What the benchmark writes for each signal and each trial. Both stream from its finished jobs."""

import io
from collections.abc import Container, Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from agents.rewards import Track
from cpenv.utils import files
from evaluation.benchmark.design import Run
from evaluation.benchmark.runs import BENCHMARKING
from evaluation.benchmark.sums import RunSums
from evaluation.measures.performance import ScoreTerms
from evaluation.running.activity import Activity
from evaluation.running.store import Store
from evaluation.tables import table
from evaluation.tables.columns import SEED, TRACK_COLUMNS
from evaluation.tables.group import track_columns

Finished = dict[str, Run]  # by the name of its job in the store


def finished(runs: list[Run], failed: Container[str], activity: Activity = BENCHMARKING) -> Finished:
    """The runs of the agents that did not fail."""
    return {activity.job_name(number): run for number, run in enumerate(runs) if run.name not in failed}


def signal_scores(runs: Finished, store: Store) -> Iterator[pd.DataFrame]:
    """For each job, a table with the reward, error and shares on each of its signals."""
    for job, run in runs.items():
        sums = RunSums.from_json(store.result(job))
        labels = {
            "agent": run.name,
            SEED: 0 if run.training_seed is None else run.training_seed,
            "condition": run.condition,
            "block": run.blocks,
        }
        yield pd.DataFrame(labels | ScoreTerms(*sums.by_signal.scores.T).means() | track_columns(sums.track))


def write_trials(runs: Finished, tracks: Iterable[Track], store: Store, path: Path) -> None:
    """Join the jobs' trials into one Parquet file, with only one job's in memory at a time."""
    has_seeds = any(run.training_seed is not None for run in runs.values())
    flags = pd.DataFrame([track_columns(track) for track in tracks])
    needed_flags = [name for name in TRACK_COLUMNS if flags[name].any()]

    def trials_of(job: str) -> pd.DataFrame:
        trials = pd.read_parquet(io.BytesIO(store.attachment(job)))
        if has_seeds:  # every job then needs the column, and of one type
            trials[SEED] = trials[SEED].astype(float) if SEED in trials else np.nan
        for name in needed_flags:
            trials[name] = trials.get(name, False)
        return trials

    task_of = {run.condition: run.task for run in runs.values()}
    first_job = next(iter(runs))
    with files.atomic(path) as scratch:
        # A table of one row written by pandas gives a schema that carries the tasks and the format's version.
        table.stamped(trials_of(first_job).head(1), task_of).to_parquet(scratch, index=False)
        schema = pq.read_schema(scratch)
        with pq.ParquetWriter(scratch, schema) as writer:
            for job in runs:
                writer.write_table(pa.Table.from_pandas(trials_of(job), schema, preserve_index=False))
