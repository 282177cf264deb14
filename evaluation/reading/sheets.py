"""From a file to a header and rows of cells, whatever its format, encoding or delimiter."""

import codecs
import csv
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from cpenv.utils import files
from evaluation.reading import columns
from evaluation.tables import table

MAX_FILE_BYTES = 250_000_000  # of text or xlsx; Parquet is limited by its rows
MAX_CELLS_PER_BYTE, _FEW_CELLS = 50, 10_000_000
_ROWS_ABOVE_HEADER, _EXCEL_ROWS = 100, 1_048_576
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_Rows = Iterable[tuple[int, Sequence[Any]]]


@dataclass
class Sheet:
    name: str
    header: list[str]
    cells: pd.DataFrame  # columns by position; the index holds the row numbers that a user sees
    skipped: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    stored_tasks: dict[str, Any] = field(default_factory=dict)

    def skip(self, rows: Any, why: str) -> None:
        if rows.any():
            self.skipped[why] = self.skipped.get(why, 0) + int(rows.sum())
            self.cells = self.cells[~rows]


def from_frame(frame: pd.DataFrame, name: str) -> Sheet:
    if "format_version" in frame.attrs:
        files.check_version(frame.attrs, table.FORMAT_VERSION, name)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(range(1, len(frame) + 1), axis=0)
    cells.attrs = {}
    return Sheet(name, [str(column) for column in frame], cells, stored_tasks=frame.attrs.get("tasks", {}))


