"""Compile each part of a model once, and join the parts by address, so that a new combination compiles nothing."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agents.compiler.packing import Packed, unpack
from cpenv.utils.compiling import compiled

_NO_RUNTIME = {"_nrt": False, "no_cfunc_wrapper": True}


class Role:
    """A place in a trial: what its kernel takes after its tables, and what it returns, each given by an example."""

    def __init__(self, name: str, *arguments: Any, returns: Any = None) -> None:
        # The compiled form of a stage. Its class tells `call` the role.
        self.addresses: Any = NamedTuple(name, [("code", int), ("tables", int)])  # type: ignore[misc]
        self.name, self.signature = name, numba.typeof(returns)(*map(numba.typeof, arguments))
        _ROLES[name] = self

    def __reduce__(self) -> tuple:
        return _role_named, (self.name,)


def _role_named(name: str) -> Role:
    return _ROLES[name]


_ROLES: dict[str, Role] = {}


@dataclass(frozen=True, eq=False)
class Stage:
    """A kernel in its role, with the tables that it takes as its first argument. Kernels run it with `call`."""

    role: Role
    kernel: Callable
    tables: Any

    def link(self) -> tuple[tuple, Packed]:
        tables = Packed(self.tables)
        return self.role.addresses(_stage_code(self.role, self.kernel, _Known(tables.type))[0], tables.address), tables


def bind(kernel: Callable, tables: Any) -> Callable:
    """`kernel` with its first argument given, for calls from Python."""
    if numba.config.DISABLE_JIT:
        return functools.partial(kernel, tables)
    packed = Packed(tables)
    bound = functools.partial(_entry(kernel, _Known(packed.type), from_python=True), packed.address)
    vars(bound)["keeps_alive"] = packed
    return bound


def prepared(tables: Any) -> Any:
    """Tables that many calls of `bind` will share, packed once. They may stand anywhere inside other tables."""
    return tables if numba.config.DISABLE_JIT else Packed(tables)


class _Known:
    """A numba type as a cache's key, by identity, since its own hash is slow."""

    def __init__(self, kind: Any) -> None:
        self.kind = kind

    def __hash__(self) -> int:
        return id(self.kind)

    def __eq__(self, other: Any) -> bool:
        return self.kind is other.kind


@functools.cache
def _entry(kernel: Callable, known: _Known, from_python: bool) -> Any:
    kind = known.kind

    def entry(address: int, *arguments: Any) -> Any:
        return kernel(unpack(address, kind), *arguments)

    entry.__name__ = kernel.__name__.strip("_<>")
    return compiled(entry, **_NO_RUNTIME, no_cpython_wrapper=not from_python)


@functools.cache
def _stage_code(role: Role, kernel: Callable, kind: _Known) -> tuple[int, Any]:
    """The address of the machine code, and the object that owns it."""
    entry = _entry.__wrapped__(kernel, kind, from_python=False)
    entry.compile(role.signature.return_type(types.int64, types.StarArgTuple(role.signature.args)))
    (result,) = entry.overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name), entry


def call_at(context: Any, builder: Any, role: Role, code: Any, tables: Any, arguments: Any) -> tuple[Any, Any]:
    """For an intrinsic: write a call of the stage at the addresses `code` and `tables`. Gives its status and result."""
    returns = role.signature.return_type
    kinds = (types.int64, types.StarArgTuple(role.signature.args))
    function = builder.inttoptr(code, context.call_conv.get_function_type(returns, kinds).as_pointer())
    return context.call_conv.call_function(builder, function, returns, kinds, [tables, arguments])


@intrinsic
def _compiled_call(typing_context: Any, stage: Any, *arguments: Any) -> Any:
    role = _ROLES[stage.instance_class.__name__]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, tables = cgutils.unpack_tuple(builder, values[0])
        passed = context.cast(builder, values[1], signature.args[1], types.StarArgTuple(role.signature.args))
        status, result = call_at(context, builder, role, code, tables, passed)
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    return role.signature.return_type(stage, types.StarArgTuple(arguments)), generate


def _plain_call(stage: Stage, *arguments: Any) -> Any:
    return stage.kernel(stage.tables, *arguments)


call: Callable = _plain_call if numba.config.DISABLE_JIT else _compiled_call
