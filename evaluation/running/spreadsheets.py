"""Write tables as CSV files that a spreadsheet opens rightly and safely."""

import codecs
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from cpenv.utils import files

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(path: Path, parts: Iterable[pd.DataFrame]) -> None:
    """Write the parts as one table, holding only one of them at a time.

    Excel needs a byte-order mark to read accents. A file without any is left plain.
    """
    with files.atomic(path) as scratch, tempfile.TemporaryFile(dir=path.parent) as body:
        needs_mark = False
        for number, part in enumerate(parts):
            text = _csv_text(part, with_header=number == 0)
            if not text.isascii():
                needs_mark = True
            body.write(text.encode())
        body.seek(0)
        with scratch.open("wb") as file:
            if needs_mark:
                file.write(codecs.BOM_UTF8)
            shutil.copyfileobj(body, file)


def _csv_text(part: pd.DataFrame, with_header: bool) -> str:
    table = part.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].map(_without_formula)
    header = [_without_formula(column) for column in table.columns] if with_header else False
    return table.to_csv(index=False, header=header)


def _without_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
