"""Choose rows by their values."""

import operator
import re
import warnings
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from evaluation.reading import cells

# For each column's name, a term or a list of terms. A term is a value, or a bound such as "<2" or "!=a".
RowFilter = Mapping[str, object]

_BOUND = re.compile(r"(?P<sign><=|>=|<|>|!=)\s*(?P<operand>.*)")
_IN_GROUPS = re.compile(r"[+-]?\d{1,3}([.,'\u2019\s]\d{3})+([.,]\d+)?")  # 1,200.5 and 1 200
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class _FilterTerm(NamedTuple):
    column: str
    text: str


class _TermMatch(NamedTuple):
    """What one term says of a column's rows."""

    holds: pd.Series
    is_bound: bool
    was_seen: bool  # some row has the value that the term names, or lies within it


class Matcher:
    """Applies filters to the columns of many files, and remembers which terms have matched a row in any."""

    def __init__(self) -> None:
        self._was_seen: dict[_FilterTerm, bool] = {}

    def meeting_all(self, name: str, column: pd.Series, terms: object) -> pd.Series:
        """The rows that meet every bound, and equal one of the values if there are any."""
        matches = self._matches(name, column, terms)
        if not matches:
            return pd.Series(False, index=column.index)
        of_values = [match for match in matches if not match.is_bound]
        rows = _any_holds(of_values, column.index) if of_values else pd.Series(True, index=column.index)
        for match in matches:
            if match.is_bound:
                rows &= match.holds
        return rows

    def meeting_any(self, name: str, column: pd.Series, terms: object) -> pd.Series:
        """The rows that meet one of the bounds, or equal one of the values."""
        return _any_holds(self._matches(name, column, terms), column.index)

    def warn_of_unmatched(self) -> None:
        for term, was_seen in self._was_seen.items():
            if not was_seen:
                warnings.warn(
                    f"no row has the value {term.text!r} in the column {term.column!r}: is it misspelt?", stacklevel=2
                )

    def _matches(self, name: str, column: pd.Series, terms: object) -> list[_TermMatch]:
        labels = cells.labels(column, na_is_name=True).map(str.casefold)
        listed_terms = terms if isinstance(terms, list | tuple | set) else [terms]
        matches = []
        for term in listed_terms:
            match = _match(name, column, labels, term)
            matches.append(match)
            filter_term = _FilterTerm(name, str(term))
            seen_before = self._was_seen.get(filter_term, False)
            self._was_seen[filter_term] = seen_before or match.was_seen
        return matches


def _match(name: str, column: pd.Series, labels: pd.Series, term: object) -> _TermMatch:
    """`labels` are those of the column, without letter case."""
    text = str(term).strip()
    bound = _BOUND.fullmatch(text)
    is_a_label = (labels == text.casefold()).any()  # such as an age group "<18"
    if bound is None or is_a_label:
        is_equal = _equal(labels, term)
        return _TermMatch(is_equal, is_bound=False, was_seen=is_equal.any())
    if bound["sign"] == "!=":
        is_equal = _equal(labels, bound["operand"])
        return _TermMatch(~is_equal, is_bound=True, was_seen=is_equal.any())
    try:
        limit = float(bound["operand"])
    except ValueError:
        raise ValueError(f"the filter {name}{text} must compare with a number") from None
    compare = _COMPARISONS[bound["sign"]]
    numbers = cells.maybe_numbers(column)
    _warn_of_grouped_digits(f"{name}{text}", column[numbers.isna()])
    is_within = compare(numbers, limit)
    return _TermMatch(is_within, is_bound=True, was_seen=is_within.any())


def _warn_of_grouped_digits(bound: str, unread_cells: pd.Series) -> None:
    for cell in unread_cells:
        text = cells.number_text(cell)
        if _IN_GROUPS.fullmatch(text):
            warnings.warn(
                f"{text!r} is not read as a number, so it never meets the filter {bound}. "
                "Save the file without thousands separators",
                stacklevel=2,
            )
            return


def _equal(labels: pd.Series, term: object) -> pd.Series:
    wanted = cells.label(term, na_is_name=True).casefold()
    # NA is a name if some row has it, and otherwise stands for an empty cell.
    wants_empty_cells = wanted == "" or (wanted == "na" and "na" not in set(labels))
    if wants_empty_cells:
        return labels.isin(["", "na"])
    return labels.isin([wanted])


def _any_holds(matches: list[_TermMatch], index: pd.Index) -> pd.Series:
    rows = pd.Series(False, index=index)
    for match in matches:
        rows |= match.holds
    return rows
