"""One file for each format. Each has a `load`, which gives sheets or raises `NoTrials`."""

import re
from pathlib import Path

from evaluation.reading import limits
from evaluation.reading.columns import Naming
from evaluation.reading.formats import delimited, json_trials, matlab, parquet, workbook
from evaluation.reading.sheets import Sheet

# How files begin.
_PARQUET = b"PAR1"
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_MATLAB = re.compile(rb"MATLAB \d")
_JSON_OBJECT = re.compile(r'\s*(\[\s*)*\{\s*"')  # perhaps within arrays


def load(path: Path, naming: Naming, encoding: str | None) -> list[Sheet]:
    """A sheet for the file, or for each person in it. The format is told from the first bytes, since extensions lie."""
    with path.open("rb") as file:
        first_bytes = file.read(8)
    suffix = path.suffix.lower()

    if first_bytes.startswith(_PARQUET):
        return [parquet.load(path, naming)]
    limits.check_size(path, path.stat().st_size)
    if first_bytes.startswith(_XLSX):
        return [workbook.load(path, naming)]
    if first_bytes.startswith(_XLS):
        raise ValueError(f"{path} is an old .xls workbook: save it as .xlsx or CSV")
    is_matlab_4 = suffix == ".mat" and b"\x00" in first_bytes  # that version has no mark of its own
    if _MATLAB.match(first_bytes) or is_matlab_4:
        return matlab.load(path, naming)

    text = delimited.decode(path, encoding)
    if suffix in (".json", ".jsonl") or _JSON_OBJECT.match(text[:1000]):
        return json_trials.load(path, text, naming)
    return [delimited.load(path, text, naming)]
