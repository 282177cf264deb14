"""What a click earns."""

from dataclasses import dataclass

from cpenv.utils.limits import positive, real


@dataclass(frozen=True)
class Reward:
    """1 point within `radius` of the state and `partial` within twice that, bounds included."""

    radius: float
    partial: float = 0.25

    def __post_init__(self) -> None:
        positive("radius", self.radius)
        real("partial", self.partial, 0, 1)
