"""What is known of each subject, such as an age or a group, as the columns of a design matrix."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from cpenv.utils.limits import one_of
from evaluation.analyses.groups import MAX_GROUPS
from evaluation.tables.labels import blank_as_missing, in_order

MEAN = "mean"  # the term of the constant
_FEW_VALUES = 6
_NUMBERS = ("integer", "floating", "mixed-integer-float", "decimal")


@dataclass(frozen=True)
class Design:
    """A constant, and a column for each slope and for each group but a predictor's first.

    All but the constant have a mean of 0 and an sd of 1, so that its coefficient is the mean over these subjects.
    """

    matrix: np.ndarray  # (subject, term)
    terms: list[str]
    units: np.ndarray  # for each term, the sd that its column was divided by
    predictor_of: list[str]  # for each term; "" for the constant
    groups: dict[str, pd.Categorical]  # for each categorical predictor, each subject's group

    def is_slope(self, term: int) -> bool:
        return self.predictor_of[term] not in ("", *self.groups)

    def row_of_group(self, predictor: str, group: Hashable) -> np.ndarray:
        """Of someone in this group, who is average in all else."""
        member = np.flatnonzero(self.groups[predictor] == group)[0]
        is_kept = np.isin(self.predictor_of, ["", predictor])
        return np.where(is_kept, self.matrix[member], 0.0)


def subjects_values(trials: pd.DataFrame, predictors: Sequence[str]) -> pd.DataFrame:
    """A row for each subject, and a column for each predictor. A subject who lacks one has NaN."""
    values = pd.DataFrame(index=trials["subject"].unique().tolist())
    for predictor in predictors:
        one_of("predictor", predictor, map(str, trials.columns))
        by_subject = blank_as_missing(trials[predictor]).groupby(trials["subject"].to_numpy(), sort=False)
        n_values = by_subject.nunique()
        if n_values.max() > 1:
            raise ValueError(
                f"a predictor has one value for each subject, but subject {n_values.idxmax()} has {n_values.max():,} "
                f"of {predictor}. Give them one, such as their first. To compare levels within subjects, use "
                f"--by {predictor} (by=)"
            )
        values[predictor] = by_subject.first()
    return values


def design_of(values: pd.DataFrame, categorical: Sequence[str]) -> Design:
    """From `subjects_values`, of which none is missing."""
    columns = {}
    predictor_of = [""]
    groups = {}
    for predictor in values:
        if values[predictor].nunique() < 2:
            raise ValueError(f"every subject who can be fitted has the same {predictor}, so it can predict nothing")
        if _is_slope(values[predictor], categorical):
            new_columns = {predictor: _as_numbers(values[predictor])}
        else:
            groups[predictor] = _as_groups(values[predictor])
            new_columns = _indicators(predictor, groups[predictor])
        columns.update(new_columns)
        predictor_of += [predictor] * len(new_columns)

    units = np.array([1.0, *[column.std() for column in columns.values()]])
    centred = [column - column.mean() for column in columns.values()]
    matrix = np.column_stack([np.ones(len(values)), *centred]) / units
    return Design(matrix, [MEAN, *columns], units, predictor_of, groups)


def doubtful_kinds(values: pd.DataFrame, categorical: Sequence[str]) -> list[str]:
    """A warning for each number that looks like the code of a group, and for groups that look like numbers."""
    messages = []
    for predictor in values.columns.difference(categorical, sort=False):
        distinct = values[predictor].unique()
        as_groups = f"use --categorical {predictor} (categorical=)"
        if _is_slope(values[predictor], categorical) and len(distinct) <= _FEW_VALUES:
            listed = ", ".join(f"{number:g}" for number in sorted(distinct))
            messages.append(
                f"{predictor} is a number, so it is taken as a slope, but it has only the levels {listed}. If those "
                f"stand for groups, {as_groups}"
            )
        text = _text_among_numbers(values[predictor])
        if text:
            messages.append(f"{predictor} looks like numbers, but is taken as groups. {text}. For groups, {as_groups}")
    return messages


def near_twins(design: Design) -> list[str]:
    """A warning for groups such as "F", "f" and "F "."""
    messages = []
    for predictor, groups in design.groups.items():
        labels = groups.categories.astype(str)
        twins = labels[labels.str.strip().str.casefold().duplicated(keep=False)]
        if len(twins):
            listed = ", ".join(map(repr, twins))
            messages.append(
                f"{predictor} has groups that differ only in letter case or spaces, and are kept apart: {listed}"
            )
    return messages


def difference_term(column: str, label: Hashable, reference: Hashable) -> str:
    return f"{column}[{label} - {reference}]"


def _is_slope(column: pd.Series, categorical: Sequence[str]) -> bool:
    return column.name not in categorical and infer_dtype(column) in _NUMBERS


def _as_numbers(column: pd.Series) -> np.ndarray:
    numbers = column.to_numpy(float)
    is_infinite = np.isinf(numbers)
    if is_infinite.any():
        raise ValueError(f"the {column.name} of subject {column.index[is_infinite.argmax()]} is infinite")
    return numbers


def _as_groups(column: pd.Series) -> pd.Categorical:
    groups = in_order(column)
    n_groups = len(groups.categories)
    if n_groups > MAX_GROUPS:
        cause = _text_among_numbers(column)
        raise ValueError(f"{column.name} makes {n_groups:,} groups, and the limit is {MAX_GROUPS}. {cause}".strip())
    return groups


def _text_among_numbers(column: pd.Series) -> str:
    """One such cell as "unknown" makes text of a column of ages. Says so, or gives ""."""
    is_text = pd.to_numeric(column.astype(object), errors="coerce").isna()
    if infer_dtype(column) in (*_NUMBERS, "boolean", "categorical") or is_text.mean() > 0.5:
        return ""
    example = column[is_text].iloc[0] if is_text.any() else column.iloc[0]
    return f"It holds text, such as {example!r}: for a slope, give it only numbers and empty cells"


def _indicators(predictor: str, groups: pd.Categorical) -> dict[str, np.ndarray]:
    reference, *others = groups.categories
    return {difference_term(predictor, label, reference): np.asarray(groups == label, float) for label in others}
