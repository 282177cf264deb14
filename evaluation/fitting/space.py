"""What a search moves: an axis for each free parameter."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agents.parameters import Domain, Nodes, ParameterRole, Real, RealNodes
from agents.specs.templates import Template
from cpenv import Task

ParameterValue = float | tuple[float, ...]  # a number, or a set of nodes
Values = dict[str, ParameterValue]  # by label

LAPSE = "lapse"  # the label of the lapse rate, which belongs to no part of a model
DIGITS = 5  # significant ones, of a parameter's value
FULL_DIGITS = 15
_LAPSE_DOMAIN = Real(0, 1, search=(1e-4, 0.9), scale="logit")
_N_SCANNED = 7
_BOUND_WIDTH = 0.005  # a position this near an end of its axis is on the bound


class _Scale(NamedTuple):
    scaled: Callable[[float], float]
    unscaled: Callable[[float], float]


_SCALES = {
    "linear": _Scale(float, float),
    "log": _Scale(math.log, math.exp),
    "logit": _Scale(lambda rate: math.log(rate / (1 - rate)), lambda logit: 1 / (1 + math.exp(-logit))),
    "root": _Scale(math.sqrt, lambda root: root * root),
}


@dataclass(frozen=True)
class Axis:
    """A parameter's search range, mapped to positions from 0 to 1."""

    name: str
    domain: Domain
    task: Task
    role: ParameterRole = ParameterRole.LEARNING
    node: int | None = None  # real nodes have an axis each: for the first node, and for each gap after it

    @property
    def is_real(self) -> bool:
        return isinstance(self.domain, Real)

    @property
    def is_ordered(self) -> bool:
        """Sets of nodes have no order, so they have no neighbours and no bounds."""
        return not isinstance(self.domain, Nodes)

    def value(self, position: float, digits: int = DIGITS) -> ParameterValue:
        if isinstance(self.domain, Real):
            return self.real_value(position, digits)
        candidates = self.domain.candidates
        return candidates[round(position * (len(candidates) - 1))]

    def real_value(self, position: float, digits: int = DIGITS) -> float:
        """`value`, on an axis that is known to be real."""
        assert isinstance(self.domain, Real)
        low, high = self._scaled_bounds
        exact = self._scale.unscaled(low + position * (high - low))
        return min(max(_rounded(exact, digits), self.domain.low), self.domain.high)

    def position(self, value: float) -> float:
        """The inverse of `real_value`. A value beyond the search range is at its end."""
        return float(np.interp(self._scale.scaled(value), self._scaled_bounds, [0, 1]))

    @cached_property
    def _scale(self) -> _Scale:
        assert isinstance(self.domain, Real)
        return _SCALES[str(self.domain.scale)]

    @cached_property
    def _scaled_bounds(self) -> list[float]:
        assert isinstance(self.domain, Real)
        try:
            return [self._scale.scaled(bound) for bound in self.domain.bounds(self.task)]
        except (ValueError, ZeroDivisionError):
            raise ValueError(
                f"{self.name} cannot be searched over {self.domain.bounds(self.task)} on a {self.domain.scale} "
                "scale: narrow its search, or give it scale='linear'"
            ) from None

    def scan(self, thorough: bool) -> np.ndarray:
        """Positions that cover the axis evenly."""
        if isinstance(self.domain, Real):
            n_positions = 2 * _N_SCANNED - 1 if thorough else _N_SCANNED
            return np.linspace(0, 1, n_positions)
        positions = np.linspace(0, 1, len(self.domain.candidates))
        if thorough or not self.is_ordered:
            return positions
        return positions[:: math.ceil(len(positions) / _N_SCANNED)]

    def neighbours(self, position: float, stride: float) -> list[float]:
        """The positions a stride below and above. Among whole numbers, the stride is rounded up to a candidate."""
        if not self.is_ordered:
            return []
        if not isinstance(self.domain, Real):
            n_gaps = len(self.domain.candidates) - 1
            stride = math.ceil(stride * n_gaps) / n_gaps
        return [min(max(neighbour, 0.0), 1.0) for neighbour in (position - stride, position + stride)]

    def on_bound(self, position: float) -> bool:
        return self.is_ordered and not _BOUND_WIDTH < position < 1 - _BOUND_WIDTH


@dataclass(frozen=True)
class Space:
    """A point in it has a position on each axis."""

    axes: tuple[Axis, ...]

    def values(self, point: np.ndarray, digits: int = DIGITS) -> Values:
        """The parameters at a point."""
        values: Values = {}
        nodes: tuple[float, ...] = ()  # so far, of the parameter whose axes these are
        for axis, position in zip(self.axes, point.tolist(), strict=True):
            if axis.node is None:
                values[axis.name] = axis.value(position, digits)
                continue
            if axis.node == 0:
                nodes = (axis.real_value(position, digits),)
            else:
                gap = axis.real_value(position, digits)
                nodes += (_rounded(nodes[-1] + gap, digits),)
            values[axis.name] = nodes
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

    def real_indices(self, *roles: ParameterRole) -> list[int]:
        """Of the real axes that have one of these roles, or of all real axes."""
        wanted = roles or tuple(ParameterRole)
        return [index for index, axis in enumerate(self.axes) if axis.is_real and axis.role in wanted]

    def on_bound(self, point: np.ndarray) -> list[str]:
        """The labels of the parameters that are at an end of their search."""
        names = [axis.name for axis, position in zip(self.axes, point, strict=True) if axis.on_bound(position)]
        return list(dict.fromkeys(names))

    def n_parameters(self, point: np.ndarray) -> int:
        """Each node of a set counts."""
        return sum(np.size(value) for value in self.values(point).values())


def spaces(template: Template, task: Task, fits_lapse: bool = False) -> list[Space]:
    """One space, or one for each number of real nodes. None has an axis that its models do not use."""
    role_of = roles_by_label(template)
    ways = [_ways_to_search(label, domain, task, role_of[label]) for label, domain in template.free().items()]
    if fits_lapse:
        ways.append(_ways_to_search(LAPSE, _LAPSE_DOMAIN, task, ParameterRole.RESPONSE))
    full_spaces = [Space(tuple(itertools.chain(*chosen))) for chosen in itertools.product(*ways)]
    return [_without_idle_axes(space, template, task) for space in full_spaces]


def roles_by_label(template: Template) -> dict[str, ParameterRole]:
    """As each part of the model declares them."""
    role_of = {}
    for term in template.terms:
        roles = term.part.parameter_roles()
        for name, label in term.part.labels().items():
            role_of[label] = roles[name]
    return role_of


def _ways_to_search(label: str, domain: Domain, task: Task, role: ParameterRole) -> list[list[Axis]]:
    """The axes of each way to search one parameter. Only real nodes have several ways: one for each number of them."""
    if not isinstance(domain, RealNodes):
        return [[Axis(label, domain, task, role)]]
    first = Axis(label, domain.first, task, role, node=0)
    gaps = [Axis(label, domain.gap, task, role, node) for node in range(1, domain.most)]
    return [[first, *gaps[:n_gaps]] for n_gaps in range(domain.most)]


def _without_idle_axes(space: Space, template: Template, task: Task) -> Space:
    typical_model = template.model(task, space.values(space.middle))
    idle = template.idle(typical_model)
    return Space(tuple(axis for axis in space.axes if axis.name not in idle))


def _rounded(value: float, digits: int) -> float:
    return value if digits >= FULL_DIGITS else float(f"{value:.{digits}g}")
