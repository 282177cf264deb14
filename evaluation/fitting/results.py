"""What a fit of one model gives."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Fit(ABC):
    spec: str  # the model with its fitted values
    parameters: dict[str, Any]  # fitted and fixed, by label
    on_bound: list[str]  # those that ended on a bound of their search
    n_parameters: int  # fitted
    n_trials: int  # with a response
    note: str = ""
    intervals: dict[str, list[float]] = field(default_factory=dict)  # 95%, of real parameters

    @property
    @abstractmethod
    def cost(self) -> float:
        """What models are ranked by. Lower is better."""

    @abstractmethod
    def statistics(self) -> dict[str, float]:
        """Its columns in the table of fits."""

    def details(self) -> dict[str, float]:
        """Further columns, at the end of that table."""
        return {
            f"{name}_{end}": bound
            for name, own in self.intervals.items()
            for end, bound in zip(("low", "high"), own, strict=True)
        }

    @abstractmethod
    def subject_costs(self, subject: str | None) -> dict[str, float]:
        """`cost` for each subject. `subject` is the one who was fitted, or None for a pooled fit."""


@dataclass(frozen=True, kw_only=True)
class LikelihoodFit(Fit):
    log_likelihood: float
    monte_carlo_error: float  # 0 if exact
    shortfall: float  # how far too low a stochastic model's may still be
    held_out: float | None  # the log-likelihood of blocks that were not fitted
    subject_log_likelihoods: dict[str, float]
    subject_trials: dict[str, int]

    @property
    def cost(self) -> float:
        """The BIC."""
        return self.n_parameters * math.log(self.n_trials) - 2 * self.log_likelihood

    def statistics(self) -> dict[str, float]:
        return {
            "log_likelihood": self.log_likelihood,
            "log_likelihood_error": math.hypot(self.monte_carlo_error, self.shortfall),
            "bic": self.cost,
            "aic": 2 * self.n_parameters - 2 * self.log_likelihood,
        }

    def details(self) -> dict[str, float]:
        held_out = {} if self.held_out is None else {"held_out_log_likelihood": self.held_out}
        return {"log_likelihood_shortfall": self.shortfall} | held_out | super().details()

    def subject_costs(self, subject: str | None) -> dict[str, float]:
        """Under a pooled fit, each subject takes a share of the penalty, by their number of trials."""
        penalty = self.n_parameters * math.log(self.n_trials) / self.n_trials
        return {name: penalty * n - 2 * self.subject_log_likelihoods[name] for name, n in self.subject_trials.items()}


@dataclass(frozen=True, kw_only=True)
class CurveFit(Fit):
    errors: dict[str, float]  # the NMSE of each measure

    @property
    def cost(self) -> float:
        return sum(self.errors.values()) / len(self.errors)

    def statistics(self) -> dict[str, float]:
        errors = {f"nmse_{measure}": error for measure, error in self.errors.items()}
        return {"nmse": self.cost, **errors, **dict.fromkeys(("log_likelihood", "bic", "aic"), math.nan)}

    def subject_costs(self, subject: str | None) -> dict[str, float]:
        return {} if subject is None else {subject: self.cost}
