"""One file for each format."""

import re
from collections.abc import Mapping
from pathlib import Path

from evaluation.reading.formats import delimited, json_trials, matlab, parquet, workbook
from evaluation.reading.sheets import Sheet, check_size


def load(path: Path, mapping: Mapping[str, str], encoding: str | None) -> list[Sheet]:
    """A sheet for the file, or for each person in it. The format is told from the first bytes, since extensions lie."""
    with path.open("rb") as file:
        magic = file.read(8)
    if magic.startswith(b"PAR1"):
        return [parquet.load(path, mapping)]
    check_size(path, path.stat().st_size)
    if magic.startswith(b"PK\x03\x04"):
        return [workbook.load(path, mapping)]
    if magic.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old .xls workbook: save it as .xlsx or CSV")
    if re.match(rb"MATLAB \d", magic) or (path.suffix.lower() == ".mat" and b"\x00" in magic):
        return matlab.load(path, mapping)
    text = delimited.decode(path, encoding)
    if path.suffix.lower() in (".json", ".jsonl") or re.match(r'\s*(\[\s*)*\{\s*"', text[:1000]):
        return json_trials.load(path, text, mapping)
    return [delimited.load(path, text, mapping)]
