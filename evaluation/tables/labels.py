"""A user's labels, of subjects, groups or sessions: their order, and how they are written."""

import math
import re
from collections.abc import Hashable

import pandas as pd

_N_NAMED = 5


def in_order(labels: pd.Series) -> pd.Categorical:
    """Sorted, so that the first is the reference. A categorical keeps its order, and "day5" comes before "day10"."""
    codes, distinct = pd.factorize(labels, sort=True)
    ordered = pd.Categorical.from_codes(codes, [tidy_label(label) for label in distinct.tolist()])
    texts = ordered.categories.astype(str)
    if texts.has_duplicates:
        twin = texts[texts.duplicated()][0]
        raise ValueError(f"{labels.name} has the label {twin} both as a number and as text: give it one type")
    if is_categorical(labels):
        return ordered
    numbers = pd.to_numeric(texts, errors="coerce")
    if numbers.isna().any():
        return ordered.reorder_categories(sorted(ordered.categories, key=_words_and_numbers))
    return ordered.reorder_categories(ordered.categories[numbers.argsort(kind="stable")])


def _words_and_numbers(label: Hashable) -> list[tuple[str, float]]:
    """Each stretch of text, with the number that follows it. One that has none sorts first."""
    stretches = re.findall(r"(\D*)(\d+(?:\.\d+)?)?", str(label))
    return [(words, float(digits) if digits else -math.inf) for words, digits in stretches]


def keeping_order(labels: pd.Series, chosen_order: tuple[Hashable, ...]) -> pd.Series:
    """A result's column of levels, from which `in_order` gives the order that the trials had."""
    return labels.astype(pd.CategoricalDtype(list(chosen_order))) if chosen_order else labels


def tidy_label(label: Hashable) -> Hashable:
    """One missing cell turns a column of whole numbers into floats, but session 1.0 is still session 1."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return label.date()  # as a CSV file writes it
    if isinstance(label, float) and label.is_integer():
        return int(label)
    return label


def blank_as_missing(column: pd.Series) -> pd.Series:
    if pd.api.types.is_numeric_dtype(column):
        return column
    blanks = [cell for cell in column.unique() if isinstance(cell, str) and not cell.strip()]
    return column.mask(column.isin(blanks))


def is_categorical(labels: pd.Series) -> bool:
    return isinstance(labels.dtype, pd.CategoricalDtype)


def naming(subjects: list[Hashable]) -> str:
    """Such as "subject 3", or "12 subjects (3, 7, 8, 11, 20, ...)"."""
    if len(subjects) == 1:
        return f"subject {subjects[0]}"
    names = [str(subject) for subject in subjects[:_N_NAMED]]
    if len(subjects) > _N_NAMED:
        names.append("...")
    return f"{len(subjects):,} subjects ({', '.join(names)})"
