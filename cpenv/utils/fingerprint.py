"""A digest of all that numba would freeze into a function's machine code."""

import dis
import hashlib
import sys
import types
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from cpenv.utils import numba_internals

KERNEL_MARK = "compiled_with"  # the attribute of a kernel that holds its options, which are part of its fingerprint
# These are known by name, since their versions are part of every key.
_LIBRARIES = {"numba", "llvmlite", "numpy", *sys.stdlib_module_names}
_OWN_PACKAGES = {"cpenv", "agents"}
_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes, slice, np.generic, np.dtype)
_first_seen: weakref.WeakKeyDictionary[types.FunctionType, str] = weakref.WeakKeyDictionary()


class Untraceable(Exception):
    """The code rests on something that a digest cannot vouch for, so it must not be cached."""


def fingerprint(*roots: Any) -> str:
    """Follows each function into the functions, constants and classes that it names, wherever they are defined."""
    walk = _Walk()
    digest = hashlib.sha256(walk.describe(roots).encode())
    for function in walk.functions:  # the list grows as they are described
        digest.update(walk.describe_function(function).encode())
    return digest.hexdigest()


class _Walk:
    def __init__(self) -> None:
        self.functions: list[types.FunctionType] = []
        self._links: list[int] = []  # the places in `functions` of those that the present function names

    def describe_function(self, function: types.FunctionType) -> str:
        self._links = []
        cells = [cell.cell_contents for cell in function.__closure__ or ()]
        named = tuple(_globals_read(function.__code__, function.__globals__))
        options = vars(function).get(KERNEL_MARK)
        description = self.describe((function.__code__, function.__defaults__, cells, named, options))
        # Numba keeps a kernel as it first compiled it, so after a change in memory neither version can be trusted.
        if _first_seen.setdefault(function, description) != description:
            raise Untraceable(function)
        return f"{description} {self._links} {_users_source(function)}"

    def describe(self, value: Any) -> str:
        if isinstance(value, _PLAIN):
            return repr(value)
        if isinstance(value, tuple | list):
            return f"{getattr(value, '_fields', '')}({', '.join(map(self.describe, value))})"
        if isinstance(value, set | frozenset):
            return str(sorted(map(self.describe, value)))
        if isinstance(value, dict):
            return self.describe(list(value.items()))
        if isinstance(value, np.ndarray):
            return f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
        if isinstance(value, types.CodeType):
            return self.describe((value.co_code, value.co_argcount, value.co_names, value.co_consts))
        if isinstance(value, numba.types.Type):
            return self.describe((str(value), numba_internals.type_details(value)))
        return self._describe_named(value)

    def _describe_named(self, value: Any) -> str:
        """Of a function, a class or a module."""
        if is_jitted(value):
            return self.describe((value.py_func, numba_internals.jit_options(value)))
        definition = numba_internals.intrinsic_definition(value)
        if definition is not None:
            return value.__name__ if _package(definition) in _OWN_PACKAGES else self.describe(definition)
        if _package(value) in _LIBRARIES and hasattr(value, "__name__"):
            return f"{_package(value)} {value.__name__}"
        if isinstance(value, types.FunctionType):
            if value not in self.functions:
                self.functions.append(value)
            self._links.append(self.functions.index(value))
            return "function"
        if isinstance(value, type) and (issubclass(value, tuple) or _package(value) in _OWN_PACKAGES):
            fields = getattr(value, "_fields", ())
            defaults = getattr(value, "_field_defaults", ())
            return self.describe((value.__name__, fields, defaults))
        raise Untraceable(value)


def _globals_read(code: types.CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The value of each global that the code reads, and for a module that of the attribute."""
    value = missing = object()
    for instruction in dis.get_instructions(code):
        if instruction.opname == "EXTENDED_ARG":
            continue
        if isinstance(value, types.ModuleType) and instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            value = getattr(value, instruction.argval, missing)
            continue
        if value is not missing:
            yield value
        value = namespace.get(instruction.argval, missing) if instruction.opname == "LOAD_GLOBAL" else missing
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _globals_read(constant, namespace)


def _users_source(function: types.FunctionType) -> str:
    """A user's file may also hold what no function names, such as a numba overload."""
    path = Path(function.__code__.co_filename)
    if _package(function) in _OWN_PACKAGES or not path.is_file():
        return ""
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _package(value: Any) -> str:
    if isinstance(value, np.ufunc):
        return "numpy"
    module = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", None)
    return str(module).partition(".")[0]
