"""The choices that hold for every model of a fit."""

from dataclasses import asdict, dataclass
from typing import Any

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
    folds: int | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, ["likelihood", "nmse"])
        one_of("estimator", self.estimator, ESTIMATORS)
        whole("n_copies", self.n_copies, 1, MAX_COPIES)
        whole("seed", self.seed, 0)
        if self.folds is not None:
            whole("folds", self.folds, 2, 1000)
            one_of("method for folds", self.method, ["likelihood"])
        if self.lapse != "fit":
            real("lapse (or 'fit')", self.lapse, 0, 1)
        for measure in self.measures or ():
            one_of("measure", measure, MEASURES)
        if self.method == "nmse" and self.lapse != 0:
            raise ValueError("a lapse rate belongs to the likelihood: leave it out with the method nmse")
        if self.method == "likelihood" and self.measures is not None:
            raise ValueError("measures belong to the method nmse: choose that method, or leave them out")

    def record(self) -> dict[str, Any]:
        """For run.json. Without folds it is what every release wrote, so that their folders are still known."""
        return {name: value for name, value in asdict(self).items() if name != "folds" or value}
