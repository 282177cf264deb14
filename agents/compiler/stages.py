"""Stages: the exchangeable parts of a trial, which kernels run with `call`."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numba


class Role:
    """A place in a trial: what its kernel takes after its tables, and what it returns, each given by an example."""

    def __init__(self, name: str, *arguments: Any, returns: Any = None) -> None:
        self.name = name
        argument_types = [numba.typeof(argument) for argument in arguments]
        self.signature = numba.typeof(returns)(*argument_types)
        _ROLES[name] = self

    def __reduce__(self) -> tuple:
        """A copy of an agent shares its roles, since compiled code is looked up by them."""
        return _role_named, (self.name,)


_ROLES: dict[str, Role] = {}


def _role_named(name: str) -> Role:
    return _ROLES[name]


@dataclass(frozen=True, eq=False)
class Stage:
    """A kernel in its role, with the tables that it takes as its first argument.

    Tables are arrays, numbers, generators, other stages, and tuples of them.
    """

    role: Role
    kernel: Callable
    tables: Any


def call(stage: Stage, *arguments: Any) -> Any:
    """Run a stage. `by_address` and `by_type` each tell numba how to compile this."""
    return stage.kernel(stage.tables, *arguments)


class Link(NamedTuple):
    """What compiled code gets in place of a Python object."""

    stand_in: Any  # tables that hold addresses
    keeps_alive: Any  # the objects at those addresses


class Linkable(ABC):
    """A Python object that may stand among tables."""

    @abstractmethod
    def link(self) -> Link: ...


def not_a_table(value: Any) -> TypeError:
    return TypeError(f"a model's memory holds arrays, numbers and tuples of them, not a {type(value).__name__}")
