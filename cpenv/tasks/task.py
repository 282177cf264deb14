"""A change-point task: five frozen parts, from which everything else is derived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from cpenv.tasks.hazards import Hazard
from cpenv.tasks.jumps import Jump, JumpTable, tabulate
from cpenv.tasks.noise import Noise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.tasks.signal import Signal, Signals
from cpenv.utils import files
from cpenv.utils.limits import MAX_TRIALS, one_of, whole

FORMAT_VERSION = 1

_KINDS: dict[str, tuple[type, ...]] = {
    "screen": (Screen,),
    "hazard": get_args(Hazard),
    "noise": get_args(Noise),
    "jump": get_args(Jump),
    "reward": (Reward,),
}


@dataclass(frozen=True)
class Task:
    """A hidden state that changes now and then, and is seen through noise.

    The first state is uniform over the pixels where the state may lie. On each trial the stimulus
    is shown, the click is scored, and then the state may change.

    Args:
        screen: Where the state and the clicks lie.
        hazard: The probability of a change, by the trials since the last.
        noise: How stimuli scatter around the state.
        jump: Where the state goes at a change.
        reward: What a click earns.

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

    def __post_init__(self) -> None:
        for name, kinds in _KINDS.items():
            if not isinstance(getattr(self, name), kinds):
                valid = " or ".join(kind.__name__ for kind in kinds)
                raise TypeError(f"a task's {name} must be a {valid}, not {getattr(self, name)!r}")
            object.__setattr__(self, name, _with_plain_numbers(getattr(self, name)))
        # Tabulating refuses parts that do not fit together, now rather than at first use.
        _ = self.hazard_table, self.jump_table

    def sample(self, n_trials: int = 1000, seed: int | np.random.Generator | None = None) -> Signal:
        """Draw a signal: the one that the environment shows after `reset(seed=seed)`."""
        whole("n_trials", n_trials, 1, MAX_TRIALS)
        return Signal(*(rows[0] for rows in self.draw([np.random.default_rng(seed)], n_trials)))

    def draw(self, generators: Sequence[np.random.Generator], n_trials: int) -> Signals:
        """A signal from each generator. `sample` and both environments come here, so they agree for a seed."""
        from cpenv.tasks import sampler  # imports numba, which `import cpenv` must not

        uniform = sampler.uniforms(generators, n_trials)
        state, run_length = sampler.walk(uniform, self.hazard_table, self.jump_table, self.screen.positions)
        stimulus = self.noise.quantile(uniform[:, :, 1])
        stimulus += state
        return Signals(np.clip(stimulus, *self.stimulus_range, out=stimulus).astype(np.float32), state, run_length)

    def score(self, click: ArrayLike, state: ArrayLike) -> np.ndarray:
        """The reward of each click, after clipping it to the screen."""
        on_screen = np.clip(np.asarray(click, dtype=float), self.screen.low, self.screen.high)
        distance = np.abs(on_screen - state)
        inner, outer = self.reward_bounds
        return np.maximum(distance <= inner, self.reward.partial * (distance <= outer))

    @cached_property
    def reward_bounds(self) -> tuple[float, float]:
        """The two radii, widened so that rounding a click to float32 cannot push it over a bound."""
        rounding = float(np.finfo(np.float32).eps) * max(abs(self.screen.low), abs(self.screen.high))
        return self.reward.radius + rounding, 2 * self.reward.radius + rounding

    @property
    def stimulus_range(self) -> tuple[float, float]:
        return self.noise.stimulus_range(self.screen)

    @cached_property
    def hazard_table(self) -> np.ndarray:
        return self.hazard.table()

    @cached_property
    def jump_table(self) -> JumpTable:
        return tabulate(self.jump, self.screen)

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for field in fields(self):
            part = getattr(self, field.name)
            # tolist turns NumPy scalars and tuples into what JSON holds.
            values = {name: np.asarray(value).tolist() for name, value in asdict(part).items()}
            content[field.name] = {"kind": type(part).__name__, **values}
        return content

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Task:
        """Read what `to_dict` wrote, or `dataclasses.asdict`, which Gymnasium uses to save a spec."""
        if "format_version" in content or any("kind" in part for part in content.values() if isinstance(part, dict)):
            files.check_version(content, FORMAT_VERSION, "the task")
        for name in content.keys() - {"format_version"}:
            one_of("part of a task", name, _KINDS)
        return cls(**{name: _part_from_dict(name, content.get(name)) for name in _KINDS})

    def save(self, path: files.PathLike) -> None:
        files.write_json(path, self.to_dict())

    @classmethod
    def load(cls, path: files.PathLike) -> Task:
        content = files.read_json(path)
        try:
            return cls.from_dict(content)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None


def _with_plain_numbers(part: Any) -> Any:
    """NumPy's scalars would not survive JSON."""
    numpy = {name: value.item() for name, value in vars(part).items() if isinstance(value, np.generic)}
    return replace(part, **numpy) if numpy else part


def _part_from_dict(name: str, content: object) -> Any:
    if not isinstance(content, dict):
        raise ValueError(f"the task needs a {name}, as a JSON object")
    kinds = {kind.__name__: kind for kind in _KINDS[name]}
    alike = (key for key, kind in kinds.items() if {field.name for field in fields(kind)} == content.keys())
    kind = kinds[one_of(f"kind of {name}", content.get("kind") or next(alike, None), kinds)]
    try:
        return kind(**{key: value for key, value in content.items() if key != "kind"})
    except TypeError:
        expected = ", ".join(field.name for field in fields(kind))
        raise ValueError(f"{kind.__name__} takes {expected}, but the task gives {content}") from None
