"""A command's output folder: whose it is, and how results get into it."""

import itertools
import shutil
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path

import filelock
import pandas as pd

from cpenv.utils import files
from evaluation.running.run_record import RECORD_NAME, RunRecord, earlier_record
from evaluation.running.sources import code_digest
from evaluation.running.spreadsheets import write_csv
from evaluation.running.store import Json, Store

_JOBS_NAME = ".jobs"
_LOCK_NAME = ".lock"
_SIGNS_OF_A_RUN = ("report.html", "scores.csv", "curves.csv", "fits.csv", "claims.csv", "trials.parquet", _JOBS_NAME)


class FolderUnavailable(ValueError):
    """The folder is not this run's to write in."""


class Output:
    """Claims a folder for one run, which is known by its command and `settings`, until it finishes or dies.

    The same run may come again, and goes on from its finished jobs unless `code`, a digest of what
    made them, has changed. Another run needs `overwrite`. Given no folder, it takes the first of
    results/COMMAND, results/COMMAND-2, ... that it may.
    """

    def __init__(
        self, folder: Path | None, command: str, settings: Json, overwrite: bool = False, code: str = ""
    ) -> None:
        self._record = RunRecord.at_start(command, settings, code or code_digest())
        if folder is None:
            self._claim_default_folder(overwrite)
        else:
            self._claim(folder, overwrite)
        self.store = Store(self.folder / _JOBS_NAME, key=self._record.digest())

        earlier = earlier_record(self.folder)
        if overwrite:
            self._remove_jobs()
            for name in _files_inside(self.folder, earlier):
                (self.folder / name).unlink(missing_ok=True)
        else:
            self._go_on_from(earlier)
        self._record.write(self.folder)

    def path(self, name: str) -> Path:
        """Where to write a result, which from now on counts as this run's."""
        self._list_files([name])
        return self.folder / name

    def write_table(self, name: str, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
        """A table that is too large to hold may come in parts."""
        parts = [table] if isinstance(table, pd.DataFrame) else table
        write_csv(self.path(name), parts)

    def write_tables(self, tables: Mapping[str, pd.DataFrame | None]) -> None:
        """Each as NAME.csv. None stands for a table that this run does not have."""
        for name, table in tables.items():
            if table is not None:
                self.write_table(f"{name}.csv", table)

    def finish(self, report: str, figures: Mapping[str, bytes] | None = None, **facts: object) -> None:
        """Write the report and its figures' PDFs, add the `facts` to run.json, and let the folder go."""
        if figures:
            self._write_figures(figures)
        files.write_text(self.path("report.html"), report)
        self._record.finished = True
        self._record.write(self.folder, **facts)
        self._remove_jobs()
        self._lock.release()

    def _claim_default_folder(self, overwrite: bool) -> None:
        for number in itertools.count(1):
            name = self._record.command if number == 1 else f"{self._record.command}-{number}"
            try:
                self._claim(Path("results", name), overwrite)
            except FolderUnavailable:
                continue
            return

    def _claim(self, folder: Path, overwrite: bool) -> None:
        """Lock the folder, and make it this run's."""
        if folder.exists() and not folder.is_dir():
            raise FolderUnavailable(f"--out must be a folder, but {folder} is a file")
        taken = f"{folder} holds another run's results: choose another --out, or pass --overwrite"
        # Look first, so as to leave no lock file in a folder that is refused.
        has_lock_file = (folder / _LOCK_NAME).exists()
        if not has_lock_file and not self._may_use(folder, overwrite):
            raise FolderUnavailable(taken)
        lock = _lock(folder)
        if not self._may_use(folder, overwrite):
            lock.release()
            raise FolderUnavailable(taken)
        self.folder = folder
        self._lock = lock

    def _may_use(self, folder: Path, overwrite: bool) -> bool:
        if overwrite:
            return True
        if (folder / RECORD_NAME).exists():
            return self._record.is_same_run(earlier_record(folder))
        return not any((folder / name).exists() for name in _SIGNS_OF_A_RUN)

    def _go_on_from(self, earlier: Json) -> None:
        """Take over the same run's files, and its jobs unless the code has changed."""
        self._record.files = _files_inside(self.folder, earlier)
        if self.store.folder.exists() and not self._record.has_same_code(earlier):
            message = f"the code has changed since the run in {self.folder} stopped, so it starts afresh"
            warnings.warn(message, stacklevel=3)
            self._remove_jobs()

    def _remove_jobs(self) -> None:
        shutil.rmtree(self.store.folder, ignore_errors=True)

    def _list_files(self, names: Iterable[str]) -> None:
        """In run.json, before they are written, so that --overwrite finds them even after a crash."""
        new_names = [name for name in names if name not in self._record.files]
        if new_names:
            self._record.files += new_names
            self._record.write(self.folder)

    def _write_figures(self, figures: Mapping[str, bytes]) -> None:
        pdf_of = {f"figures/{name}.pdf": pdf for name, pdf in figures.items()}
        self._list_files(pdf_of)
        for name, pdf in pdf_of.items():
            with files.atomic(self.folder / name) as scratch:
                scratch.write_bytes(pdf)


def _lock(folder: Path) -> filelock.BaseFileLock:
    """The system frees the lock when its process dies."""
    with files.naming(folder):
        folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / _LOCK_NAME)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        message = f"another run is writing to {folder}: wait for it, stop it, or choose another --out"
        raise FolderUnavailable(message) from None
    return lock


def _files_inside(folder: Path, earlier: Json) -> list[str]:
    """The files that an earlier record lists. It may have been edited, so none outside the folder counts."""
    names = [name for name in earlier.get("files", []) if isinstance(name, str)]
    return [name for name in names if folder.resolve() in (folder / name).resolve().parents]
