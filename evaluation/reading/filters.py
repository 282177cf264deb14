"""Choose rows by their values."""

import operator
import re
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from evaluation.reading import cells

Filter = Mapping[str, Any]
_COMPARISON = re.compile(r"(<=|>=|<|>|!=)\s*(.*)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Matcher:
    """Remembers which values have matched a row, in any file."""

    def __init__(self) -> None:
        self._matched: dict[tuple[str, str], bool] = {}

    def rows(self, name: str, column: pd.Series, wanted: Any, every_bound: bool = True) -> pd.Series:
        """The rows that equal one of the values. Those such as "<2" or "!=a" must all hold too, or else any one."""
        labels, equal, bounds = cells.labels(column, initials=True).map(str.casefold), [], []
        for value in wanted if isinstance(wanted, list | tuple | set) else [wanted]:
            comparison = _COMPARISON.fullmatch(str(value).strip())
            if comparison is None or (labels == comparison[0].casefold()).any():  # a label may be "<18"
                equal.append(seen := _equal(labels, value))
            elif comparison[1] == "!=":
                bounds.append(~(seen := _equal(labels, comparison[2])))
            else:
                bounds.append(seen := _OPERATORS[comparison[1]](cells.maybe_numbers(column), _bound(name, comparison)))
            self._matched[name, str(value)] = self._matched.get((name, str(value)), False) or bool(seen.any())
        if not equal and not bounds:
            return pd.Series(False, column.index)
        if not every_bound:
            return pd.concat(equal + bounds, axis=1).any(axis=1)
        return pd.concat(bounds + ([pd.concat(equal, axis=1).any(axis=1)] if equal else []), axis=1).all(axis=1)

    def warn_of_unmatched(self) -> None:
        for (name, value), matched in self._matched.items():
            if not matched:
                warnings.warn(f"no row has the value {value!r} in the column {name!r}: is it misspelt?", stacklevel=3)


def _equal(labels: pd.Series, value: Any) -> pd.Series:
    wanted = cells.label(value, initials=True).casefold()
    # NA may be a name, or stand for an empty cell.
    return labels.isin(["", "na"] if wanted == "" or (wanted == "na" and "na" not in set(labels)) else [wanted])


def _bound(name: str, comparison: re.Match) -> float:
    try:
        return float(comparison[2])
    except ValueError:
        raise ValueError(f"the filter {name}{comparison[0]} must compare with a number") from None
