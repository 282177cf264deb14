"""A command's output folder: whose it is, and how tables get into it."""

import codecs
import hashlib
import itertools
import json
import platform
import shutil
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from cpenv.utils import files
from evaluation.running.sources import code_digest
from evaluation.running.store import Store

FORMAT_VERSION = 1
_RECORD, _JOBS, _LOCK = "run.json", ".jobs", ".lock"
_RESULT_NAMES = ("report.html", "scores.csv", "curves.csv", "fits.csv", "claims.csv", "trials.parquet")
_PACKAGES = ("changepoint-gym", "gymnasium", "numpy", "scipy", "numba", "pandas", "torch", "stable-baselines3")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Output:
    """Claims a folder for one run, which is known by its command and `settings`, until it finishes or dies.

    The same run may come again, and goes on from its finished jobs unless `code`, a digest of what
    made them, has changed. Another run needs `overwrite`. Given no folder, it takes the first of
    results/COMMAND, results/COMMAND-2, ... that it may.
    """

    def __init__(
        self, folder: Path | None, command: str, settings: dict[str, Any], overwrite: bool = False, code: str = ""
    ) -> None:
        self._record: dict[str, Any] = {
            "format_version": FORMAT_VERSION,
            "command": command,
            "seed": settings["seed"],
            "settings": json.loads(json.dumps(settings)),
            "versions": {"python": platform.python_version(), **_versions()},
            "code": code or code_digest(),
            "finished": False,
            "files": [],
        }
        if folder is None:
            numbered = (Path("results", command + f"-{n}" * (n > 1)) for n in itertools.count(1))
            folder = next(path for path in numbered if not self._claim(path, overwrite))
        elif refusal := self._claim(folder, overwrite):
            raise ValueError(refusal)
        self.folder, earlier = folder, _earlier_record(folder)
        key = hashlib.sha256(json.dumps(self._record, sort_keys=True).encode()).hexdigest()
        self.store = Store(folder / _JOBS, key)
        edited = any(earlier.get(name) != self._record[name] for name in ("code", "versions"))
        if edited and not overwrite and self.store.folder.exists():
            warnings.warn(f"the code has changed since the run in {folder} stopped, so it starts afresh", stacklevel=2)
        if overwrite or edited:
            shutil.rmtree(self.store.folder, ignore_errors=True)
        self._record["files"] = [name for name in earlier.get("files", []) if _is_inside(folder, name)]
        if overwrite:
            while self._record["files"]:
                (folder / self._record["files"].pop()).unlink(missing_ok=True)
        self._write_record()

    def _claim(self, folder: Path, overwrite: bool) -> str | None:
        """Lock the folder, or say why not. The system frees the lock when its process dies."""
        if folder.exists() and not folder.is_dir():
            return f"--out must be a folder, but {folder} is a file"
        taken = f"{folder} holds another run's results: choose another --out, or pass --overwrite"
        if not (folder / _LOCK).exists() and not overwrite and not self._is_free(folder):
            return taken
        self._lock = filelock.FileLock(folder / _LOCK)
        try:
            with files.naming(folder):
                folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(blocking=False)
        except filelock.Timeout:
            return f"another run is writing to {folder}: wait for it, stop it, or choose another --out"
        if overwrite or self._is_free(folder):
            return None
        self._lock.release()
        return taken

    def path(self, name: str) -> Path:
        """Where to write a result, which from now on counts as this run's."""
        if name not in self._record["files"]:
            self._record["files"].append(name)
            self._write_record()
        return self.folder / name

    def write_table(self, name: str, table: pd.DataFrame | Iterable[pd.DataFrame]) -> None:
        write_csv(self.path(name), [table] if isinstance(table, pd.DataFrame) else table)

    def finish(self, report: str, figures: Mapping[str, bytes] | None = None, **facts: Any) -> None:
        paths = {f"figures/{name}.pdf": pdf for name, pdf in (figures or {}).items()}
        self._record["files"] = list(dict.fromkeys([*self._record["files"], *paths]))
        self._write_record()
        for name, pdf in paths.items():
            with files.atomic(self.folder / name) as scratch:
                scratch.write_bytes(pdf)
        files.write_text(self.path("report.html"), report)
        self._record |= {"finished": True, **facts}
        self._write_record()
        shutil.rmtree(self.store.folder, ignore_errors=True)
        self._lock.release()

    def _is_free(self, folder: Path) -> bool:
        if not (folder / _RECORD).exists():
            return not any((folder / name).exists() for name in (*_RESULT_NAMES, _JOBS))
        earlier = _earlier_record(folder)
        return all(earlier.get(key) == self._record[key] for key in ("format_version", "command", "settings"))

    def _write_record(self) -> None:
        files.write_json(self.folder / _RECORD, self._record)


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Excel needs a byte-order mark to read accents. A file without any is left plain."""
    with files.atomic(path) as scratch, tempfile.TemporaryFile(dir=path.parent) as body:
        is_ascii = True
        for number, part in enumerate(parts):
            table = part.copy()
            for name in table.select_dtypes(exclude=["number", "bool"]):
                table[name] = table[name].map(as_text)
            text = table.to_csv(index=False, header=number == 0 and [as_text(name) for name in table.columns])
            is_ascii &= text.isascii()
            body.write(text.encode())
        body.seek(0)
        with scratch.open("wb") as file:
            file.write(b"" if is_ascii else codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def as_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def digest(trials: pd.DataFrame) -> str:
    return hashlib.sha256(pd.util.hash_pandas_object(trials, index=False).to_numpy().tobytes()).hexdigest()


def _earlier_record(folder: Path) -> dict[str, Any]:
    try:
        return files.read_json(folder / _RECORD)
    except (OSError, ValueError):
        return {}


def _is_inside(folder: Path, name: object) -> bool:
    return isinstance(name, str) and folder.resolve() in (folder / name).resolve().parents


def _versions() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        try:
            versions[package] = metadata.version(package)
        except metadata.PackageNotFoundError:
            continue
    return versions
