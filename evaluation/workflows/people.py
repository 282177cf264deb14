"""The first step of `analyze` and `fit`: read people's files, and keep an account of how."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypedDict

import pandas as pd

from agents.specs import templates
from agents.specs.building import is_model, users_module
from evaluation.analyses import groups
from evaluation.reading.notes import Note
from evaluation.reading.trials import read
from evaluation.report import words
from evaluation.running.store import Json
from evaluation.tables import tasks
from evaluation.tables.columns import RESERVED, SESSION
from evaluation.tables.levels import BLOCK_HALF
from evaluation.workflows.options import TrialFiles
from evaluation.workflows.telling import Listener


class ReadingAccount(TypedDict):
    """The keys of run.json that say what was read."""

    reading: list[str]  # the notes
    inputs: list[dict[str, str]]  # each file, with its digest
    reading_options: Json


@dataclass(frozen=True)
class People:
    """Their trials, with what else was learnt in reading them."""

    trials: pd.DataFrame
    task_of: tasks.Tasks
    group_column: str | None
    group_of: pd.Series | None  # each subject's group, if there is such a column
    notes: list[Note]
    account: ReadingAccount

    @property
    def unit(self) -> str:
        """Of positions, in words."""
        units = {words.unit(task.screen) for task in self.task_of.values()}
        return units.pop() if len(units) == 1 else words.TASK_UNITS

    def data_settings(self) -> Json:
        """For run.json: what tells these trials from another run's."""
        row_hashes = pd.util.hash_pandas_object(self.trials, index=False).to_numpy()
        return {"data": hashlib.sha256(row_hashes.tobytes()).hexdigest(), "tasks": tasks.to_json(self.task_of)}

    def group_settings(self) -> Json:
        """For run.json: nothing unless there are groups, so that a folder of an earlier release is still known."""
        return {"group": self.group_column} if self.group_column else {}


def read_people(source: TrialFiles, listener: Listener) -> People:
    """The listener hears how the files were read."""
    arguments = _reading_arguments(source)
    reading = read(source.files, source.task, arguments, needs_task=True, write_command=listener.write_command)
    for note in reading.notes:
        listener.on_note(str(note))
    account = ReadingAccount(
        reading=[str(note) for note in reading.notes],
        inputs=[
            {"file": str(path), "sha256": _file_digest(path)} for path in [*reading.trial_files, *reading.other_files]
        ],
        reading_options={"files": source.files, "task": source.task, "group": source.group, **arguments},
    )
    task_of = tasks.of_table(reading.trials, None)
    group_of = groups.membership(reading.trials, source.group) if source.group else None
    return People(reading.trials, task_of, source.group, group_of, reading.notes, account)


def keeping(source: TrialFiles, columns: Iterable[str]) -> TrialFiles:
    """With these columns too, unless a trial table has them anyway."""
    needed = [column for column in columns if column not in (*RESERVED, SESSION, BLOCK_HALF)]
    return replace(source, keep=[*source.keep, *needed])


def input_columns(specs: Iterable[str]) -> list[str]:
    """Those that a user's learners among these read."""
    columns: list[str] = []
    for spec in specs:
        if users_module(spec) is not None and is_model(spec.strip()):
            columns += templates.parse(spec).input_names
    return columns


def _reading_arguments(source: TrialFiles) -> Json:
    """Those of `read_trials`, as run.json records them."""
    keep = list(source.keep)
    if source.group:
        keep.append(source.group)
    return {
        "columns": source.columns,
        "where": source.where,
        "response_timing": source.response_timing,
        "encoding": source.encoding,
        "task_values": source.task_values,
        "ignore_responses": source.ignore_responses,
        "missing": source.missing,
        "exclude": {},
        "keep": list(dict.fromkeys(keep)),
    }


def _file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
