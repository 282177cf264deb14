"""The kinds of claim, and the rule that judges each. The rule was fixed before any claim was run."""

import enum
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evaluation.measures.intervals import Bounds, interval
from evaluation.reproduction.statistics import Statistic
from evaluation.reproduction.study import Study

RULE = (
    "A direction is reproduced if our 95% interval lies wholly on the paper's side of zero, and has the same "
    "direction if only our estimate does. A value is reproduced if our interval comes within 25% of it, which "
    "allows for the paper's own sampling error, and has the same direction if our estimate is within a factor of 2. "
    "A bound is reproduced if our interval lies at or below it, and has the same direction if our estimate is "
    "under twice it. Anything else is not reproduced."
)


class Verdict(enum.StrEnum):
    REPRODUCED = "reproduced"
    SAME_DIRECTION = "same direction"
    NOT_REPRODUCED = "not reproduced"
    NEEDS_TRIALS = "needs the subjects' trials"


@dataclass(frozen=True)
class Claim(ABC):
    name: str
    statement: str

    @property
    @abstractmethod
    def paper(self) -> str:
        """What the paper finds, as the table shows it."""

    @abstractmethod
    def measure(self, study: Study) -> Bounds:
        """Our value of the claim's statistic, with its 95% interval."""

    @abstractmethod
    def judge(self, ours: Bounds) -> Verdict: ...


@dataclass(frozen=True)
class _Simulated(Claim):
    """A claim about models, which a statistic of our simulations tests."""

    statistic: Statistic

    def measure(self, study: Study) -> Bounds:
        return interval(self.statistic(study), study.design.n_signals)


@dataclass(frozen=True)
class Direction(_Simulated):
    """The statistic, a difference, is above zero."""

    @property
    def paper(self) -> str:
        return "> 0"

    def judge(self, ours: Bounds) -> Verdict:
        if ours.low > 0:
            return Verdict.REPRODUCED
        if ours.estimate > 0:
            return Verdict.SAME_DIRECTION
        return Verdict.NOT_REPRODUCED


@dataclass(frozen=True)
class CloseTo(_Simulated):
    """The statistic is about the `printed` number."""

    printed: float

    @property
    def paper(self) -> str:
        return f"{self.printed:g}"

    def judge(self, ours: Bounds) -> Verdict:
        if ours.low <= 1.25 * self.printed and ours.high >= 0.75 * self.printed:
            return Verdict.REPRODUCED
        if self.printed / 2 <= ours.estimate <= 2 * self.printed:
            return Verdict.SAME_DIRECTION
        return Verdict.NOT_REPRODUCED


@dataclass(frozen=True)
class AtMost(_Simulated):
    """The statistic is no more than the `bound`."""

    bound: float

    @property
    def paper(self) -> str:
        return f"<= {self.bound:g}"

    def judge(self, ours: Bounds) -> Verdict:
        if ours.high <= self.bound:
            return Verdict.REPRODUCED
        if ours.estimate < 2 * self.bound:
            return Verdict.SAME_DIRECTION
        return Verdict.NOT_REPRODUCED


@dataclass(frozen=True)
class OnPeople(Claim):
    """A claim that only the subjects' trials could test. The paper's result is `printed`."""

    printed: str

    @property
    def paper(self) -> str:
        return self.printed

    def measure(self, study: Study) -> Bounds:
        return Bounds(np.nan, np.nan, np.nan)

    def judge(self, ours: Bounds) -> Verdict:
        return Verdict.NEEDS_TRIALS


def judged(claims: Sequence[Claim], study: Study) -> pd.DataFrame:
    """A row for each claim, with the paper's result, ours and the verdict."""
    rows = []
    for claim in claims:
        ours = claim.measure(study)
        verdict = claim.judge(ours)
        rows.append((claim.name, claim.statement, claim.paper, ours.estimate, ours.low, ours.high, verdict.value))
    return pd.DataFrame(rows, columns=["claim", "statement", "paper", "ours", "ours_low", "ours_high", "verdict"])
