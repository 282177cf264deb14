"""A learner's variables as one NumPy record, which compiled code can read and assign by name."""

import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from cpenv.utils.numba_internals import LARGEST_WHOLE

NOW, BEFORE = 0, 1  # compiled code keeps two records: the variables, and their values before the last trial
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
    if set(map(type, variables.values())) == {float}:  # the usual case, and this runs for every block
        return _float_fields(tuple(variables))
    arrays = [value for value in variables.values() if isinstance(value, np.ndarray)]
    if any(np.may_share_memory(one, other) for one, other in itertools.combinations(arrays, 2)):
        raise NotCompilable("two of its arrays share their memory")
    return tuple(_field(name, value) for name, value in variables.items())


@functools.cache
def _float_fields(names: tuple[str, ...]) -> tuple[Field, ...]:
    return tuple(Field(name, "float64", ()) for name in names)


def _field(name: str, value: Any) -> Field:
    value_type = type(value)
    if value_type is int and abs(value) >= LARGEST_WHOLE:
        raise NotCompilable(f"self.{name} is a very large whole number")
    if value_type in _FORMATS:
        return Field(name, _FORMATS[value_type], ())
    if value_type is np.ndarray and value.dtype.type in _FORMATS and value.ndim > 0 and value.size > 0:
        return Field(name, _FORMATS[value.dtype.type], value.shape)
    if value_type is tuple and len(value) > 0:
        member_types = set(map(type, value))
        if member_types == {int}:
            return Field(name, "int64", (len(value),))
        if member_types <= {int, float}:
            return Field(name, "float64", (len(value),))
    raise NotCompilable(
        f"self.{name} is a {value_type.__name__} that is no number, tuple of numbers or array of 64 bits"
    )


@functools.cache
def layout(fields: tuple[Field, ...]) -> np.dtype:
    return np.dtype([tuple(field) for field in fields], align=True)


def restore(record: np.void, variables: dict[str, Any]) -> None:
    """Bring the variables up to date with the record. Each keeps its type, and each array its identity."""
    for name, value in zip(record.dtype.names or (), record.item(), strict=True):
        variable = variables.get(name)
        variable_type: Any = type(variable)
        if variable_type in _FORMATS:
            variables[name] = variable_type(value)
        elif isinstance(variable, np.ndarray) and variable.flags.writeable:
            variable[...] = value
