"""The published tasks. Their numbers appear here and nowhere else."""

from cpenv.tasks.hazards import ConstantHazard, Hazard, SigmoidHazard
from cpenv.tasks.jumps import BimodalJump, UniformJump
from cpenv.tasks.noise import GaussianNoise, TriangularNoise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.task import Task
from cpenv.utils.limits import one_of


def snowball(condition: str, reward_radius: float = 5.0) -> Task:
    """The task of Prat-Carrabin et al. (2021).

    Args:
        condition: "HI", where changes are memoryless, or "HD", where they are nearly periodic.
        reward_radius: A click this near the state earns 1, and one twice as far 0.25.

    >>> snowball("HI").hazard
    ConstantHazard(rate=0.1, min_gap=1)
    """
    hazards: dict[str, Hazard] = {"HI": ConstantHazard(0.1), "HD": SigmoidHazard(slope=1.0, offset=10.0)}
    return Task(
        screen=Screen(0.0, 300.0, n_pixels=1089),
        hazard=hazards[one_of("condition", condition, hazards)],
        noise=TriangularNoise(half_width=20.0),
        jump=BimodalJump(distance=25.0, half_width=20.0),
        reward=Reward(reward_radius),
    )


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


def named(task: Task | str) -> Task:
    """Resolve the names under which the registry stores its tasks, since specs must be plain JSON."""
    if isinstance(task, Task):
        return task
    name = one_of("task (give a cpenv.Task or a name)", task, ["HI", "HD", "helicopter"])
    return helicopter() if name == "helicopter" else snowball(name)
