"""Parameters of models: what values are valid, and where a fit searches."""

import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass
from itertools import combinations, pairwise
from typing import Any, ClassVar, Literal, Self

from cpenv import Task
from cpenv.utils.limits import real, whole


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. A fit searches `search`, evenly on `scale`.

    Without `search` it searches that whole range, which must then be finite, and by default linearly.
    """

    low: float
    high: float
    search: tuple[float, float] | Callable[[Task], tuple[float, float]] | None = None
    scale: Literal["linear", "log", "logit", "root"] | None = None

    def __post_init__(self) -> None:
        if self.search is None:
            real("a parameter's range, without search=,", self.high - self.low, 0)
        object.__setattr__(self, "scale", self.scale or ("linear" if self.search is None else "log"))

    def check(self, name: str, value: object) -> float:
        return real(name, value, self.low, self.high)

    def bounds(self, task: Task) -> tuple[float, float]:
        return self.search(task) if callable(self.search) else self.search or (self.low, self.high)


@dataclass(frozen=True)
class Whole:
    """A whole number from 1 to `high`. A fit searches the increasing `candidates`."""

    high: int
    candidates: tuple[int, ...]

    def check(self, name: str, value: object) -> int:
        return whole(name, value, 1, self.high)


@dataclass(frozen=True)
class Nodes:
    """Run-lengths at least 1 apart. A fit tries every set of up to `most` of the `values`."""

    high: int
    values: tuple[float, ...]
    most: int
    least: float = 0.0
    least_gap: ClassVar[float] = 1.0

    def check(self, name: str, value: object) -> tuple[float, ...]:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, str) or not isinstance(value, Sequence) or not 1 <= len(value) <= self.high:
            raise ValueError(f"{name} must list 1 to {self.high:,} run-lengths, such as [0, 10], not {value!r}")
        nodes = tuple(real("a node", node, self.least) for node in value)
        if any(after - before < self.least_gap - 1e-9 for before, after in pairwise(nodes)):
            raise ValueError(f"{name} must increase in steps of at least {self.least_gap:g}, not {list(value)}")
        return nodes

    @property
    def candidates(self) -> tuple[tuple[float, ...], ...]:
        return tuple(nodes for n in range(1, self.most + 1) for nodes in combinations(self.values, n))


@dataclass(frozen=True)
class RealNodes(Nodes):
    """Increasing run-lengths of any size. A fit searches the `first` and each `gap`, for 1 to `most` nodes.

    The `values` serve only to draw models for a recovery study.
    """

    least_gap = 0.001
    first: Real = Real(1, math.inf, search=(1, 100))  # frozen
    gap: Real = Real(0, math.inf, search=(0.1, 1000))


Domain = Real | Whole | Nodes


def parameter(default: Any, domain: Domain, label: str | None = None) -> Any:
    """Declare a parameter, with its `default` and its `domain`, such as `Real(0, 1)`.

    `label` names it in a fit's table, where another part may have its name.
    """
    return field(default=default, metadata={"domain": domain, "label": label})


@dataclass(frozen=True)
class Part:
    """One term of a spec: a frozen dataclass whose fields are made by `parameter`."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        return super().__new__(cls.declared())

    @classmethod
    def declared(cls) -> Any:
        """The class as a dataclass, which the author of one with new parameters need not ask for."""
        if "__dataclass_fields__" in vars(cls) or not _new_parameters(cls):
            return cls
        return dataclass(frozen=True)(cls)

    def __post_init__(self) -> None:
        for name, domain in self.domains().items():
            object.__setattr__(self, name, domain.check(f"{type(self).__name__}'s {name}", getattr(self, name)))

    @classmethod
    @functools.cache
    def domains(cls) -> dict[str, Domain]:
        return {item.name: item.metadata["domain"] for item in _fields(cls)}

    @classmethod
    @functools.cache
    def labels(cls) -> dict[str, str]:
        """What each parameter is called in a whole model."""
        return {item.name: item.metadata.get("label") or item.name for item in _fields(cls)}

    @classmethod
    def is_built_in(cls) -> bool:
        return _is_ours(cls)

    @classmethod
    def spec_name(cls) -> str:
        """A user's class is named with its module, so that it is never taken for one of ours."""
        return cls.__name__ if _is_ours(cls) else f"{cls.__module__}:{cls.__name__}"

    def idle_parameters(self) -> tuple[str, ...]:
        """The parameters that the values of the others leave without any effect. A fit is not charged for them."""
        return ()

    def arguments_text(self) -> str:
        """What follows its name in a spec."""
        values = ", ".join(f"{name}={format_value(getattr(self, name))}" for name in self.domains())
        return f"({values})" if values else ""

    def __str__(self) -> str:
        return self.spec_name() + self.arguments_text()


def _is_ours(part: type) -> bool:
    return part.__module__.startswith("agents.")


def _new_parameters(part: type) -> list[str]:
    """Those that no dataclass has collected yet."""
    return [name for name, value in vars(part).items() if isinstance(value, Field)]


def _fields(part: type[Part]) -> tuple[Field, ...]:
    found = fields(part.declared())
    for item in found:
        on_class = getattr(part, item.name, item.default)
        is_overridden = on_class is not item.default and not inspect.ismemberdescriptor(on_class)  # as a slot is
        if "domain" not in item.metadata or is_overridden:
            raise TypeError(f"declare {part.__name__}'s {item.name} as parameter(default, Real(low, high))")
        if _is_reserved(part, item.name):
            raise TypeError(f"every model has a {item.name} of its own: rename that parameter of {part.__name__}")
    return found


def _is_reserved(part: type[Part], name: str) -> bool:
    """Whether a parameter would hide a method or a flag that the engine relies on."""
    for base in filter(_is_ours, part.__mro__):
        if is_dataclass(base) and name in vars(base) and name not in [item.name for item in fields(base)]:
            # If a smooth model is taken for a rugged one, its search is only slower.
            return not (name == "smooth" and vars(base)[name])
    return False


def format_value(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(format_value, value))}]"
    return repr(value).removesuffix(".0")
