"""From cells to numbers, labels and flags."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

_MISSING = {"", "na", "n/a", "#n/a", "nan", "none", "null", "undefined", "<na>", ".", "-", "--", "\u2013", "\u2014"}
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False, "": False}
_MAX_SHOWN = 60  # characters of a cell, in a message
_EXACT_IN_FLOAT = 2**53  # from here on, floats skip whole numbers
_INT_LIMIT = 2**63
_ZERO_WIDTH_SPACE = "\u200b"
_MINUS_SIGN = "\u2212"

_MARKED_AS_TEXT = re.compile(r"""^'(?=[=+\-@\d])|^="(.*)"$""")  # '007 and ="007"
_WHOLE_WITH_DECIMALS = re.compile(r"^(-?\d+)[.,]0+$")  # 10.0
_LEADING_ZERO = r"0\d"  # 007
_WHOLE = re.compile(r"[+-]?\d+")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")  # 1,200
_NUMPY_SCALAR = re.compile(r"^np\.\w+\((.*)\)$")  # np.float64(1.5)


class SheetColumn(NamedTuple):
    """A column's cells, with what a message needs to point to one of them."""

    cells: pd.Series  # indexed by the row numbers that a user sees
    source: str
    name: str | None  # None leaves it out of messages

    def refuse(self, is_bad: pd.Series, cause: str) -> None:
        """Raise an error that shows the first bad cell, if there is one. `cause` goes on from the cell's text."""
        if not is_bad.any():
            return
        row = is_bad.idxmax()
        place = f"{self.source}, row {row}"
        if self.name is not None:
            place += f", column {self.name!r}"
        shown = str(self.cells[row])[:_MAX_SHOWN]
        raise ValueError(f"{place}: {shown!r} {cause}")


# These refuse a cell that they cannot read.


def numbers(column: SheetColumn) -> pd.Series:
    """Floats, with NaN where the cell is empty. Of a bracketed list of mouse positions, the last is the click."""
    is_numeric = pd.api.types.is_numeric_dtype(column.cells)
    parsed = column.cells.astype(float) if is_numeric else _parsed_numbers(column)
    column.refuse(np.isinf(parsed), "is not finite")
    return parsed


def flags(column: SheetColumn) -> pd.Series:
    """Bools, with False where the cell is empty."""
    parsed = _each(column.cells, _flag)
    column.refuse(parsed.isna(), "is not a flag such as 0 or 1")
    return parsed.astype(bool)


def _parsed_numbers(column: SheetColumn) -> pd.Series:
    texts = _each(column.cells, number_text).astype(object)
    texts = _with_decimal_points(texts, column)
    is_empty = texts == ""
    is_valid = texts.str.fullmatch(_NUMBER) | is_empty
    column.refuse(~is_valid, "is not a number. If this row is no trial, leave it out with --where")
    return texts.mask(is_empty, "nan").astype(float)


def _with_decimal_points(texts: pd.Series, column: SheetColumn) -> pd.Series:
    """Commas become points, unless they might separate thousands."""
    has_comma = texts.str.contains(",", regex=False)
    if not has_comma.any():
        return texts
    has_point = texts.str.contains(".", regex=False)
    if has_point.any():
        column.refuse(has_comma, "has a comma, but the column also has decimal points")
    commas_are_few = has_comma.mean() < 0.5
    if commas_are_few and texts[has_comma].str.fullmatch(_MAYBE_THOUSANDS).all():
        column.refuse(has_comma, "could have a decimal comma or a thousands separator")
    return texts.str.replace(",", ".", regex=False)


# These take any cell.


def maybe_numbers(cells: pd.Series) -> pd.Series:
    """NaN where the cell is no number."""
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float)
    texts = _each(cells, lambda cell: number_text(cell).replace(",", "."))
    return pd.to_numeric(texts, errors="coerce")


def is_true(cells: pd.Series) -> pd.Series:
    """False where the cell is no flag."""
    return _each(cells, lambda cell: _flag(cell) is True).astype(bool)


def labels_as_written(cells: pd.Series, na_is_name: bool = False) -> pd.Series:
    """The `label` of each cell."""
    return _each(cells, lambda cell: label(cell, na_is_name))