def load(path: Path, mapping: Mapping[str, str], encoding: str | None) -> Sheet:
    """The format is told from the first bytes, since extensions lie."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return _parquet(path)
    _check_size(path, path.stat().st_size)
    if magic == b"PK\x03\x04":
        return _workbook(path, mapping)
    if magic == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path} is an old .xls workbook: save it as .xlsx or CSV")
    text = _decode(path, encoding)
    # Mouse tracks make long cells; the limit is global, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    tops = {delimiter: list(islice(_split(path, text, delimiter, False), _ROWS_ABOVE_HEADER)) for delimiter in ",;\t|"}
    for delimiter, top in tops.items():
        if any(columns.is_header(row, mapping) for _, row in top):
            return _from_rows(path, _split(path, text, delimiter, True), mapping)
    raise _no_header(path, [row for top in tops.values() for _, row in top], mapping)


def _check_size(path: Path, n_bytes: int) -> None:
    if n_bytes > MAX_FILE_BYTES:
        raise ValueError(f"{path} holds {n_bytes:,} bytes, and the limit is {MAX_FILE_BYTES:,}: use Parquet")


def _check_cells(name: object, n_cells: int, n_bytes: int) -> None:
    if n_cells > max(_FEW_CELLS, MAX_CELLS_PER_BYTE * n_bytes):
        raise ValueError(
            f"{name} takes {n_bytes:,} bytes but expands to {n_cells:,} cells or more, and the limit is "
            f"{MAX_CELLS_PER_BYTE} for a byte. Remove its empty or unused rows and columns"
        )


def _parquet(path: Path) -> Sheet:
    import pyarrow
    import pyarrow.parquet as pq

    try:
        layout = pq.read_metadata(path)
    except (ValueError, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None
    if layout.num_rows > table.MAX_ROWS:
        raise ValueError(f"{path} has {layout.num_rows:,} rows, and the limit is {table.MAX_ROWS:,}")
    groups = [layout.row_group(index) for index in range(layout.num_row_groups)]
    # A table of our own may repeat one signal for a million subjects.
    if b"format_version" not in (layout.metadata or {}).get(b"PANDAS_ATTRS", b""):
        n_cells = sum(group.column(index).num_values for group in groups for index in range(layout.num_columns))
        _check_cells(path, max(n_cells, sum(group.total_byte_size for group in groups) // 8), path.stat().st_size)
    texts = [column.path for column in layout.schema if column.physical_type == "BYTE_ARRAY"]
    try:
        return from_frame(pd.read_parquet(path, read_dictionary=texts), str(path))  # each text is held once
    except (OSError, pyarrow.ArrowInvalid) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None


def _workbook(path: Path, mapping: Mapping[str, str]) -> Sheet:
    import openpyxl

    try:
        _check_size(path, files.unpacked_size(path) // 8)  # XML is wordy
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        tops = {
            page.title: [row for _, row in islice(_page_rows(path, page), _ROWS_ABOVE_HEADER)]
            for page in book.worksheets
        }
        found = [title for title, top in tops.items() if any(columns.is_header(row, mapping) for row in top)]
        if not found:
            raise _no_header(path, [row for top in tops.values() for row in top], mapping)
        if len(found) > 1:
            raise ValueError(f"{path} has trials on several sheets, {found}: save each as a file of its own")
        return _from_rows(path, _page_rows(path, book[found[0]]), mapping)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"{path} is not a readable xlsx workbook: {error}") from None


def _page_rows(path: Path, page: Any) -> Iterator[tuple[int, list[Any]]]:
    """One row at a time, up to its last value: a formatted empty cell may lie 16,000 columns further."""
    page.reset_dimensions()  # some writers state them wrongly
    for number, row in enumerate(page.values, 1):
        if number > _EXCEL_ROWS:
            raise ValueError(f"{path} has a row beyond Excel's last, {_EXCEL_ROWS:,}")
        n_values, cells = len(row) - row.count(None), []
        for cell in row:
            if not n_values:
                break
            cells.append("" if cell is None else cell)
            n_values -= cell is not None
        yield number, cells


def _decode(path: Path, encoding: str | None) -> str:
    data = path.read_bytes()
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) / 4:  # UTF-16 without its mark
        marked = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    try:
        text = data.decode(marked or encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        if marked or encoding:
            raise ValueError(f"{path} is not valid {marked or encoding} at byte {error.start}") from None
        text = data.decode("cp1252", errors="backslashreplace")
        line = data.count(b"\n", 0, error.start) + 1
        warnings.warn(
            f"{path}, row {line}: not UTF-8, so the file is read as Windows-1252. Numbers are safe, but if names "
            "look wrong, give --encoding",
            stacklevel=2,
        )
    return text.replace("\ufeff", "").replace("\x00", "").rstrip("\x1a")


def _split(path: Path, text: str, delimiter: str, strict: bool) -> Iterator[tuple[int, list[str]]]:
    text = re.sub(r'"[ \xa0]+(?=[,;|\t\r\n]|$)', '"', text if strict else text[:1_000_000])
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for row in reader:
            yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"{path}, row {line}: {error}; is a quotation mark left open?") from None


def _from_rows(path: Path, rows: _Rows, mapping: Mapping[str, str]) -> Sheet:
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
            _check_cells(name, len(body) * len(header), n_bytes)
    return Sheet(name, header, pd.DataFrame(body, numbers, range(len(header)), dtype=object), skipped)


def _not_data(texts: list[str], header: list[str]) -> str | None:
    if not any(texts):
        return "empty"
    if not header:
        return "above the header"
    if texts[0].startswith("#") and not any(texts[len(header) // 2 + 1 :]):
        return "a comment"
    return "a repeat of the header" if texts == header else None


def _no_header(path: Path, rows: list[Sequence[Any]], mapping: Mapping[str, str]) -> ValueError:
    if not any(str(cell).strip() for row in rows for cell in row):
        return ValueError(f"{path} is empty")
    header = max(rows, key=lambda row: sum(bool(re.match(r"\s*[^\W\d]", str(cell))) for cell in row))
    role = next(role for role in columns.REQUIRED if not columns.candidates(header, role, mapping))
    return missing_column(str(path), header, role, mapping.get(role))


def missing_column(source: str, header: Sequence[Any], role: str, name: str | None) -> ValueError:
    listed = ", ".join(repr(str(cell)[:40]) for cell in header[:60] if str(cell).strip())
    wanted = f"column {name!r}" if name else f"{role} column: name it with --columns {role}=NAME"
    return ValueError(f"{source} has no {wanted}. Its columns: {listed}")
