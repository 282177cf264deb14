"""Parameters of models: what values are valid, and where a fit searches."""

import enum
import functools
import inspect
import math
from collections.abc import Callable, Sequence
from dataclasses import Field, dataclass, field, fields, is_dataclass
from itertools import combinations, pairwise
from typing import Any, ClassVar, Literal, Self

from cpenv import Task
from cpenv.utils.limits import one_of, real, whole


class ParameterRole(enum.Enum):
    """What a parameter does in its model. A search treats each role in its own way."""

    LEARNING = enum.auto()
    MOTOR_NOISE = enum.auto()
    RESPONSE = enum.auto()  # any other of the selector or the repeat stage, and the lapse rate


@dataclass(frozen=True)
class Real:
    """The domain of a parameter that is a real number.

    Args:
        low: The least valid value.
        high: The greatest valid value.
        search: The (low, high) that a fit searches, or a function from the task to them. The default is all the valid
            values, whose range must then be finite.
        scale: On which a fit spaces its steps evenly: "linear", "log", "logit" or "root". The default is "log" with
            `search`, and "linear" without.

    Raises:
        ValueError: If there is no `search`, and the valid range is infinite or runs backwards.
    """

    low: float
    high: float
    search: tuple[float, float] | Callable[[Task], tuple[float, float]] | None = None
    scale: Literal["linear", "log", "logit", "root"] | None = None

    def __post_init__(self) -> None:
        if self.search is None:
            real("a parameter's range, without search=,", self.high - self.low, 0)
        if not self.scale:
            object.__setattr__(self, "scale", "linear" if self.search is None else "log")

    def check(self, name: str, value: object) -> float:
        """Refuse a value that is not valid.

        Args:
            name: What the error calls the parameter.
            value: What was given for it.

        Returns:
            The value as a float.

        Raises:
            ValueError: If it is not a finite number from `low` to `high`.
        """
        return real(name, value, self.low, self.high)

    def bounds(self, task: Task) -> tuple[float, float]:
        """Where a fit searches.

        Args:
            task: The task of the trials that are fitted.

        Returns:
            The lowest and the highest value that it tries.
        """
        one_of("a parameter's scale", self.scale, ["linear", "log", "logit", "root"])
        if self.search is None:
            return self.low, self.high
        ends = self.search(task) if callable(self.search) else self.search
        return min(ends), max(ends)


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
        if hasattr(value, "tolist"):  # an array
            value = value.tolist()
        if isinstance(value, str) or not isinstance(value, Sequence) or not 1 <= len(value) <= self.high:
            raise ValueError(f"{name} must list 1 to {self.high:,} run-lengths, such as [0, 10], not {value!r}")
        nodes = tuple(real("a node", node, self.least) for node in value)
        if any(after - before < self.least_gap - 1e-9 for before, after in pairwise(nodes)):
            raise ValueError(f"{name} must increase in steps of at least {self.least_gap:g}, not {list(value)}")
        return nodes

    @property
    def candidates(self) -> tuple[tuple[float, ...], ...]:
        """The sets that a fit tries, smallest first."""
        node_sets: list[tuple[float, ...]] = []
        for n_nodes in range(1, self.most + 1):
            node_sets += combinations(self.values, n_nodes)
        return tuple(node_sets)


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
    """Declare a parameter in the body of a model's class, as in `rate: float = parameter(0.5, Real(0, 1))`.

    Args:
        default: Its value where none is given, and it is not fitted.
        domain: Its valid values, and those that a fit searches: a `Real`, or from `agents.parameters` a `Whole` or
            `Nodes`.
        label: Its name in a table of fits, for where another part of the model has a parameter of the same name.

    Returns:
        A dataclass field.
    """
    return field(default=default, metadata={"domain": domain, "label": label})


