"""Text, whatever its encoding or delimiter."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping
from itertools import islice
from pathlib import Path

from evaluation.reading import columns
from evaluation.reading.sheets import (
    MAX_FILE_BYTES,
    ROWS_ABOVE_HEADER,
    Sheet,
    from_rows,
    no_header,
)

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def load(path: Path, text: str, mapping: Mapping[str, str]) -> Sheet:
    # Mouse tracks make long cells; the limit is global, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), MAX_FILE_BYTES))
    tops = {delimiter: list(islice(_split(path, text, delimiter, False), ROWS_ABOVE_HEADER)) for delimiter in ",;\t|"}
    for delimiter, top in tops.items():
        if any(columns.is_header(row, mapping) for _, row in top):
            return from_rows(path, _split(path, text, delimiter, True), mapping)
    raise no_header(path, [row for top in tops.values() for _, row in top], mapping)


def decode(path: Path, encoding: str | None) -> str:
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
