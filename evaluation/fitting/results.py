"""What a fit of one model gives."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from agents.engine.model import Model
from agents.specs.templates import Template
from evaluation.fitting.space import Values

Columns = dict[str, float | str]  # a part of one row of the table of fits


@dataclass(frozen=True, kw_only=True)
class Fit(ABC):
    """A job's store keeps it under the names of its fields."""

    spec: str  # the model with its fitted values
    parameters: Values  # fitted and fixed
    on_bound: list[str]  # those that ended on a bound of their search
    n_parameters: int  # fitted
    n_trials: int  # with a response
    note: str = ""
    intervals: dict[str, list[float]] = field(default_factory=dict)  # 95%, of real parameters
    response_step: float | None = None  # that the responses were rounded to

    @property
    @abstractmethod
    def cost(self) -> float:
        """What models are ranked by. Lower is better."""

    @abstractmethod
    def statistics(self) -> dict[str, float]:
        """Its columns in the table of fits."""

    def details(self) -> Columns:
        """Further columns, at the end of that table."""
        columns: Columns = {}
        for label, (low, high) in self.intervals.items():
            columns[f"{label}_low"] = low
            columns[f"{label}_high"] = high
        if self.response_step is not None:
            columns["response_step"] = self.response_step
        return columns


@dataclass(frozen=True, kw_only=True)
class LikelihoodFit(Fit):
    log_likelihood: float
    monte_carlo_error: float  # 0 if exact
    shortfall: float  # how far too low a stochastic model's may still be
    held_out: float | None  # the log-likelihood of blocks that were not fitted
    subject_log_likelihoods: dict[str, float]
    subject_trials: dict[str, int]
    settled: bool = True  # or else more copies would raise a stochastic model's likelihood
    n_copies: int | None = None  # in the last search for a stochastic model
    too_narrow: list[str] = field(default_factory=list)  # the intervals whose straight ridge failed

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

    def details(self) -> Columns:
        columns: Columns = {"log_likelihood_shortfall": self.shortfall}
        if self.held_out is not None:
            columns["held_out_log_likelihood"] = self.held_out
        columns |= super().details()
        columns["intervals_too_narrow"] = ", ".join(self.too_narrow)
        columns["settled"] = self.settled
        if self.n_copies is not None:
            columns["n_copies"] = self.n_copies
        return columns

    def bic_by_subject(self) -> dict[str, float]:
        """Under a pooled fit, each subject takes a share of the penalty, by their number of trials."""
        penalty_for_a_trial = self.n_parameters * math.log(self.n_trials) / self.n_trials
        return {
            name: penalty_for_a_trial * n_trials - 2 * self.subject_log_likelihoods[name]
            for name, n_trials in self.subject_trials.items()
        }


@dataclass(frozen=True, kw_only=True)
class CurveFit(Fit):
    errors: dict[str, float]  # the NMSE of each measure

    @property
    def cost(self) -> float:
        """The mean NMSE."""
        return sum(self.errors.values()) / len(self.errors)

    def statistics(self) -> dict[str, float]:
        errors = {f"nmse_{measure}": error for measure, error in self.errors.items()}
        return {"nmse": self.cost, **errors, "log_likelihood": math.nan, "bic": math.nan, "aic": math.nan}


def fitted_parameters(template: Template, model: Model) -> Values:
    """Every parameter by label. One that was not fitted, since it has no effect, is NaN."""
    return template.parameters(model) | dict.fromkeys(template.idle(model), math.nan)
