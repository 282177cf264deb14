"""From files, folders and patterns to sheets, each with the name of its subject."""

import glob
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from evaluation.reading import columns, formats, sheets
from evaluation.reading.formats import delimited
from evaluation.reading.request import Request
from evaluation.reading.sheets import NoTrials, Sheet
from evaluation.reading.task_labels import task_labels
from evaluation.tables.tasks import ONLY_CONDITION

_TABLES = (".csv", ".tsv", ".xlsx", ".parquet")
_OTHERS = (".mat", ".json", ".jsonl", ".txt")
_PARTICIPANTS = "participants.tsv"
_NOT_RAW = ("derivatives", "sourcedata", "code")  # in BIDS


class Found(NamedTuple):
    sheet: Sheet
    subject: str  # if the sheet names none
    condition: str  # likewise
    participants: Sheet | None


@dataclass
class Sources:
    request: Request
    paths: list[Path] = field(default_factory=list)  # all that were read
    notes: list[str] = field(default_factory=list)
    _participants: dict[Path, Sheet | None] = field(default_factory=dict)

    def read(self, source: Any) -> list[Found]:
        loaded: list[tuple[Path | None, Sheet]] = []
        for item in [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source:
            if isinstance(item, pd.DataFrame):
                loaded.append((None, sheets.from_frame(item, "data frame")))
                continue
            matches = [item] if Path(item).exists() else sorted(glob.glob(os.fspath(item), recursive=True))
            if not matches:
                raise FileNotFoundError(f"no trial file found at {item}")
            for path in map(Path, matches):
                loaded += self._folder(path) if path.is_dir() else self._file(path)
        if not loaded:
            raise ValueError("give at least one file")
        if twice := [path for path, count in Counter(path.resolve() for path in self.paths).items() if count > 1]:
            raise ValueError(f"{twice[0]} is given twice")
        names = _subject_names(self.paths)
        label_of = task_labels(self.paths)
        return [
            Found(
                sheet,
                (names[path] if path else sheet.name) + f"-{sheet.number}" * bool(sheet.number),
                label_of.get(path, ONLY_CONDITION) if path else ONLY_CONDITION,
                self._participants_of(path),
            )
            for path, sheet in loaded
        ]

    def _file(self, path: Path) -> list[tuple[Path, Sheet]]:
        found = formats.load(path, self.request.columns, self.request.encoding)
        self.paths.append(path)
        return [(path, sheet) for sheet in found]

    def _folder(self, folder: Path) -> list[tuple[Path, Sheet]]:
        """Tables of trials at the top are the data. Only if there are none does the search go deeper."""
        paths = list(_walk(folder))
        on_top = [path for path in paths if path.parent == folder and path.suffix.lower() in _TABLES]
        tables = {path.with_suffix("") for path in paths if path.suffix.lower() in _TABLES}
        rest = [
            path
            for path in paths
            if path not in on_top and (path.suffix.lower() in _TABLES or path.with_suffix("") not in tables)
        ]
        loaded, errors = self._those_with_trials(on_top)
        if not loaded:
            loaded, more = self._those_with_trials(rest)
            errors |= more
        elif unread := [path for path in rest if path.parent != folder or path.suffix.lower() == ".mat"]:
            warnings.warn(
                f"{folder} has trials at its top, so {_some(unread)} not read. Name them or their folders too",
                stacklevel=4,
            )
        if not loaded:
            telling = sorted(
                errors.items(), key=lambda pair: (not pair[1].suspicious, pair[0].suffix.lower() not in _TABLES)
            )
            raise telling[0][1] if telling else FileNotFoundError(f"no trial file found at {folder}")
        for error in errors.values():
            if error.suspicious:
                warnings.warn(f"a file is passed over: {error}", stacklevel=4)
        if passed := sorted(set(paths) - {path for path, _ in loaded}):
            self.notes.append(f"Other files: {_some(passed)} passed over.")
        return loaded

    def _those_with_trials(self, paths: Iterable[Path]) -> tuple[list[tuple[Path, Sheet]], dict[Path, NoTrials]]:
        loaded, errors = [], {}
        for path in paths:
            try:
                loaded += self._file(path)
            except NoTrials as error:
                errors[path] = error
        return loaded, errors

    def _participants_of(self, path: Path | None) -> Sheet | None:
        """The nearest participants.tsv: beside the file, or as in BIDS above its subject's folder."""
        folders = list(path.resolve().parents)[:4] if path else []
        for depth, folder in enumerate(folders):
            if (table := folder / _PARTICIPANTS).is_file() and (
                depth == 0 or folders[depth - 1].name.startswith("sub")
            ):
                if table not in self._participants:
                    self._participants[table] = _participants(table, self.request.encoding)
                    self.paths.append(table)
                return self._participants[table]
        return None


def _participants(path: Path, encoding: str | None) -> Sheet | None:
    header_has = dict.fromkeys(columns.REQUIRED, columns.PARTICIPANT)
    try:
        return delimited.load(path, delimited.decode(path, encoding), header_has)
    except NoTrials as error:
        warnings.warn(f"the subjects get no columns from it: {error}", stacklevel=2)
        return None


def _walk(folder: Path) -> Iterator[Path]:
    is_bids = (folder / _PARTICIPANTS).exists() or (folder / "dataset_description.json").exists()
    for path in sorted(folder.iterdir()):
        if path.name.startswith((".", "~$", "__MACOSX")) or path.name == _PARTICIPANTS:
            continue
        if not path.is_dir():
            yield from [path] * (path.suffix.lower() in _TABLES + _OTHERS)
        elif not (path / "run.json").exists() and not (is_bids and path.name in _NOT_RAW) and not _leads_back(path):
            yield from _walk(path)


def _leads_back(folder: Path) -> bool:
    return folder.is_symlink() and any(
        folder.resolve() in (own.resolve(), *own.resolve().parents) for own in folder.parents
    )


def _subject_names(paths: list[Path]) -> dict[Path, str]:
    """The file's name, or its BIDS label. Files of one name are told apart by their folders."""
    names = {path: bids[1] if (bids := re.match(r"sub-([^_]+)", path.stem)) else path.stem for path in paths}
    for stem in {stem for stem, count in Counter(path.stem for path in paths).items() if count > 1}:
        folders = {path: path.resolve().parent for path in paths if path.stem == stem}
        if len(set(folders.values())) > 1:
            common = os.path.commonpath(list(folders.values()))
            names |= {path: (folder.relative_to(common) / names[path]).as_posix() for path, folder in folders.items()}
    return names


def _some(paths: list[Path]) -> str:
    return f"{paths[0]} is" if len(paths) == 1 else f"{len(paths)} files, such as {paths[0]}, are"
