"""Hand nested tuples of arrays and numbers to compiled code as one address.

Numba would unpack each array on every call, which costs `act` ten times the trial itself, and the code
for that takes longer to compile than most models. Here Python lays the values out once, in 8-byte words.
"""

import ctypes
import functools
import struct
from collections.abc import Iterator
from itertools import count
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_WORD = 8
_GENERATOR_FIELDS = ("state", "next_uint64", "next_uint32", "next_double")
_GENERATOR = numba.typeof(np.random.default_rng(0))
_SCALARS = {bool: ("?7x", types.boolean), int: ("q", types.int64), float: ("d", types.float64)}


class Packed:
    """Shares its arrays' memory with `value`, which it keeps alive."""

    def __init__(self, value: Any) -> None:
        self._words, self._alive = bytearray(), [value]
        self.type = self._lay_out(value, self._words)

    @property
    def address(self) -> int:
        """Of its words. A value without any, such as None, is never read."""
        return ctypes.addressof(ctypes.c_char.from_buffer(self._words)) if self._words else 0

    def _lay_out(self, value: Any, words: bytearray) -> Any:
        """Append the value's words, and return its numba type."""
        if type(value) in _SCALARS:
            code, kind = _SCALARS[type(value)]
            words += struct.pack(code, value)
            return kind
        if isinstance(value, Packed):
            words += value._words
            return value.type
        if isinstance(value, np.ndarray):
            words += struct.pack(f"{2 + 2 * value.ndim}q", value.ctypes.data, value.size, *value.shape, *value.strides)
            return _array_type(value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable)
        if isinstance(value, tuple):
            return _tuple_type(type(value), [self._lay_out(item, words) for item in value])
        if isinstance(value, np.number | np.bool_ | complex):
            data = np.array(value).tobytes()
            words += data + bytes(-len(data) % _WORD)
        elif isinstance(value, np.random.Generator):
            for name in _GENERATOR_FIELDS:
                words += bytes(getattr(value.bit_generator.ctypes, name))
            return _GENERATOR
        elif hasattr(value, "link"):  # a stage, which packs its own tables
            addresses, tables = value.link()
            self._alive.append(tables)
            return self._lay_out(addresses, words)
        elif value is not None:
            raise TypeError(f"a model's memory holds arrays, numbers and tuples of them, not a {type(value).__name__}")
        return numba.typeof(value)


@functools.cache
def _array_type(dtype: np.dtype, ndim: int, contiguous: bool, writeable: bool) -> Any:
    return types.Array(numba.from_dtype(dtype), ndim, "C" if contiguous else "A", readonly=not writeable)


_tuple_types: dict[tuple, tuple[Any, list]] = {}


def _tuple_type(kind: type, members: list) -> Any:
    """Numba keeps one object for each type, and hashing one is slow, so they are looked up by identity."""
    if (key := (kind, *map(id, members))) not in _tuple_types:
        _tuple_types[key] = types.BaseTuple.from_types(members, kind), members
    return _tuple_types[key][0]


@intrinsic
def unpack(typing_context: Any, address: Any, kind: Any) -> Any:
    """In compiled code: the value of the numba type `kind` that was packed at `address`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = builder.inttoptr(arguments[0], ir.IntType(64).as_pointer())
        pointers = (builder.gep(words, [ir.IntType(64)(index)]) for index in count())
        return _load(context, builder, signature.return_type, pointers)

    return kind.instance_type(types.int64, kind), generate


def _load(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    def take(like: Any) -> Any:
        return builder.load(builder.bitcast(next(words), like.as_pointer()), align=_WORD)

    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_load(context, builder, member, words) for member in kind])
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder)
        array.data, array.nitems = take(array.data.type), take(cgutils.intp_t)
        array.shape, array.strides = (
            cgutils.pack_array(builder, [take(cgutils.intp_t) for _ in range(kind.ndim)], cgutils.intp_t)
            for _ in range(2)
        )
        array.itemsize = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        return array._getvalue()
    if isinstance(kind, types.NumPyRandomGeneratorType):
        generator = cgutils.create_struct_proxy(kind)(context, builder)
        bits = cgutils.create_struct_proxy(types.NumPyRandomBitGeneratorType("bit_generator"))(context, builder)
        for name in _GENERATOR_FIELDS:
            setattr(bits, name if name == "state" else f"fnptr_{name}", take(cgutils.intp_t))
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()
    if kind == types.none:
        return context.get_dummy_value()
    value = context.data_model_manager[kind].from_data(builder, take(context.get_data_type(kind)))
    if kind == types.complex128:
        next(words)
    return value
