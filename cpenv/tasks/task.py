"""A change-point task: frozen parts, from which everything else is derived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np

from cpenv.tasks.base import BaseTask
from cpenv.tasks.hazards import Hazard
from cpenv.tasks.jumps import Jump, JumpTable, tabulate
from cpenv.tasks.noise import Noise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.signal import Signals
from cpenv.utils import files
from cpenv.utils.limits import one_of, real

FORMAT_VERSION = 2
# What version 2 added. A task that uses none of it is still written as version 1, which every release reads.
_NEWER_KINDS, _NEWER_OPTIONS = ("VonMisesNoise", "BernoulliNoise", "GaussianJump"), ("circular",)

_KINDS: dict[str, tuple[type, ...]] = {
    "screen": (Screen,),
    "hazard": get_args(Hazard),
    "noise": get_args(Noise),
    "jump": get_args(Jump),
    "reward": (Reward,),
}


@dataclass(frozen=True)
class Task(BaseTask):
    """A hidden state that changes now and then, and is seen through noise.

    The first state is uniform over the pixels where the state may lie. On each trial the stimulus
    is shown, the click is scored, and then the state may change.

    Args:
        screen: Where the state and the clicks lie.
        hazard: The probability of a change, by the trials since the last.
        noise: How stimuli scatter around the state.
        jump: Where the state goes at a change.
        reward: What a click earns.
        oddball: The probability that a stimulus is uniform over the screen, and says nothing of the state.

    >>> import cpenv
    >>> screen, noise = cpenv.Screen(0, 100, 101), cpenv.GaussianNoise(5)
    >>> task = Task(screen, cpenv.ConstantHazard(0.1), noise, cpenv.UniformJump(), cpenv.Reward(2))
    >>> len(task.sample(n_trials=50, seed=0))
    50
    >>> task.score(click=[41, 43, 50], state=40).tolist()
    [1.0, 0.25, 0.0]
    """

    screen: Screen
    hazard: Hazard
    noise: Noise
    jump: Jump
    reward: Reward
    oddball: float = 0.0

    def __post_init__(self) -> None:
        for name, kinds in _KINDS.items():
            if not isinstance(getattr(self, name), kinds):
                valid = " or ".join(kind.__name__ for kind in kinds)
                raise TypeError(f"a task's {name} must be a {valid}, not {getattr(self, name)!r}")
            object.__setattr__(self, name, _with_plain_numbers(getattr(self, name)))
        object.__setattr__(self, "oddball", real("oddball", self.oddball, 0, 0.999))
        self.noise.check(self.screen)
        if self.oddball and self.noise.binary:
            raise ValueError("an oddball is uniform over the screen, but Bernoulli stimuli are 0 or 1")
        if self.screen.circular and self.noise_sd > 10 * self.screen.width:
            raise ValueError(f"the noise may be at most 10 times as wide as the circle, not {self.noise}")
        # Tabulating refuses parts that do not fit together, now rather than at first use.
        _ = self.hazard_table, self.jump_table

    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        from cpenv.tasks import sampler  # imports numba, which `import cpenv` must not

        uniform = sampler.uniforms(generators, n_trials)
        state, run_length = sampler.walk(uniform, self.hazard_table, self.jump_table, self.screen.positions)
        return Signals(self.show(state, uniform[:, :, 1]).astype(np.float32), state, run_length)

    def show(self, state: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """A stimulus for each state, from a uniform number for each."""
        if not self.oddball:
            return self.noise.draw(uniform, state, self.screen)
        # On either side of the threshold, the rescaled number is uniform again.
        usual = self.noise.draw(np.maximum(uniform - self.oddball, 0) / (1 - self.oddball), state, self.screen)
        return np.where(uniform < self.oddball, self.screen.low + uniform / self.oddball * self.screen.width, usual)

    @property
    def stimulus_range(self) -> tuple[float, float]:
        return self.noise.stimulus_range(self.screen)

    @property
    def noise_sd(self) -> float:
        """In task units, and without oddballs."""
        return self.noise.sd_on(self.screen)

    @property
    def state_range(self) -> tuple[float, float]:
        return self.jump.state_range(self.screen)

    @property
    def prior(self) -> np.ndarray:
        """The probability of each pixel on a first trial."""
        allowed = np.zeros(self.screen.n_pixels)
        allowed[self.jump_table.first : self.jump_table.last + 1] = 1
        return allowed / allowed.sum()

    @property
    def drifts(self) -> bool:
        """Whether the state moves on every trial."""
        return bool(self.hazard_table[0] == 1)

    @cached_property
    def hazard_table(self) -> np.ndarray:
        return self.hazard.table()

    @cached_property
    def jump_table(self) -> JumpTable:
        return tabulate(self.jump, self.screen)

    def to_dict(self) -> dict[str, Any]:
        parts = {name: _part_to_dict(getattr(self, name)) for name in _KINDS}
        newer = any(part["kind"] in _NEWER_KINDS or part.keys() & _NEWER_OPTIONS for part in parts.values())
        oddball = {"oddball": self.oddball} if self.oddball else {}
        return {"format_version": 2 if newer or oddball else 1, **parts, **oddball}

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Task:
        """Read what `to_dict` wrote, or `dataclasses.asdict`, which Gymnasium uses to save a spec."""
        if "tasks" in content:
            raise ValueError("this is a mix of tasks: read it with cpenv.TaskMix")
        bare = "format_version" not in content and not any(
            "kind" in own for own in content.values() if isinstance(own, dict)
        )
        if not bare:
            files.check_version(content, FORMAT_VERSION, "the task")
        for name in content.keys() - {"format_version", "oddball"}:
            one_of("part of a task", name, [*_KINDS, "oddball"])
        parts = {name: _part_from_dict(name, content.get(name), bare) for name in _KINDS}
        return cls(**parts, oddball=content.get("oddball", 0.0))


def _with_plain_numbers(part: Any) -> Any:
    """NumPy's scalars would not survive JSON."""
    numpy = {name: value.item() for name, value in vars(part).items() if isinstance(value, np.generic)}
    return replace(part, **numpy) if numpy else part


def _part_to_dict(part: Any) -> dict[str, Any]:
    values = {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(part).items()}
    return {"kind": type(part).__name__} | {
        name: value for name, value in values.items() if value or name not in _NEWER_OPTIONS
    }


def _part_from_dict(name: str, content: object, bare: bool) -> Any:
    """A `bare` part does not name its kind, which is then the one with just those fields."""
    if not isinstance(content, dict):
        raise ValueError(f"the task needs a {name}, as a JSON object")
    kinds = {kind.__name__: kind for kind in _KINDS[name]}
    alike = (
        key for key, kind in kinds.items() if ({own.name for own in fields(kind)} ^ content.keys()) <= {*_NEWER_OPTIONS}
    )
    kind = kinds[one_of(f"kind of {name}", next(alike, None) if bare else content.get("kind"), kinds)]
    try:
        return kind(**{key: value for key, value in content.items() if key != "kind"})
    except TypeError:
        expected = ", ".join(field.name for field in fields(kind))
        raise ValueError(f"{kind.__name__} takes {expected}, but the task gives {content}") from None
