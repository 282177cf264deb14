"""A module's outline: enough of its functions and constants to tell whether two processes hold the same one."""

import enum
import hashlib
import inspect
import types
from dataclasses import Field

import numpy as np

_MOST_DEPTH = 10

Outline = dict[str, str]  # a digest of each function and plain value of a module, by its full name


def outline_of(module: types.ModuleType) -> Outline:
    """What is imported, private data, and objects that are not plain are left out."""
    outline = {}
    for full_name, member in _members(module).items():
        if isinstance(member, types.FunctionType):
            code = getattr(inspect.unwrap(member), "__code__", None)
            if code is not None and code.co_filename == module.__file__:
                defaults = member.__defaults__ if _is_plain(member.__defaults__) else None
                outline[full_name] = _digest((code, defaults))
        elif _is_plain(member) and not _is_private(full_name):
            outline[full_name] = _digest(member)
    return outline


def _members(module: types.ModuleType) -> dict[str, object]:
    """The module's, and those of the classes that it defines, by their full names."""
    in_module = {f"{module.__name__}.{name}": member for name, member in vars(module).items()}
    in_classes = {}
    for full_name, member in in_module.items():
        if isinstance(member, type) and member.__module__ == module.__name__:
            for name, attribute in vars(member).items():
                # A model's class swaps each field for its default on first use, which a worker has yet to make.
                in_classes[f"{full_name}.{name}"] = attribute.default if isinstance(attribute, Field) else attribute
    return in_module | in_classes


def _is_private(full_name: str) -> bool:
    last_name = full_name.split(".")[-1]
    return last_name.startswith("_")


def _is_plain(member: object, depth: int = 0) -> bool:
    """Whether it is made of numbers and text alone. The limit on depth ends a list that holds itself."""
    if isinstance(member, dict):
        return _is_plain(list(member.items()), depth)
    if isinstance(member, tuple | list):
        return depth < _MOST_DEPTH and all(_is_plain(element, depth + 1) for element in member)
    if isinstance(member, np.ndarray):
        return not member.dtype.hasobject
    return isinstance(member, int | float | str | np.generic | enum.Enum | None)


def _digest(member: object) -> str:
    description = repr(_comparable(member))
    return hashlib.sha256(description.encode()).hexdigest()[:16]


def _comparable(member: object) -> object:
    """Something whose `repr` is complete, and the same in every process."""
    if isinstance(member, types.CodeType):
        return _comparable((member.co_code, member.co_names, member.co_consts))
    if isinstance(member, np.ndarray):
        return member.dtype, member.shape, hashlib.sha256(member.tobytes()).digest()
    if isinstance(member, dict):
        return [_digest(pair) for pair in member.items()]
    if isinstance(member, tuple | list):
        return [_digest(element) for element in member]
    if isinstance(member, frozenset):
        return sorted(_digest(element) for element in member)
    return member
