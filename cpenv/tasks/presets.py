"""The published tasks. Their numbers appear here and nowhere else."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Literal, overload

from cpenv.tasks.base import BaseTask
from cpenv.tasks.hazards import ConstantHazard, Hazard, SigmoidHazard
from cpenv.tasks.jumps import BimodalJump, GaussianJump, UniformJump
from cpenv.tasks.mix import TaskMix, from_dict
from cpenv.tasks.noise import BernoulliNoise, GaussianNoise, Noise, TriangularNoise, VonMisesNoise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.task import Task
from cpenv.utils.limits import one_of

_TRIANGLE = TriangularNoise(half_width=20.0)
_SNOWBALLS: dict[str, tuple[Hazard, Noise]] = {
    "HI": (ConstantHazard(0.1), _TRIANGLE),
    "HD": (SigmoidHazard(slope=1.0, offset=10.0), _TRIANGLE),
    "Slow": (ConstantHazard(0.02), GaussianNoise(20.0)),
    "VerySlow": (ConstantHazard(0.005), GaussianNoise(40.0)),
    "Clock": (SigmoidHazard(slope=1.0, offset=40.0), GaussianNoise(20.0)),
}
MIXED_HAZARDS: tuple[Hazard, ...] = (
    *(ConstantHazard(rate) for rate in (0.4, 0.1, 0.025)),
    *(SigmoidHazard(slope=1.0, offset=offset) for offset in (4.0, 10.0, 25.0)),
)
MEMORY_CONDITIONS = ("Slow", "VerySlow", "Clock", "Mixed")
SNOWBALL_CONDITIONS = ("HI", "HD", *MEMORY_CONDITIONS)


@overload
def snowball(condition: Literal["Mixed"], reward_radius: float = ...) -> TaskMix: ...  # type: ignore[overload-overlap]
@overload
def snowball(condition: str, reward_radius: float = ...) -> Task: ...
def snowball(condition: str, reward_radius: float = 5.0) -> Task | TaskMix:
    """The task of Prat-Carrabin et al. (2021), or one of our memory tasks on its screen.

    Args:
        condition: The paper's "HI", where changes are memoryless, or "HD", where they are nearly periodic.
            Or "Slow", "VerySlow", "Clock" or "Mixed".
        reward_radius: A click this near the state earns 1, and one twice as far 0.25.

    >>> snowball("HI").hazard
    ConstantHazard(rate=0.1, min_gap=1)
    """

    def task(hazard: Hazard, noise: Noise) -> Task:
        jump = BimodalJump(distance=25.0, half_width=20.0)
        return Task(Screen(0.0, 300.0, n_pixels=1089), hazard, noise, jump, Reward(reward_radius))

    if one_of("condition", condition, SNOWBALL_CONDITIONS) == "Mixed":
        return TaskMix([task(hazard, GaussianNoise(sd)) for hazard in MIXED_HAZARDS for sd in (5.0, 20.0)])
    return task(*_SNOWBALLS[condition])


@functools.cache
def snowball_condition(task: Task) -> str | None:
    """Which of those this task is, whatever its reward's radius."""
    return next((name for name in SNOWBALL_CONDITIONS if _is_snowball(task, name)), None)


def _is_snowball(task: Task, name: str) -> bool:
    own = snowball(name, task.reward.radius)
    return task == own or (isinstance(own, Task) and task == replace(own, reward=task.reward))


def helicopter(noise_sd: float = 10.0, reward_radius: float | None = None) -> Task:
    """The task of Bruckner et al. (2020), whose `noise_sd` is 10 or 25.

    The reward is our assumption: `reward_radius` defaults to half the noise's sd.
    """
    noise = GaussianNoise(noise_sd, clipped=True)
    return Task(
        screen=Screen(0.0, 300.0, n_pixels=301),
        hazard=ConstantHazard(0.125, min_gap=3),
        noise=noise,
        jump=UniformJump(),
        reward=Reward(noise.sd / 2 if reward_radius is None else reward_radius),
    )


def foucault2024(reward_radius: float | None = None) -> Task:
    """The position task of Foucault and Meyniel (2024), whose estimates come in steps of 1/640.

    The reward is our assumption: `reward_radius` defaults to half the noise's sd.
    """
    noise = GaussianNoise(sd=1 / 30)
    return Task(
        screen=Screen(0.0, 1.0, n_pixels=641),
        hazard=ConstantHazard(0.1, min_gap=3),
        noise=noise,
        jump=UniformJump(0.1, 0.9),
        reward=Reward(noise.sd / 2 if reward_radius is None else reward_radius),
    )


def cannon(concentration: float = 16.0) -> Task:
    """The cannon task of Bruckner and colleagues, in degrees, whose noise has a `concentration` of 8 or 16.

    A click within 1 / sqrt(concentration) radians earns 1, and any other nothing.
    """
    noise = VonMisesNoise(concentration)
    return Task(
        screen=Screen(0.0, 360.0, n_pixels=360, circular=True),
        hazard=ConstantHazard(0.125, min_gap=4),
        noise=noise,
        jump=UniformJump(),
        reward=Reward(math.degrees(concentration**-0.5), partial=0.0),
    )


def bird(step_sd: float = 2.0, noise_sd: float = 4.0) -> Task:
    """The drifting state of Piray and Daw, whose `step_sd` is 2 or 7 and whose `noise_sd` is 4 or 8.

    The edges and the reward are our assumptions.
    """
    noise = GaussianNoise(noise_sd)
    return Task(Screen(0.0, 100.0, 101), ConstantHazard(1.0), noise, GaussianJump(step_sd), Reward(noise.sd / 2))


def bernoulli(hazard: float = 0.005) -> Task:
    """Coin flips whose bias changes at the rate `hazard`, as in Gallistel et al. (2014) and Khaw et al. (2017).

    The pixels, the jump and the reward are our assumptions.
    """
    return Task(Screen(0.0, 1.0, 201), ConstantHazard(hazard), BernoulliNoise(), UniformJump(), Reward(0.05))


# Each name gives a task, or one for each of its conditions.
PRESETS: dict[str, Callable[[], Task | dict[str, Task]]] = {
    "snowball": lambda: {condition: snowball(condition) for condition in ("HI", "HD")},
    "helicopter": helicopter,
    "bruckner2020": lambda: {str(sd): helicopter(float(sd)) for sd in (10, 25)},
    "foucault2024": foucault2024,
    "cannon": cannon,
    "bird": bird,
    "bernoulli": bernoulli,
    "memory": lambda: {condition: snowball(condition) for condition in MEMORY_CONDITIONS},
}


def named(task: BaseTask | Mapping[str, Any] | str) -> Any:
    """One task, from what a spec can hold: its dict, a preset's name, "name:condition" or a snowball condition."""
    if isinstance(task, BaseTask):
        return task
    if isinstance(task, Mapping):
        return from_dict(dict(task))
    name, _, condition = str(task).partition(":")
    if (
        one_of("task (give a cpenv.Task, its dict or a name)", name, [*SNOWBALL_CONDITIONS, *PRESETS])
        in SNOWBALL_CONDITIONS
    ):
        return snowball(str(task))
    found = PRESETS[name]()
    if isinstance(found, dict):
        if not condition:
            raise ValueError(f"{name} has several conditions: choose {' or '.join(f'{name}:{own}' for own in found)}")
        return found[one_of(f"condition of {name}", condition, found)]
    return found
