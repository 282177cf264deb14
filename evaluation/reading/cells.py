"""From cells to numbers, labels and flags."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

_MISSING = {"", "na", "n/a", "#n/a", "nan", "none", "null", "undefined", "<na>", ".", "-", "--", "\u2013", "\u2014"}
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def text(cell: Any, initials: bool = False) -> str:
    """A cell without its padding or a spreadsheet's marks for text; "" if it stands for nothing.

    Where the cell may hold `initials`, NA is a name.
    """
    value = unicodedata.normalize("NFC", str(cell)).replace("\u200b", "").strip()
    value = re.sub(r"""^'(?=[=+\-@\d])|^="(.*)"$""", r"\1", value)
    return "" if value.casefold() in _MISSING and not (initials and value.casefold() == "na") else value


def label(cell: Any, initials: bool = False) -> str:
    """Spreadsheets turn 10 into 10.0, which must stay one label."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text(cell, initials))


def labels(column: pd.Series, initials: bool = False) -> pd.Series:
    """Labels that differ only in letter case become their first spelling."""
    spellings: dict[str, str] = {}
    return _each(column, lambda cell: spellings.setdefault((own := label(cell, initials)).casefold(), own))


def names(column: pd.Series, initials: bool = False) -> pd.Series:
    """Labels that keep their letter case."""
    return _each(column, lambda cell: label(cell, initials))


def flags(column: pd.Series, place: str) -> pd.Series:
    found = _each(column, lambda cell: _FLAGS.get(label(cell).casefold()))
    refuse(found.isna(), column, place, "is not a flag such as 0 or 1")
    return found.astype(bool)


def numbers(column: pd.Series, place: str) -> pd.Series:
    """NaN where the cell is empty. Of a bracketed list of mouse positions, the last is the click."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.astype(float)
    else:
        texts = _each(column, _number_text).astype(object)
        comma = texts.str.contains(",", regex=False)
        if comma.any():
            if texts.str.contains(".", regex=False).any():
                refuse(comma, column, place, "has a comma, but the column also has decimal points")
            if comma.mean() < 0.5 and texts[comma].str.fullmatch(_MAYBE_THOUSANDS).all():
                refuse(comma, column, place, "could have a decimal comma or a thousands separator")
            texts = texts.str.replace(",", ".", regex=False)
        valid = texts.str.fullmatch(_NUMBER) | (texts == "")
        refuse(~valid, column, place, "is not a number. If this row is no trial, leave it out with --where")
        values = texts.where(texts != "", "nan").astype(float)
    refuse(np.isinf(values), column, place, "is not finite")
    return values


def maybe_numbers(column: pd.Series) -> pd.Series:
    """NaN where the cell is no number."""
    if pd.api.types.is_numeric_dtype(column):
        return column.astype(float)
    return pd.to_numeric(_each(column, lambda cell: _number_text(cell).replace(",", ".")), errors="coerce")


def values(column: pd.Series) -> pd.Series:
    """Numbers if that is all the column holds, and otherwise labels."""
    found, texts = maybe_numbers(column), labels(column)
    if (found.isna() != (texts == "")).any() or texts.astype(str).str.match(r"0\d").any():
        return texts.replace("", None)
    return found.astype(int) if (found % 1 == 0).all() else found


def is_true(column: pd.Series) -> pd.Series:
    return _each(column, lambda cell: _FLAGS.get(label(cell).casefold(), False)).astype(bool)


def refuse(bad: pd.Series, column: pd.Series, place: str, cause: str) -> None:
    """`place` names the file and the column, with {row} for the row."""
    if bad.any():
        row = bad.idxmax()
        raise ValueError(f"{place.replace('{row}', str(row))}: {str(column[row])[:60]!r} {cause}")


def _number_text(cell: Any) -> str:
    value = text(cell)
    if value.startswith("[") and value.endswith("]"):
        value = text(re.split(r"[,\s]+", value[1:-1].strip())[-1])
        value = re.sub(r"^np\.\w+\((.*)\)$", r"\1", value)
    return unicodedata.normalize("NFKC", value).replace("\u2212", "-")


def _each(column: pd.Series, convert: Callable[[Any], Any]) -> pd.Series:
    if column.dtype == object:  # a data frame may hold lists, which cannot be hashed
        column = column.map(lambda cell: str(cell.tolist() if isinstance(cell, np.ndarray) else cell))
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return pd.Series(np.array([convert(cell) for cell in distinct], object)[codes], column.index)
