"""IncorrectQ: exact inference under a wrong belief about the hazard."""

import functools
import math
from dataclasses import dataclass, replace

from agents.inference.base import Filter, Inference
from agents.inference.optimal import OptimalInference
from agents.parameters import Real, parameter
from cpenv import ConstantHazard, SigmoidHazard, Task
from cpenv.tasks import hazards


@dataclass(frozen=True)
class IncorrectQ(Inference):
    """Believes q(tau) = sigmoid(`slope` * tau - b), with b set by the `mean_interval` between changes.

    A slope of 0 with an interval of 10 is the truth in HI, and 1 with 10.68 is the truth in HD.

    Args:
        slope: How much the believed log-odds of a change rise with each trial, from 0 to 100. By default 0.5.
        mean_interval: The believed mean number of trials between changes, from 1 to 10,000. By default 10.
    """

    slope: float = parameter(0.5, Real(0, 100, search=(0, 3), scale="linear"))
    mean_interval: float = parameter(10.0, Real(1, 10_000, search=(1.2, 100)))

    def believed(self, task: Task) -> Task:
        """Say what the model takes a task to be.

        Args:
            task: The true task.

        Returns:
            That task, with the believed hazard in place of the true one.
        """
        return replace(task, hazard=_hazard(self.slope, self.mean_interval))

    def in_detail(self, task: Task, n_trials: int) -> tuple[Inference, Task]:
        return OptimalInference().in_detail(self.believed(task), n_trials)

    def start(self, task: Task, n_copies: int) -> Filter:
        return OptimalInference().start(self.believed(task), n_copies)


@functools.lru_cache(maxsize=64)
def _hazard(slope: float, mean_interval: float) -> hazards.Hazard:
    from scipy.optimize import brentq  # slow to import, and no other model needs it

    if slope < 1e-12 or mean_interval == 1:
        return ConstantHazard(1 / mean_interval)

    def excess(offset: float) -> float:
        return hazards.mean_interval(SigmoidHazard(slope, offset)) - mean_interval

    # At `flat` the hazard starts at 1 / mean_interval and rises, so the intervals are too short.
    flat = math.log(mean_interval - 1)
    too_low = flat - 1e-3
    too_high = max(flat, 0) + slope * (mean_interval + 1) + 1
    return SigmoidHazard(slope, offset=brentq(excess, too_low, too_high))