@dataclass(frozen=True)
class Part:
    """One term of a spec: a frozen dataclass whose fields are made by `parameter`."""

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        return super().__new__(cls.declared())

    @classmethod
    def declared(cls) -> Any:
        """Make the class a dataclass, which the author of one with new parameters need not ask for.

        Returns:
            The class.
        """
        if "__dataclass_fields__" in vars(cls) or not _has_new_parameters(cls):
            return cls
        return dataclass(frozen=True)(cls)

    def __post_init__(self) -> None:
        for name, domain in self.domains().items():
            checked = domain.check(f"{type(self).__name__}'s {name}", getattr(self, name))
            object.__setattr__(self, name, checked)

    @classmethod
    @functools.cache
    def domains(cls) -> dict[str, Domain]:
        """The values that its parameters may take.

        Returns:
            The domain of each parameter, by name, in the order of a spec's arguments.

        Raises:
            TypeError: If a field was not made by `parameter`, or has a name that every model needs for itself.
        """
        return {declaration.name: declaration.metadata["domain"] for declaration in _declarations(cls)}

    @classmethod
    @functools.cache
    def labels(cls) -> dict[str, str]:
        """What its parameters are called in a whole model, and so in a table of fits.

        Returns:
            The label of each parameter, by name. It is the name, unless `parameter` was given another.
        """
        return {
            declaration.name: declaration.metadata.get("label") or declaration.name
            for declaration in _declarations(cls)
        }

    @classmethod
    def parameter_roles(cls) -> dict[str, ParameterRole]:
        """What a search needs to know of its parameters, beside their domains.

        Returns:
            The role of each parameter, by name. All are of learning, unless the part is a way of responding.
        """
        return dict.fromkeys(cls.domains(), ParameterRole.LEARNING)

    @classmethod
    def is_built_in(cls) -> bool:
        """Tell this package's parts from a user's.

        Returns:
            Whether the class is defined in `agents`.
        """
        return _is_ours(cls)

    @classmethod
    def spec_name(cls) -> str:
        """What a spec calls it.

        Returns:
            The class's name. A user's class is "module:Name", so that it is never taken for one of ours.
        """
        return cls.__name__ if _is_ours(cls) else f"{cls.__module__}:{cls.__name__}"

    def idle_parameters(self) -> tuple[str, ...]:
        """The parameters that the values of the others leave without any effect. A fit is not charged for them.

        Returns:
            Their names.
        """
        return ()

    def arguments_text(self) -> str:
        """What follows its name in a spec.

        Returns:
            Every parameter with its value, such as "(sigma=2, growth=0.1)", or "" if it has none.
        """
        arguments = ", ".join(f"{name}={format_value(getattr(self, name))}" for name in self.domains())
        return f"({arguments})" if arguments else ""

    def __str__(self) -> str:
        return self.spec_name() + self.arguments_text()


def _is_ours(part: type) -> bool:
    return part.__module__.startswith("agents.")


def _has_new_parameters(part: type) -> bool:
    """Whether it has any that no dataclass has collected yet."""
    return any(isinstance(attribute, Field) for attribute in vars(part).values())


def _declarations(part: type[Part]) -> tuple[Field, ...]:
    """The field of each parameter, once it is known to be properly declared."""
    declarations = fields(part.declared())
    for declaration in declarations:
        name = declaration.name
        if "domain" not in declaration.metadata or _is_overridden(part, declaration):
            raise TypeError(f"declare {part.__name__}'s {name} as parameter(default, Real(low, high))")
        if _is_reserved(part, name):
            raise TypeError(f"every model has a {name} of its own: rename that parameter of {part.__name__}")
    return declarations


def _is_overridden(part: type[Part], declaration: Field) -> bool:
    """Whether a subclass has put a plain value in the place of a parameter, where it would have no effect."""
    on_class = getattr(part, declaration.name, declaration.default)
    is_slot = inspect.ismemberdescriptor(on_class)
    return on_class is not declaration.default and not is_slot


def _is_reserved(part: type[Part], name: str) -> bool:
    """Whether a parameter would hide a method or a flag that the engine relies on."""
    for base in filter(_is_ours, part.__mro__):
        if not is_dataclass(base) or name not in vars(base):
            continue
        if name in [declaration.name for declaration in fields(base)]:
            continue
        # If a smooth model is taken for a rugged one, its search is only slower.
        is_harmless = name == "smooth" and vars(base)[name]
        return not is_harmless
    return False


def format_value(value: object) -> str:
    """A parameter's value as a spec writes it."""
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(format_value, value))}]"
    return repr(value).removesuffix(".0")
