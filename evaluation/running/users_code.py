"""See that a worker runs a user's code as this process holds it.

A worker has a `__main__` of its own, and imports other modules from their files, once. So it would lack a script's
classes, and miss whatever was edited, reloaded or set since.
"""

import functools
import importlib
import os
import sys
import types
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.machinery import SourceFileLoader
from typing import BinaryIO

import cloudpickle

from agents.specs.importing import USERS_NAME
from cpenv.utils.blame import LIBRARY_FOLDERS, OWN_FOLDERS, is_under
from evaluation.running.outlines import Outline, outline_of

_MAIN = "__main__"


@dataclass(frozen=True)
class UsersCode:
    """What some jobs need of a user's code. It travels with each of them."""

    from_main: bytes = b""  # the pickled things that specs name as `__main__:name`
    outlines: dict[str, Outline] = field(default_factory=dict)  # by module

    @classmethod
    def behind(cls, work: object) -> "UsersCode":
        """Of all that `work` holds, or names in a spec. Nothing is imported."""
        script = vars(sys.modules[_MAIN])
        with open(os.devnull, "wb") as nowhere:
            scanner = _Scanner(nowhere)
            scanner.dump(work)
            named_in_script = {name: script[name] for name in scanner.names_in_main if name in script}
            scanner.dump(named_in_script)
        outlines = {module.__name__: outline_of(module) for module in _with_helpers(scanner.modules)}
        from_main = cloudpickle.dumps(named_in_script) if named_in_script else b""
        return cls(from_main, outlines)

    def first_difference(self) -> str | None:
        """In a worker: the name of something that it has in another form, or cannot import."""
        for module_name, callers_outline in self.outlines.items():
            try:
                workers_outline = _outline_as_imported(module_name)
            except Exception:  # importing runs the user's code
                return module_name
            for name, digest in callers_outline.items():
                if workers_outline.get(name) != digest:
                    return name
        return None

    def install(self) -> None:
        """Give a worker's `__main__` the things that specs name in the user's script."""
        if self.from_main:
            vars(sys.modules[_MAIN]).update(_unpickled(self.from_main))


class _Scanner(cloudpickle.Pickler):
    """Goes through all that would be sent to a worker, and notes where it comes from."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self.names_in_main: set[str] = set()

    def persistent_id(self, pickled: object) -> None:
        """A pickler calls this with every object that it meets."""
        if type(pickled) is str:
            self._note_spec(pickled)
        elif isinstance(pickled, type | types.FunctionType | types.ModuleType):
            self.modules.add(_home(pickled))

    def _note_spec(self, text: str) -> None:
        if ":" not in text:  # quicker than the pattern, and a table may hold millions of strings
            return
        match = USERS_NAME.match(text.strip())
        if match is None:
            return
        module_name, name = match.groups()
        self.modules.add(module_name)
        if module_name == _MAIN:
            self.names_in_main.add(name)


def _home(member: object) -> str:
    """The name of a module, or of the one that defines a class or a function, or an instance's class."""
    if isinstance(member, types.ModuleType):
        return member.__name__
    if isinstance(member, type | types.FunctionType):
        return member.__module__
    return type(member).__module__


def _with_helpers(module_names: Iterable[str]) -> list[types.ModuleType]:
    """The user's modules among these, and those of the user's that they draw on."""
    seen = set(module_names)
    to_visit = list(seen)
    users_modules = []
    while to_visit:
        module = sys.modules.get(to_visit.pop())
        if module is None or not _is_users(module):
            continue
        users_modules.append(module)
        drawn_on = {_home(member) for member in list(vars(module).values())}
        to_visit.extend(drawn_on - seen)
        seen.update(drawn_on)
    return sorted(users_modules, key=_home)


def _is_users(module: types.ModuleType) -> bool:
    # Another loader, such as pytest's, may rewrite the code, which could then not be compared.
    loader = getattr(module, "__loader__", None)
    if module.__name__ == _MAIN or type(loader) is not SourceFileLoader:
        return False
    return not is_under(loader.path, OWN_FOLDERS + LIBRARY_FOLDERS)


@functools.cache
def _outline_as_imported(module_name: str) -> Outline:
    """Taken before a worker's first job, which may count or set things in the module."""
    return outline_of(importlib.import_module(module_name))


@functools.lru_cache(maxsize=1)
def _unpickled(pickled: bytes) -> dict[str, object]:
    """Once for all jobs, so that a learner is compiled once."""
    return cloudpickle.loads(pickled)
