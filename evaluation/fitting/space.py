"""What a search moves: an axis for each free parameter."""

import enum
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agents.parameters import Domain, Nodes, Real, RealNodes
from agents.specs.templates import Template
from cpenv import Task

LAPSE = Real(0, 1, search=(1e-4, 0.9), scale="logit")
DIGITS, FULL_DIGITS = 5, 15
_N_SCANNED = 7
_SCALES: dict[Any, tuple[Callable, Callable]] = {
    "linear": (float, float),
    "log": (math.log, math.exp),
    "logit": (lambda rate: math.log(rate / (1 - rate)), lambda logit: 1 / (1 + math.exp(-logit))),
    "root": (math.sqrt, lambda root: root * root),
}


class Role(enum.Enum):
    """What a parameter does in its model."""

    LEARNING = enum.auto()
    MOTOR_NOISE = enum.auto()
    RESPONSE = enum.auto()  # any other of the selector or the repeat stage, and the lapse rate


@dataclass(frozen=True)
class Axis:
    """A parameter's search range, mapped to [0, 1]."""

    name: str
    domain: Domain
    task: Task
    role: Role = Role.LEARNING
    node: int | None = None  # real nodes have an axis each: for the first node, and for each gap after it

    @property
    def is_real(self) -> bool:
        return isinstance(self.domain, Real)

    def value(self, position: float, digits: int = DIGITS) -> Any:
        if not isinstance(self.domain, Real):
            return self.domain.candidates[round(position * (len(self.domain.candidates) - 1))]
        low, high = self._ends
        _, unscaled = _SCALES[self.domain.scale]
        value = _rounded(unscaled(low + position * (high - low)), digits)
        return min(max(value, self.domain.low), self.domain.high)

    def position(self, value: float) -> float:
        assert isinstance(self.domain, Real)
        scaled, _ = _SCALES[self.domain.scale]
        return float(np.interp(scaled(value), self._ends, [0, 1]))

    @cached_property
    def _ends(self) -> list[float]:
        assert isinstance(self.domain, Real)
        scaled, _ = _SCALES[self.domain.scale]
        try:
            return [scaled(bound) for bound in self.domain.bounds(self.task)]
        except (ValueError, ZeroDivisionError):
            raise ValueError(
                f"{self.name} cannot be searched over {self.domain.bounds(self.task)} on a {self.domain.scale} "
                "scale: narrow its search, or give it scale='linear'"
            ) from None

    def scan(self, thorough: bool) -> np.ndarray:
        if isinstance(self.domain, Real):
            return np.linspace(0, 1, 2 * _N_SCANNED - 1 if thorough else _N_SCANNED)
        positions = np.linspace(0, 1, len(self.domain.candidates))
        every = 1 if thorough or isinstance(self.domain, Nodes) else math.ceil(len(positions) / _N_SCANNED)
        return positions[::every]

    def neighbours(self, position: float, stride: float) -> list[float]:
        if isinstance(self.domain, Nodes):  # sets have no order, so only the scans choose them
            return []
        if not isinstance(self.domain, Real):
            n_gaps = len(self.domain.candidates) - 1
            stride = math.ceil(stride * n_gaps) / n_gaps
        return [min(max(position + sign * stride, 0.0), 1.0) for sign in (-1, 1)]

    def on_bound(self, position: float) -> bool:
        return not isinstance(self.domain, Nodes) and not 0.005 < position < 0.995


@dataclass(frozen=True)
class Space:
    """A point in it has a position on each axis."""

    axes: tuple[Axis, ...]

    def values(self, point: Sequence[float] | np.ndarray, digits: int = DIGITS) -> dict[str, Any]:
        """The parameters at a point, by label."""
        values: dict[str, Any] = {}
        for axis, position in zip(self.axes, np.asarray(point).tolist(), strict=True):
            value = axis.value(position, digits)
            if axis.node is None:
                values[axis.name] = value
            elif axis.node == 0:
                values[axis.name] = (value,)
            else:
                node = _rounded(values[axis.name][-1] + value, digits)
                values[axis.name] += (node,)
        return values

    @property
    def middle(self) -> np.ndarray:
        return np.full(len(self.axes), 0.5)

    @property
    def every_index(self) -> range:
        return range(len(self.axes))

    @property
    def discrete_indices(self) -> list[int]:
        return [index for index, axis in enumerate(self.axes) if not axis.is_real]

    def real_indices(self, *roles: Role) -> list[int]:
        """Of the real axes that have one of these roles, or of all real axes."""
        return [index for index, axis in enumerate(self.axes) if axis.is_real and (not roles or axis.role in roles)]

    def on_bound(self, point: Sequence[float] | np.ndarray) -> list[str]:
        names = [axis.name for axis, position in zip(self.axes, point, strict=True) if axis.on_bound(position)]
        return list(dict.fromkeys(names))

    def n_parameters(self, point: Sequence[float] | np.ndarray) -> int:
        """Each node of a set counts."""
        return sum(np.size(value) for value in self.values(point).values())


def spaces(template: Template, task: Task, fits_lapse: bool = False) -> list[Space]:
    """One space, or one for each number of real nodes. None has an axis that its models do not use."""
    choices = [_axes_for(name, domain, task, _role(template, name)) for name, domain in template.free().items()]
    if fits_lapse:
        choices.append([[Axis("lapse", LAPSE, task, Role.RESPONSE)]])
    found = []
    for chosen in itertools.product(*choices):
        whole = Space(tuple(itertools.chain(*chosen)))
        idle = template.idle(template.model(task, whole.values(whole.middle)))
        found.append(Space(tuple(axis for axis in whole.axes if axis.name not in idle)))
    return found


def _axes_for(name: str, domain: Domain, task: Task, role: Role) -> list[list[Axis]]:
    """Each way to search one parameter."""
    if not isinstance(domain, RealNodes):
        return [[Axis(name, domain, task, role)]]
    axes = [Axis(name, domain.gap if node else domain.first, task, role, node) for node in range(domain.most)]
    return [axes[:n_nodes] for n_nodes in range(1, domain.most + 1)]


def _role(template: Template, label: str) -> Role:
    inference, selector = template.terms[:2]
    if label in inference.part.labels().values():
        return Role.LEARNING
    return Role.MOTOR_NOISE if label == selector.part.labels().get("sigma") else Role.RESPONSE


def _rounded(value: float, digits: int) -> float:
    return value if digits >= FULL_DIGITS else float(f"{value:.{digits}g}")
