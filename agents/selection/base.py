"""What a response selector provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from agents.compiler.stages import Stage
from agents.kernels.geometry import extent
from agents.kernels.roles import LAND
from agents.parameters import ParameterRole, Part, Real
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
    motor_noise_parameter: ClassVar[str] = "sigma"  # the name of the one that is its `motor_noise`, if it has any

    @abstractmethod
    def start(self, task: Task) -> Rule:
        """Get ready to aim.

        Args:
            task: The task that the agent believes in.

        Returns:
            A rule whose kernel maps (tables, belief) to an `Aim`.
        """

    def hand(self, screen: Screen) -> Stage:
        """Get ready to draw clicks.

        Args:
            screen: The screen that they land on.

        Returns:
            The stage from an aim to a click.
        """
        return motor.hand(self.motor_noise / screen.pixel_size, extent(screen))

    def landing(self, screen: Screen) -> Stage:
        """Get ready to score clicks.

        Args:
            screen: The screen that they land on.

        Returns:
            The stage from an aim to the log-probability of a click.
        """
        tables = motor.landing(self.motor_noise / screen.pixel_size, extent(screen))
        return Stage(LAND, motor.log_probability, tables)

    @property
    def motor_noise(self) -> float:
        """The sd of the Gaussian noise added to the aim, in task units."""
        return getattr(self, self.motor_noise_parameter, 0.0)

    @property
    def aiming_cost(self) -> float:
        """The reward that it gives up for a nat of information in its click, or 0 if aiming is free."""
        return 0.0

    @classmethod
    def parameter_roles(cls) -> dict[str, ParameterRole]:
        """What a search needs to know of its parameters, beside their domains.

        Returns:
            The role of each parameter, by name: motor noise for the `motor_noise_parameter`, and response for the rest.
        """
        roles = dict.fromkeys(cls.domains(), ParameterRole.RESPONSE)
        if cls.motor_noise_parameter in roles:
            roles[cls.motor_noise_parameter] = ParameterRole.MOTOR_NOISE
        return roles
