"""Parameters of models: what values are valid, and where a fit searches."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from itertools import combinations
from typing import Any, Literal

from cpenv import Task
from cpenv.utils.limits import real, whole


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`. A fit searches `search`, evenly on `scale`."""

    low: float
    high: float
    search: tuple[float, float] | Callable[[Task], tuple[float, float]]
    scale: Literal["linear", "log", "logit"] = "log"

    def check(self, name: str, value: object) -> float:
        return real(name, value, self.low, self.high)

    def bounds(self, task: Task) -> tuple[float, float]:
        return self.search(task) if callable(self.search) else self.search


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

    def check(self, name: str, value: object) -> tuple[float, ...]:
        value = value.tolist() if hasattr(value, "tolist") else value
        if isinstance(value, str) or not isinstance(value, Sequence) or not 1 <= len(value) <= self.high:
            raise ValueError(f"{name} must list 1 to {self.high:,} run-lengths, such as [0, 10], not {value!r}")
        nodes = tuple(real("a node", node, 0) for node in value)
        if any(nodes[i + 1] - nodes[i] < 1 - 1e-9 for i in range(len(nodes) - 1)):
            raise ValueError(f"{name} must increase in steps of at least 1, not {list(value)}")
        return nodes

    @property
    def candidates(self) -> tuple[tuple[float, ...], ...]:
        return tuple(nodes for n in range(1, self.most + 1) for nodes in combinations(self.values, n))


Domain = Real | Whole | Nodes


def parameter(default: Any, domain: Domain, label: str | None = None) -> Any:
    """A field of a `Part`. `label` names it in a fit's table, where another part may have its name."""
    return field(default=default, metadata={"domain": domain, "label": label})


@dataclass(frozen=True)
class Part:
    """One term of a spec: a frozen dataclass whose fields are made by `parameter`."""

    def __post_init__(self) -> None:
        for name, domain in self.domains().items():
            object.__setattr__(self, name, domain.check(f"{type(self).__name__}'s {name}", getattr(self, name)))

    @classmethod
    def domains(cls) -> dict[str, Domain]:
        return {item.name: item.metadata["domain"] for item in fields(cls)}

    @classmethod
    def labels(cls) -> dict[str, str]:
        """What each parameter is called in a whole model."""
        return {item.name: item.metadata.get("label") or item.name for item in fields(cls)}

    def __str__(self) -> str:
        values = ", ".join(f"{name}={format_value(getattr(self, name))}" for name in self.domains())
        return type(self).__name__ + (f"({values})" if values else "")


def format_value(value: Any) -> str:
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(format_value, value))}]"
    return repr(value).removesuffix(".0")
