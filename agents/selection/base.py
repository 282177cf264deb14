"""What a response selector provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from agents.compiler.stages import Stage
from agents.kernels.geometry import extent
from agents.kernels.roles import LAND
from agents.parameters import Part, Real
from agents.selection import motor
from cpenv import Screen, Task

MOTOR_NOISE = Real(0, math.inf, search=lambda task: (0.1 * task.screen.pixel_size, task.screen.width / 4))


class Rule(NamedTuple):
    """A kernel, and the tables that it takes as its first argument."""

    tables: Any
    apply: Callable


@dataclass(frozen=True)
class Selector(Part, ABC):
    """Gives the distribution of aims, which serves both to draw a click and to score one."""

    stochastic: ClassVar[bool] = True
    anchors: ClassVar[bool] = False  # before each update, the last click replaces the estimate
    smooth: ClassVar[bool] = False  # it does not round an aim, so a heuristic's likelihood has gradients

    @abstractmethod
    def start(self, task: Task) -> Rule:
        """A rule whose kernel maps (tables, belief) to an `Aim`."""

    def hand(self, screen: Screen) -> Stage:
        """From an aim to a click."""
        return motor.hand(self.motor_noise / screen.pixel_size, extent(screen))

    def landing(self, screen: Screen) -> Stage:
        """From an aim to the log-probability of a click."""
        return Stage(LAND, motor.log_probability, motor.landing(self.motor_noise / screen.pixel_size, extent(screen)))

    @property
    def motor_noise(self) -> float:
        """The sd of the Gaussian noise added to the aim, in task units."""
        return getattr(self, "sigma", 0.0)
