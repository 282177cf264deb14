"""The choices that hold for every model of a fit."""

from dataclasses import asdict, dataclass
from typing import Any

from agents.engine.likelihood import ESTIMATORS, MAX_COPIES
from cpenv.utils.limits import one_of, real, whole
from evaluation.measures.behaviour import MEASURES
from evaluation.measures.pairs import Thresholds

INTERVALS = ("ridge", "profile")
_ADDED = ("folds", "intervals", "max_copies", "response_step")


@dataclass(frozen=True)
class Settings:
    method: str = "likelihood"
    lapse: float | str = 0.0
    estimator: str = "sequential"
    n_copies: int = 500
    measures: tuple[str, ...] | None = None
    thresholds: Thresholds = Thresholds()  # noqa: RUF009  # frozen
    seed: int = 0
    folds: int | None = None
    intervals: str = "ridge"
    max_copies: int | None = None
    response_step: float | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, ["likelihood", "nmse"])
        one_of("estimator", self.estimator, ESTIMATORS)
        whole("n_copies", self.n_copies, 1, MAX_COPIES)
        whole("seed", self.seed, 0)
        if self.folds is not None:
            whole("folds", self.folds, 2, 1000)
            one_of("method for folds", self.method, ["likelihood"])
        one_of("intervals", self.intervals, INTERVALS)
        if self.intervals == "profile":
            one_of("method for profiles", self.method, ["likelihood"])
        if self.max_copies is not None:
            whole("max_copies", self.max_copies, self.n_copies, MAX_COPIES)
        if self.response_step is not None and real("response_step", self.response_step) <= 0:
            raise ValueError(f"response_step must be above 0, not {self.response_step}")
        if self.lapse != "fit":
            real("lapse (or 'fit')", self.lapse, 0, 1)
        for measure in self.measures or ():
            one_of("measure", measure, MEASURES)
        if self.method == "nmse" and self.lapse != 0:
            raise ValueError("a lapse rate belongs to the likelihood: leave it out with the method nmse")
        if self.method == "likelihood" and self.measures is not None:
            raise ValueError("measures belong to the method nmse: choose that method, or leave them out")

    def record(self) -> dict[str, Any]:
        """For run.json. What the first release lacked is left out unless it is set, so that its folders are known."""
        record, defaults = asdict(self), asdict(Settings())
        return {name: value for name, value in record.items() if name not in _ADDED or value != defaults[name]}
