"""Excel workbooks."""

import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from cpenv.utils import files
from evaluation.reading import columns
from evaluation.reading.sheets import ROWS_ABOVE_HEADER, Sheet, check_size, from_rows, no_header

_EXCEL_ROWS = 1_048_576


def load(path: Path, mapping: Mapping[str, str]) -> Sheet:
    import openpyxl

    try:
        check_size(path, files.unpacked_size(path) // 8)  # XML is wordy
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        tops = {
            page.title: [row for _, row in islice(_page_rows(path, page), ROWS_ABOVE_HEADER)]
            for page in book.worksheets
        }
        found = [title for title, top in tops.items() if any(columns.is_header(row, mapping) for row in top)]
        if not found:
            raise no_header(path, [row for top in tops.values() for row in top], mapping)
        if len(found) > 1:
            raise ValueError(f"{path} has trials on several sheets, {found}: save each as a file of its own")
        return from_rows(path, _page_rows(path, book[found[0]]), mapping)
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
