"""See that a worker runs a user's code as this process holds it.

A worker has a `__main__` of its own, and imports other modules from their files, once. So it would lack a script's
classes, and miss whatever was edited, reloaded or set since.
"""

import enum
import functools
import hashlib
import importlib
import inspect
import os
import sys
import types
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from typing import Any, BinaryIO

import cloudpickle
import numpy as np

from agents.specs.templates import USERS_NAME
from cpenv.utils.blame import LIBRARY_FOLDERS, OWN_FOLDERS, is_under

_MAIN = "__main__"
_MOST_DEPTH = 10
Outline = dict[str, str]  # a digest of each function and plain value of a module, by its full name


@dataclass(frozen=True)
class UsersCode:
    """What some jobs need of a user's code. It travels with each of them."""

    from_main: bytes = b""  # the pickled things that specs name as `__main__:name`
    outlines: dict[str, Outline] = field(default_factory=dict)  # by module

    @classmethod
    def behind(cls, work: Any) -> "UsersCode":
        """Of all that `work` holds, or names in a spec. Nothing is imported."""
        with open(os.devnull, "wb") as nowhere:
            scanner = _Scanner(nowhere)
            scanner.dump(work)
            in_main = vars(sys.modules[_MAIN])
            named = {name: in_main[name] for name in scanner.names_in_main if name in in_main}
            scanner.dump(named)
        outlines = {module.__name__: _outline(module) for module in _with_helpers(scanner.modules)}
        return cls(cloudpickle.dumps(named) if named else b"", outlines)

    def install(self) -> str | None:
        """Make a worker ready. Returns the name of something that it has in another form, or cannot import."""
        for module, expected in self.outlines.items():
            try:
                found = _outline_as_imported(module)
            except Exception:  # importing runs the user's code
                return module
            for name, digest in expected.items():
                if found.get(name) != digest:
                    return name
        if self.from_main:
            vars(sys.modules[_MAIN]).update(_unpickled(self.from_main))
        return None


class _Scanner(cloudpickle.Pickler):
    """Goes through all that would be sent to a worker, and notes where it comes from."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.names_in_main: set[str] = set()

    def persistent_id(self, thing: Any) -> None:
        if type(thing) is str:
            self._note_spec(thing)
        elif isinstance(thing, type | types.FunctionType | types.ModuleType):
            self.modules.add(_home(thing))

    def _note_spec(self, text: str) -> None:
        match = USERS_NAME.match(text.strip()) if ":" in text else None
        if match is None:
            return
        module, name = match.groups()
        self.modules.add(module)
        if module == _MAIN:
            self.names_in_main.add(name)


def _home(thing: Any) -> str:
    """The name of a module, or of the one that defines a class or a function, or an instance's class."""
    if isinstance(thing, types.ModuleType):
        return thing.__name__
    if isinstance(thing, type | types.FunctionType):
        return thing.__module__
    return type(thing).__module__


def _with_helpers(names: Iterable[str]) -> list[types.ModuleType]:
    """The user's modules among these, and those of the user's that they draw on."""
    seen = set(names)
    waiting = list(seen)
    found = []
    while waiting:
        module = sys.modules.get(waiting.pop())
        if module is None or not _is_users(module):
            continue
        found.append(module)
        drawn_on = {_home(value) for value in list(vars(module).values())} - seen
        seen |= drawn_on
        waiting += drawn_on
    return sorted(found, key=_home)


def _is_users(module: types.ModuleType) -> bool:
    # Another loader, such as pytest's, may rewrite the code, which could then not be compared.
    loader = getattr(module, "__loader__", None)
    if module.__name__ == _MAIN or type(loader) is not SourceFileLoader:
        return False
    return not is_under(loader.path, OWN_FOLDERS + LIBRARY_FOLDERS)


def _outline(module: types.ModuleType) -> Outline:
    """Covers the module's own classes too. What is imported, private data, and other objects are left out."""
    members = {f"{module.__name__}.{name}": value for name, value in vars(module).items()}
    for owner, value in list(members.items()):
        if isinstance(value, type) and value.__module__ == module.__name__:
            members |= {f"{owner}.{name}": member for name, member in vars(value).items()}
    outline = {}
    for name, value in members.items():
        is_private = name.rpartition(".")[2].startswith("_")
        if isinstance(value, types.FunctionType):
            code = getattr(inspect.unwrap(value), "__code__", None)
            if code is not None and code.co_filename == module.__file__:
                defaults = value.__defaults__ if _is_plain(value.__defaults__) else None
                outline[name] = _digest((code, defaults))
        elif _is_plain(value) and not is_private:
            outline[name] = _digest(value)
    return outline


def _is_plain(value: Any, depth: int = 0) -> bool:
    """Whether it is made of numbers and text alone. The limit on depth ends a list that holds itself."""
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, tuple | list):
        return depth < _MOST_DEPTH and all(_is_plain(member, depth + 1) for member in value)
    if isinstance(value, np.ndarray):
        return not value.dtype.hasobject
    return isinstance(value, int | float | str | np.generic | enum.Enum | None)


def _digest(value: Any) -> str:
    if isinstance(value, types.CodeType):
        return _digest((value.co_code, value.co_names, value.co_consts))
    if isinstance(value, np.ndarray):
        value = value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, dict):
        value = [_digest(item) for item in value.items()]
    elif isinstance(value, tuple | list):
        value = [_digest(member) for member in value]
    elif isinstance(value, frozenset):
        value = sorted(map(_digest, value))
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


@functools.cache
def _outline_as_imported(module: str) -> Outline:
    """Taken before a worker's first job, which may count or set things in the module."""
    return _outline(importlib.import_module(module))


@functools.lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> dict[str, Any]:
    """Once for all jobs, so that a learner is compiled once."""
    return cloudpickle.loads(pickled)
