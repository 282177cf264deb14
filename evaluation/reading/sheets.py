"""A header and rows of cells: what every format is read into."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from cpenv.utils import files
from evaluation.reading import limits
from evaluation.reading.cells import SheetColumn
from evaluation.reading.columns import Naming
from evaluation.reading.notes import Note
from evaluation.tables import table
from evaluation.tables.columns import COLUMNS
from evaluation.tables.tasks import SavedTasks

ROWS_ABOVE_HEADER = 100  # how far down a header is looked for


class SkipReason(NamedTuple):
    """Why rows are not taken as trials."""

    words: str  # they follow a count, as in "3 above the header"
    is_filter: bool = False  # the user asked for it


_EMPTY = SkipReason("empty")
_ABOVE_HEADER = SkipReason("above the header")
_COMMENT = SkipReason("a comment")
_REPEATED_HEADER = SkipReason("a repeat of the header")


class NumberedRow(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: Sequence[object]


@dataclass
class Sheet:
    """One table of a file. Reading it drops the rows that are no trials, and adds to its notes.

    Args:
        name: What messages call it.
        header: The columns' names, which may repeat or be empty.
        cells: Its columns are labelled by position, and its rows by the numbers that a user sees.
        skipped: How many rows were dropped, for each reason.
        notes: How it was read, for the user.
        saved_tasks: The tasks that a table of our own remembers.
        person_number: From 1, if it is one of several people's in a file.
    """

    name: str
    header: list[str]
    cells: pd.DataFrame
    skipped: Counter[SkipReason] = field(default_factory=Counter)
    notes: list[Note] = field(default_factory=list)
    saved_tasks: SavedTasks = field(default_factory=dict)
    person_number: int | None = None

    @property
    def is_trial_table(self) -> bool:
        """Whether it has the columns of a table of our own."""
        return all(name in self.header for name in COLUMNS)

    def column(self, position: int) -> SheetColumn:
        """The column at this position, in the rows that are left."""
        return SheetColumn(self.cells[position], source=self.name, name=self.header[position])

    def add_column(self, name: str, cells: pd.Series) -> None:
        self.cells[len(self.header)] = cells
        self.header.append(name)

    def skip(self, unwanted: pd.Series, reason: SkipReason) -> None:
        """Drop the rows where `unwanted` is true, and count them."""
        if unwanted.any():
            self.skipped[reason] += int(unwanted.sum())
            self.cells = self.cells[~unwanted]


def from_frame(frame: pd.DataFrame, name: str, person_number: int | None = None) -> Sheet:
    """The sheet of a data frame, whose rows are numbered from 1."""
    if "format_version" in frame.attrs:
        files.check_version(frame.attrs, table.NEWEST_VERSION, name)
    n_rows, n_columns = frame.shape
    cells = frame.set_axis(range(n_columns), axis="columns")
    cells = cells.set_axis(range(1, n_rows + 1), axis="index")
    cells.attrs = {}
    header = [str(column) for column in frame.columns]
    return Sheet(name, header, cells, saved_tasks=frame.attrs.get("tasks", {}), person_number=person_number)


def from_rows(path: Path, rows: Iterable[NumberedRow], naming: Naming) -> Sheet:
    """The sheet of a file's rows, as text. Its header is the first row that names the required roles."""
    n_bytes = path.stat().st_size
    header: list[str] = []
    body = []
    row_numbers = []
    skipped: Counter[SkipReason] = Counter()
    for row in rows:
        texts = [str(cell).strip() for cell in row.cells]
        if not header and naming.is_header(texts):
            header = texts
            continue
        reason = _reason_to_skip(texts, header)
        if reason is not None:
            skipped[reason] += 1
            continue
        if any(texts[len(header) :]):
            raise ValueError(
                f"{path}, row {row.number}: {len(texts)} cells, but the header has {len(header)}. "
                "Is there a decimal comma, or a delimiter inside a cell that is not quoted?"
            )
        body.append(_cut_or_padded(texts, len(header)))
        row_numbers.append(row.number)
        limits.check_cells(path, len(body) * len(header), n_bytes)
    cells = pd.DataFrame(body, index=row_numbers, columns=range(len(header)), dtype=object)
    return Sheet(str(path), header, cells, skipped)


def _reason_to_skip(texts: list[str], header: list[str]) -> SkipReason | None:
    if not any(texts):
        return _EMPTY
    if not header:
        return _ABOVE_HEADER
    # A trial's first cell may begin with # too, but a trial goes on into the right half of the row.
    if texts[0].startswith("#") and not any(texts[len(header) // 2 + 1 :]):
        return _COMMENT
    if texts == header:
        return _REPEATED_HEADER
    return None


def _cut_or_padded(texts: list[str], n_columns: int) -> list[str]:
    if len(texts) >= n_columns:
        return texts[:n_columns]
    return texts + [""] * (n_columns - len(texts))
