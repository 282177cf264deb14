"""Hand nested tuples of arrays and numbers to compiled code as one address.

Numba would unpack each array on every call, which costs `act` ten times the trial itself, and the code
for that takes longer to compile than most models. Here Python lays the values out once, in 8-byte words,
and `numba_internals.unpack` reads them in the same order.
"""

import ctypes
import functools
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from agents.compiler.stages import Link, Linkable, Stage, not_a_table
from cpenv.utils.numba_internals import GENERATOR_FIELDS, WORD, tuple_type


class _Scalar(NamedTuple):
    word: struct.Struct
    type: Any


_SCALARS = {
    bool: _Scalar(struct.Struct("?7x"), types.boolean),
    int: _Scalar(struct.Struct("q"), types.int64),
    float: _Scalar(struct.Struct("d"), types.float64),
}
_GENERATOR_TYPE = numba.typeof(np.random.default_rng(0))


class Packed:
    """Tables as words, with their numba `type`. It shares their arrays' memory, and keeps them alive.

    `link_stage` gives what stands for each stage among them.
    """

    def __init__(self, tables: Any, link_stage: Callable[[Stage], Link]) -> None:
        self._words = bytearray()
        self._keeps_alive = [tables]
        self._link_stage = link_stage
        self.type = self._append(tables)

    @property
    def address(self) -> int:
        """Of its words. Tables without any, such as None, are never read."""
        if not self._words:
            return 0
        return ctypes.addressof(ctypes.c_char.from_buffer(self._words))

    def _append(self, value: Any) -> Any:
        """Append the value's words, and return its numba type."""
        scalar = _SCALARS.get(type(value))
        if scalar is not None:
            self._words += scalar.word.pack(value)
            return scalar.type
        if isinstance(value, Packed):
            self._words += value._words
            return value.type
        if isinstance(value, np.ndarray):
            return self._append_array(value)
        if isinstance(value, tuple):
            member_types = [self._append(member) for member in value]
            return _known_tuple_type(type(value), member_types)
        if isinstance(value, Stage):
            return self._append_link(self._link_stage(value))
        if isinstance(value, Linkable):
            return self._append_link(value.link())
        if isinstance(value, np.random.Generator):
            return self._append_generator(value)
        if isinstance(value, np.number | np.bool_ | complex):
            return self._append_number(value)
        if value is None:
            return types.none
        raise not_a_table(value)

    def _append_array(self, array: np.ndarray) -> Any:
        numbers = (array.ctypes.data, array.size, *array.shape, *array.strides)
        self._words += struct.pack(f"{len(numbers)}q", *numbers)
        return _array_type(array.dtype, array.ndim, array.flags.c_contiguous, array.flags.writeable)

    def _append_link(self, link: Link) -> Any:
        self._keeps_alive.append(link.keeps_alive)
        return self._append(link.stand_in)

    def _append_generator(self, generator: np.random.Generator) -> Any:
        for name in GENERATOR_FIELDS:
            pointer = getattr(generator.bit_generator.ctypes, name)
            self._words += bytes(pointer)
        return _GENERATOR_TYPE

    def _append_number(self, number: Any) -> Any:
        content = np.array(number).tobytes()
        padding = bytes(-len(content) % WORD)
        self._words += content + padding
        return numba.typeof(number)


@functools.cache
def _array_type(dtype: np.dtype, ndim: int, contiguous: bool, writeable: bool) -> Any:
    layout = "C" if contiguous else "A"
    return types.Array(numba.from_dtype(dtype), ndim, layout, readonly=not writeable)


class _TupleType(NamedTuple):
    type: Any
    member_types: list  # held, so that their ids are not used again


_tuple_types: dict[tuple, _TupleType] = {}


def _known_tuple_type(tuple_class: type, member_types: list) -> Any:
    """Numba keeps one object for each type, and hashing one is slow, so they are looked up by identity."""
    key = (tuple_class, *map(id, member_types))
    if key not in _tuple_types:
        _tuple_types[key] = _TupleType(tuple_type(tuple_class, member_types), member_types)
    return _tuple_types[key].type
