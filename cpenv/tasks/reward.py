"""What a click earns."""

from dataclasses import dataclass

from cpenv.utils.limits import positive, real


@dataclass(frozen=True)
class Reward:
    """What a click earns, by its distance from the state. A click just on a bound is within it.

    Args:
        radius: A click within this distance, in task units, earns 1 point.
        partial: What a click earns beyond the radius but within twice it, from 0 to 1.
    """

    radius: float
    partial: float = 0.25

    def __post_init__(self) -> None:
        positive("radius", self.radius)
        real("partial", self.partial, 0, 1)
