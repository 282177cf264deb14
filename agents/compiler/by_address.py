"""Compile each stage once, and join the stages by address, so that a new combination compiles nothing."""

import contextlib
import functools
import gc
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numba

from agents.compiler.packing import Packed
from agents.compiler.stages import Link, Role, Stage, call
from cpenv.utils import numba_internals
from cpenv.utils.compiling import compiled
from cpenv.utils.fingerprint import fingerprint
from cpenv.utils.numba_internals import NO_RUNTIME, NOT_FROM_PYTHON, lightened, unpack


def prepared(tables: Any) -> Packed:
    """The tables in words. Any stage among them is compiled now."""
    return Packed(tables, link)


def bind(kernel: Callable, tables: Any) -> Callable:
    packed = prepared(tables)
    bound = functools.partial(_python_entry(kernel, _ByIdentity(packed.type)), packed.address)
    vars(bound)["keeps_alive"] = packed
    return bound


def link(stage: Stage) -> Link:
    """A stage as two addresses: of its machine code, and of its tables."""
    packed = prepared(stage.tables)
    code = stage_code(stage.role, stage.kernel, _ByIdentity(packed.type))
    addresses = _addresses_class(stage.role)(code.address, packed.address)
    return Link(addresses, keeps_alive=packed)


class _ByIdentity:
    """A numba type as a cache's key, since its own hash is slow."""

    def __init__(self, numba_type: Any) -> None:
        self.type = numba_type

    def __hash__(self) -> int:
        return id(self.type)

    def __eq__(self, other: Any) -> bool:
        return self.type is other.type


class _Code(NamedTuple):
    address: int
    owner: Any  # the machine code lasts as long as it does


@functools.cache
def stage_code(role: Role, kernel: Callable, tables: _ByIdentity) -> _Code:
    entry = compiled(_entry(kernel, tables.type), **NO_RUNTIME, **NOT_FROM_PYTHON)
    with _without_collection():
        return _Code(numba_internals.code_address(entry, role.signature), entry)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """Compiling makes millions of objects, and Python's search for garbage among them takes a tenth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _python_entry(kernel: Callable, tables: _ByIdentity) -> Callable:
    return compiled(_entry(kernel, tables.type), **NO_RUNTIME)


def _entry(kernel: Callable, tables_type: Any) -> Callable:
    """`kernel`, taking the address of its tables in their place."""

    def entry(address: int, *arguments: Any) -> Any:
        return kernel(unpack(address, tables_type), *lightened(arguments))

    entry.__name__ = kernel.__name__.strip("_<>")  # it begins the name of its file in the cache
    return entry


_signature_of: dict[Any, Any] = {}  # by the numba type of a stage's addresses


@functools.cache
def _addresses_class(role: Role) -> Any:
    """Each role has its own, by which compiled code knows what a stage takes and returns.

    Its name is part of a caller's key in the cache, so it changes with the signature.
    """
    signature = role.signature
    name = f"{role.name}_{fingerprint(signature.args, signature.return_type)[:16]}"
    addresses_class: Any = NamedTuple(name, [("code", int), ("tables", int)])  # type: ignore[misc]
    _signature_of[numba.typeof(addresses_class._make([0, 0]))] = signature
    return addresses_class


numba_internals.compile_as_call(call, _signature_of.get)
