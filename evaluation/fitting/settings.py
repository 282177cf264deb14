"""The choices that hold for every model of a fit."""

from dataclasses import dataclass

from agents.engine.likelihood import ESTIMATORS, MAX_COPIES
from cpenv.utils.limits import one_of, real, whole
from evaluation.measures.behaviour import MEASURES
from evaluation.measures.pairs import Thresholds


@dataclass(frozen=True)
class Settings:
    method: str = "likelihood"
    lapse: float | str = 0.0
    estimator: str = "sequential"
    n_copies: int = 500
    measures: tuple[str, ...] | None = None
    thresholds: Thresholds = Thresholds()  # noqa: RUF009  # frozen
    seed: int = 0

    def __post_init__(self) -> None:
        one_of("method", self.method, ["likelihood", "nmse"])
        one_of("estimator", self.estimator, ESTIMATORS)
        whole("n_copies", self.n_copies, 1, MAX_COPIES)
        whole("seed", self.seed, 0)
        if self.lapse != "fit":
            real("lapse (or 'fit')", self.lapse, 0, 1)
        for measure in self.measures or ():
            one_of("measure", measure, MEASURES)
        if self.method == "nmse" and self.lapse != 0:
            raise ValueError("a lapse rate belongs to the likelihood: leave it out with the method nmse")
        if self.method == "likelihood" and self.measures is not None:
            raise ValueError("measures belong to the method nmse: choose that method, or leave them out")
