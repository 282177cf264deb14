"""One file for each format."""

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
from evaluation.reading.formats import delimited, parquet, workbook
from evaluation.reading.sheets import (
    MAX_FILE_BYTES,
    ROWS_ABOVE_HEADER,
    Sheet,
    check_cells,
    check_size,
    from_frame,
    from_rows,
    no_header,
)
from evaluation.tables import table


def load(path: Path, mapping: Mapping[str, str], encoding: str | None) -> Sheet:
    """The format is told from the first bytes, since extensions lie."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"PAR1":
        return parquet.load(path)
    check_size(path, path.stat().st_size)
    if magic == b"PK\x03\x04":
        return workbook.load(path, mapping)
    if magic == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path} is an old .xls workbook: save it as .xlsx or CSV")
    return delimited.load(path, delimited.decode(path, encoding), mapping)
