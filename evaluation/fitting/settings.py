"""The choices that hold for every model of a fit."""

import enum
from dataclasses import asdict, dataclass
from typing import Any

from agents.engine.likelihood import ESTIMATORS, MAX_COPIES
from cpenv.utils.limits import one_of, real, whole
from evaluation.measures.behaviour import MEASURES
from evaluation.measures.pairs import Thresholds

_MAX_FOLDS = 1000
_RECORDED_ONLY_IF_SET = ("folds", "intervals", "max_copies", "response_step")


class FitMethod(enum.StrEnum):
    LIKELIHOOD = "likelihood"
    NMSE = "nmse"


class IntervalMethod(enum.StrEnum):
    RIDGE = "ridge"
    PROFILE = "profile"


@dataclass(frozen=True)
class FitSettings:
    """As a user gave them, and checked. `evaluation.fit` describes each."""

    method: str = "likelihood"  # a `FitMethod`
    lapse: float | str = 0.0  # a rate, or "fit"
    estimator: str = "sequential"
    n_copies: int = 500
    measures: tuple[str, ...] | None = None
    thresholds: Thresholds = Thresholds()  # noqa: RUF009  # frozen
    seed: int = 0
    folds: int | None = None
    intervals: str = "ridge"  # an `IntervalMethod`
    max_copies: int | None = None
    response_step: float | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, FitMethod)
        one_of("estimator", self.estimator, ESTIMATORS)
        whole("n_copies", self.n_copies, 1, MAX_COPIES)
        whole("seed", self.seed, 0)
        if self.folds is not None:
            whole("folds", self.folds, 2, _MAX_FOLDS)
            one_of("method for folds", self.method, [FitMethod.LIKELIHOOD])
        one_of("intervals", self.intervals, IntervalMethod)
        if self.intervals == IntervalMethod.PROFILE:
            one_of("method for profiles", self.method, [FitMethod.LIKELIHOOD])
        if self.max_copies is not None:
            whole("max_copies", self.max_copies, self.n_copies, MAX_COPIES)
        if self.response_step is not None and real("response_step", self.response_step) <= 0:
            raise ValueError(f"response_step must be above 0, not {self.response_step}")
        if not self.fits_lapse:
            real("lapse (or 'fit')", self.lapse, 0, 1)
        for measure in self.measures or ():
            one_of("measure", measure, MEASURES)
        if not self.by_likelihood and self.lapse != 0:
            raise ValueError("a lapse rate belongs to the likelihood: leave it out with the method nmse")
        if self.by_likelihood and self.measures is not None:
            raise ValueError("measures belong to the method nmse: choose that method, or leave them out")

    @property
    def by_likelihood(self) -> bool:
        return self.method == FitMethod.LIKELIHOOD

    @property
    def fits_lapse(self) -> bool:
        return self.lapse == "fit"

    def record(self) -> dict[str, Any]:
        """For run.json. What the first release lacked is left out unless it is set, so that its folders are known."""
        record = asdict(self)
        defaults = asdict(FitSettings())
        for name in _RECORDED_ONLY_IF_SET:
            if record[name] == defaults[name]:
                del record[name]
        return record
