"""A learner's variables as one NumPy record, which compiled code can read and assign by name."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from cpenv.utils.numba_internals import LARGEST_WHOLE

_FORMATS: dict[type, str] = {
    bool: "bool",
    np.bool_: "bool",
    int: "int64",
    np.int64: "int64",
    float: "float64",
    np.float64: "float64",
}


class NotCompilable(Exception):
    """Says, as a clause, why compiled code could not do what the Python does."""


class Field(NamedTuple):
    name: str
    format: str
    shape: tuple[int, ...]


def fields_of(variables: dict[str, Any]) -> tuple[Field, ...]:
    """Raises `NotCompilable` if a record could not stand for these variables."""
    arrays = [value for value in variables.values() if isinstance(value, np.ndarray)]
    if any(np.may_share_memory(one, other) for one, other in itertools.combinations(arrays, 2)):
        raise NotCompilable("two of its arrays share their memory")
    return tuple(_field(name, value) for name, value in variables.items())


def _field(name: str, value: Any) -> Field:
    kind = type(value)
    if kind is int and abs(value) >= LARGEST_WHOLE:
        raise NotCompilable(f"self.{name} is a very large whole number")
    if kind in _FORMATS:
        return Field(name, _FORMATS[kind], ())
    if kind is np.ndarray and value.dtype.type in _FORMATS and value.ndim and value.size:
        return Field(name, _FORMATS[value.dtype.type], value.shape)
    if kind is tuple and value and all(type(item) in (int, float) for item in value):
        whole = all(type(item) is int for item in value)
        return Field(name, "int64" if whole else "float64", (len(value),))
    raise NotCompilable(f"self.{name} is a {kind.__name__} that is no number, tuple of numbers or array of 64 bits")


@functools.cache
def layout(fields: tuple[Field, ...]) -> np.dtype:
    return np.dtype([tuple(field) for field in fields], align=True)


def restore(record: np.void, variables: dict[str, Any]) -> None:
    """Bring the variables up to date with the record. Each keeps its type, and each array its identity."""
    for name, value in zip(record.dtype.names or (), record.item(), strict=True):
        held = variables.get(name)
        if isinstance(held, np.ndarray):
            if held.flags.writeable:
                held[...] = value
        elif type(held) in _FORMATS:
            kind: Any = type(held)
            variables[name] = kind(value)
