"""A header and rows of cells: what every format is read into."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from cpenv.utils import files
from evaluation.reading import columns
from evaluation.tables import table

MAX_FILE_BYTES = 250_000_000  # of text or xlsx; Parquet is limited by its rows
MAX_CELLS_PER_BYTE, _FEW_CELLS = 50, 10_000_000
ROWS_ABOVE_HEADER = 100
_Rows = Iterable[tuple[int, Sequence[Any]]]


class NoTrials(ValueError):
    """The file is something else, such as a sidecar. In a folder it is passed over."""

    suspicious = False  # it is empty, or has some of the columns of trials


@dataclass
class Sheet:
    name: str
    header: list[str]
    cells: pd.DataFrame  # columns by position; the index holds the row numbers that a user sees
    skipped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    stored_tasks: dict[str, Any] = field(default_factory=dict)
    number: int | None = None  # among several people in one file

    def skip(self, rows: Any, why: str) -> None:
        if rows.any():
            self.skipped[why] = self.skipped.get(why, 0) + int(rows.sum())
            self.cells = self.cells[~rows]


def from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    if "format_version" in frame.attrs:
        files.check_version(frame.attrs, table.NEWEST_VERSION, name)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    cells.attrs = {}
    return Sheet(name, [str(column) for column in frame], cells, stored_tasks=frame.attrs.get("tasks", {}))


def check_size(path: Path, n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise ValueError(f"{path} holds {n_bytes:,} bytes, and the limit is {MAX_FILE_BYTES:,}: use Parquet")


def check_cells(name: object, n_cells: int, n_bytes: int) -> None:
    if n_cells > max(_FEW_CELLS, MAX_CELLS_PER_BYTE * n_bytes):
        raise ValueError(
            f"{name} takes {n_bytes:,} bytes but expands to {n_cells:,} cells or more, and the limit is "
            f"{MAX_CELLS_PER_BYTE} for a byte. Remove its empty or unused rows and columns"
        )


def from_rows(path: Path, rows: _Rows, mapping: Mapping[str, str]) -> Sheet:
    name, n_bytes = str(path), path.stat().st_size
    header: list[str] = []
    body, numbers, skipped = [], [], dict[str, int]()
    for number, row in rows:
        texts = [str(cell).strip() for cell in row]
        if not header and columns.is_header(texts, mapping):
            header = texts
        elif why := _not_data(texts, header):
            skipped[why] = skipped.get(why, 0) + 1
        elif any(texts[len(header) :]):
            raise ValueError(
                f"{name}, row {number}: {len(row)} cells, but the header has {len(header)}. "
                "Is there a decimal comma, or a delimiter inside a cell that is not quoted?"
            )
        else:
            body.append([*texts[: len(header)], *[""] * (len(header) - len(texts))])
            numbers.append(number)
            check_cells(name, len(body) * len(header), n_bytes)
    return Sheet(name, header, pd.DataFrame(body, numbers, range(len(header)), dtype=object), skipped)


def _not_data(texts: list[str], header: list[str]) -> str | None:
    if not any(texts):
        return "empty"
    if not header:
        return "above the header"
    if texts[0].startswith("#") and not any(texts[len(header) // 2 + 1 :]):
        return "a comment"
    return "a repeat of the header" if texts == header else None


def no_header(path: object, rows: list[Sequence[Any]], mapping: Mapping[str, str]) -> ValueError:
    if not any(str(cell).strip() for row in rows for cell in row):
        return no_trials(f"{path} is empty", suspicious=True)
    header = max(rows, key=lambda row: sum(bool(re.match(r"\s*[^\W\d]", str(cell))) for cell in row))
    role = next(role for role in columns.REQUIRED if not columns.candidates(header, role, mapping))
    partly = any(columns.candidates(header, own, mapping) for own in columns.REQUIRED)
    return no_trials(str(missing_column(str(path), header, role, mapping.get(role))), partly)


def no_trials(message: str, suspicious: bool = False) -> NoTrials:
    error = NoTrials(message)
    error.suspicious = suspicious
    return error


def missing_column(source: str, header: Sequence[Any], role: str, name: str | None) -> ValueError:
    listed = ", ".join(repr(str(cell)[:40]) for cell in header[:60] if str(cell).strip())
    wanted = f"column {name!r}" if name else f"{role} column: name it with --columns {role}=NAME"
    return ValueError(f"{source} has no {wanted}. Its columns: {listed}")
