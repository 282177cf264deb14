"""Which files of a folder hold its trials."""

import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from evaluation.reading import participants
from evaluation.reading.errors import NoTrials
from evaluation.reading.notes import Note
from evaluation.reading.sheets import Sheet

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
_OTHER_SUFFIXES = (".mat", ".json", ".jsonl", ".txt")
_HIDDEN_PREFIXES = (".", "~$", "__MACOSX")  # ~$ marks Excel's lock files
_NOT_RAW_DATA = ("derivatives", "sourcedata", "code")  # folders of BIDS

LoadFile = Callable[[Path], list[Sheet]]


class FolderContents(NamedTuple):
    sheets_of: dict[Path, list[Sheet]]  # for each file that holds trials
    notes: list[Note]


class _Attempts(NamedTuple):
    """What came of loading some files."""

    sheets_of: dict[Path, list[Sheet]]
    refusal_of: dict[Path, NoTrials]


def load(folder: Path, load_file: LoadFile) -> FolderContents:
    """Tables of trials at the top are the data. Only if there are none does the search go deeper."""
    paths = list(_walk(folder))
    top_tables = [path for path in paths if path.parent == folder and _is_table(path)]
    other_files = [path for path in _without_sidecars(paths) if path not in top_tables]

    sheets_of, refusal_of = _attempt(top_tables, load_file)
    if sheets_of:
        _warn_of_unread(folder, other_files)
    else:
        deeper = _attempt(other_files, load_file)
        sheets_of = deeper.sheets_of
        refusal_of |= deeper.refusal_of
    if not sheets_of:
        raise _most_telling_error(folder, refusal_of)

    for refusal in refusal_of.values():
        if refusal.suspicious:
            warnings.warn(f"a file is passed over: {refusal}", stacklevel=2)
    passed_over = sorted(set(paths) - set(sheets_of))
    notes = [Note(topic="Other files", text=f"{_these_are(passed_over)} passed over.")] if passed_over else []
    return FolderContents(sheets_of, notes)


def _attempt(paths: list[Path], load_file: LoadFile) -> _Attempts:
    attempts = _Attempts(sheets_of={}, refusal_of={})
    for path in paths:
        try:
            attempts.sheets_of[path] = load_file(path)
        except NoTrials as refusal:
            attempts.refusal_of[path] = refusal
    return attempts


def _warn_of_unread(folder: Path, other_files: list[Path]) -> None:
    """Text and JSON beside the tables are seldom trials. Deeper files and MATLAB files may well be."""
    unread = [path for path in other_files if path.parent != folder or path.suffix.lower() == ".mat"]
    if unread:
        warnings.warn(
            f"{folder} has trials at its top, so {_these_are(unread)} not read. Name them or their folders too",
            stacklevel=2,
        )


def _most_telling_error(folder: Path, refusal_of: dict[Path, NoTrials]) -> Exception:
    """That of the file most likely meant to hold trials: a suspicious one above all, and then a table."""
    if not refusal_of:
        return FileNotFoundError(f"no trial file found at {folder}")
    likeliest = max(refusal_of, key=lambda path: (refusal_of[path].suspicious, _is_table(path)))
    return refusal_of[likeliest]


def _walk(folder: Path) -> Iterator[Path]:
    """The files at any depth that could hold trials, in order of name."""
    is_bids = (folder / participants.FILE_NAME).exists() or (folder / "dataset_description.json").exists()
    for path in sorted(folder.iterdir()):
        if path.name.startswith(_HIDDEN_PREFIXES) or path.name == participants.FILE_NAME:
            continue
        if path.is_dir():
            holds_our_results = (path / "run.json").exists()
            is_derived = is_bids and path.name in _NOT_RAW_DATA
            if not (holds_our_results or is_derived or _leads_back(path)):
                yield from _walk(path)
        elif path.suffix.lower() in _TABLE_SUFFIXES + _OTHER_SUFFIXES:
            yield path


def _leads_back(folder: Path) -> bool:
    """Whether it is a link to a folder above it, which a walk would follow for ever."""
    if not folder.is_symlink():
        return False
    target = folder.resolve()
    return any(parent.resolve().is_relative_to(target) for parent in folder.parents)


def _without_sidecars(paths: list[Path]) -> list[Path]:
    """A sidecar has the name of a table beside it, with another suffix."""
    table_names = {path.with_suffix("") for path in paths if _is_table(path)}
    return [path for path in paths if _is_table(path) or path.with_suffix("") not in table_names]


def _is_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES


def _these_are(paths: list[Path]) -> str:
    """The subject and verb of a sentence about the files."""
    if len(paths) == 1:
        return f"{paths[0]} is"
    return f"{len(paths)} files, such as {paths[0]}, are"
