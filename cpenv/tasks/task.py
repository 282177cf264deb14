"""A change-point task: frozen parts, from which everything else is derived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cpenv.tasks import parts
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

    Raises:
        TypeError: If a part is of the wrong class.
        ValueError: If the parts do not go together, as von Mises noise and a line do not.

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
        for name in parts.CLASSES:
            object.__setattr__(self, name, parts.checked(name, getattr(self, name)))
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
        for_noise = uniform[:, :, 1]
        stimulus = self.show(state, for_noise)
        return Signals(stimulus.astype(np.float32), state, run_length)

    def show(self, state: np.ndarray, uniform: np.ndarray) -> np.ndarray:
        """Draw a stimulus for each state, through the noise or as an oddball.

        Args:
            state: An array of hidden positions, in task units.
            uniform: A random number from 0 to 1 for each.

        Returns:
            The stimuli, in task units.
        """
        if not self.oddball:
            return self.noise.draw(uniform, state, self.screen)
        # On either side of the threshold, the rescaled number is uniform again.
        uniform_if_usual = np.maximum(uniform - self.oddball, 0) / (1 - self.oddball)
        uniform_if_odd = uniform / self.oddball
        usual = self.noise.draw(uniform_if_usual, state, self.screen)
        odd = self.screen.low + uniform_if_odd * self.screen.width
        return np.where(uniform < self.oddball, odd, usual)

    @property
    def stimulus_range(self) -> tuple[float, float]:
        """The lowest and the highest stimulus, in task units. They may lie beyond the screen."""
        return self.noise.stimulus_range(self.screen)

    @property
    def noise_sd(self) -> float:
        """The standard deviation of the noise, in task units and without oddballs, as its `sd_on` gives it."""
        return self.noise.sd_on(self.screen)

    @property
    def state_range(self) -> tuple[float, float]:
        """The lowest and the highest state, in task units."""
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
        """The probability of a change after each run-length from 0. The last entry holds for all longer ones."""
        return self.hazard.table()

    @cached_property
    def jump_table(self) -> JumpTable:
        """The jump's weights between the screen's pixels, from which signals are drawn and filters predict."""
        return tabulate(self.jump, self.screen)

    def to_dict(self) -> dict[str, Any]:
        """Describe the task in values that JSON can hold.

        Returns:
            A dict of the `format_version`, a dict for each part with its `kind` and its fields, and the `oddball`
            unless it is 0. The version is the oldest that can hold this task.
        """
        described = {name: parts.to_dict(getattr(self, name)) for name in parts.CLASSES}
        needs_version_2 = self.oddball > 0 or any(parts.needs_version_2(getattr(self, name)) for name in parts.CLASSES)
        content: dict[str, Any] = {"format_version": 2 if needs_version_2 else 1, **described}
        if self.oddball:
            content["oddball"] = self.oddball
        return content

    @classmethod
    def from_dict(cls, content: dict[str, Any]) -> Task:
        """Build a task from its description.

        Args:
            content: What `to_dict` gave, or `dataclasses.asdict`, which Gymnasium uses to save a spec.

        Returns:
            The task.

        Raises:
            ValueError: If it describes no valid task, describes a mix, or is of a newer format.
        """
        if "tasks" in content:
            raise ValueError("this is a mix of tasks: read it with cpenv.TaskMix")
        names_a_kind = any(isinstance(part, dict) and "kind" in part for part in content.values())
        is_bare = "format_version" not in content and not names_a_kind  # as `asdict` leaves it
        if not is_bare:
            files.check_version(content, FORMAT_VERSION, "the task")
        for name in content.keys() - {"format_version", "oddball"}:
            one_of("part of a task", name, [*parts.CLASSES, "oddball"])
        built = {name: parts.from_dict(name, content.get(name), is_bare) for name in parts.CLASSES}
        return cls(**built, oddball=content.get("oddball", 0.0))