def labels(cells: pd.Series, na_is_name: bool = False) -> pd.Series:
    """The `label` of each cell. Those that differ only in letter case become their first spelling."""
    first_spellings: dict[str, str] = {}

    def first_spelling(cell: object) -> str:
        spelling = label(cell, na_is_name)
        return first_spellings.setdefault(spelling.casefold(), spelling)

    return _each(cells, first_spelling)


def numbers_or_labels(cells: pd.Series) -> pd.Series:
    """Numbers if that is all the column holds, as ints if they are whole and none is missing. Otherwise labels."""
    as_numbers = maybe_numbers(cells)
    as_labels = labels(cells)
    only_empty_cells_fail = (as_numbers.isna() == (as_labels == "")).all()
    has_leading_zeros = as_labels.astype(str).str.match(_LEADING_ZERO).any()
    if has_leading_zeros or not only_empty_cells_fail:
        return as_labels.replace("", None)
    if has_long_integers(cells):
        return _exact_ints_or_labels(as_labels)
    fits_an_int = (as_numbers % 1 == 0) & (as_numbers.abs() < _INT_LIMIT)
    if fits_an_int.all():
        return as_numbers.astype(int)
    return as_numbers


def has_long_integers(cells: pd.Series) -> bool:
    """Whether a cell, such as an ID, spells a whole number that a float may round."""
    if pd.api.types.is_float_dtype(cells):
        return False
    large_cells = cells[maybe_numbers(cells).abs() >= _EXACT_IN_FLOAT]
    return any(_WHOLE.fullmatch(label(cell)) for cell in large_cells)


def _exact_ints_or_labels(as_labels: pd.Series) -> pd.Series:
    # The float keeps a very long text from `int`, which refuses it.
    fit_an_int = all(_WHOLE.fullmatch(text) and abs(float(text)) < _INT_LIMIT for text in as_labels)
    if fit_an_int:
        return as_labels.map(int)
    return as_labels.replace("", None)


def label(cell: object, na_is_name: bool = False) -> str:
    """A cell's text, or "" if it stands for nothing. Spreadsheets turn 10 into 10.0, which must stay one label.

    >>> [label(cell) for cell in (" gold ", 10.0, "'007", "n/a", "NA")], label("NA", na_is_name=True)
    (['gold', '10', '007', '', ''], 'NA')
    """
    return _WHOLE_WITH_DECIMALS.sub(r"\1", _text(cell, na_is_name))


def _text(cell: object, na_is_name: bool = False) -> str:
    """A cell without its padding or a spreadsheet's marks for text; "" if it stands for nothing."""
    text = unicodedata.normalize("NFC", str(cell))
    text = text.replace(_ZERO_WIDTH_SPACE, "").strip()
    text = _MARKED_AS_TEXT.sub(r"\1", text)
    folded = text.casefold()
    if na_is_name and folded == "na":  # somebody's initials
        return text
    return "" if folded in _MISSING else text


def _flag(cell: object) -> bool | None:
    return _FLAGS.get(label(cell).casefold())


def number_text(cell: object) -> str:
    """The part of a cell that should spell a number, in plain characters."""
    text = _text(cell)
    is_mouse_track = text.startswith("[") and text.endswith("]")
    if is_mouse_track:
        positions = re.split(r"[,\s]+", text[1:-1].strip())
        text = _NUMPY_SCALAR.sub(r"\1", _text(positions[-1]))
    return unicodedata.normalize("NFKC", text).replace(_MINUS_SIGN, "-")


def _each(cells: pd.Series, convert: Callable[[object], object]) -> pd.Series:
    """`convert` for each cell. For speed it is called once for each distinct cell, in order of appearance."""
    if cells.dtype == object:
        cells = cells.map(_hashable)
    codes, distinct_cells = pd.factorize(cells, use_na_sentinel=False)
    converted = np.array([convert(cell) for cell in distinct_cells], dtype=object)
    return pd.Series(converted[codes], index=cells.index)


def _hashable(cell: object) -> str:
    """The cells of a data frame may be lists or arrays."""
    if isinstance(cell, np.ndarray):
        return str(cell.tolist())
    return str(cell)
