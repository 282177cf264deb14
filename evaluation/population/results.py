"""Fit each study, and put its tables together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from evaluation.population import caveats, tables
from evaluation.population.rounds import CannotFit, solve
from evaluation.population.study import Study
from evaluation.running.jobs import Runner
from evaluation.running.threads import limited_threads

TABLES = ("effects", "spread", "typical", "reliability", "subjects", "evidence")


@dataclass(frozen=True, eq=False, repr=False)
class PopulationFit:
    """What `evaluation.fit_population` returns, and describes."""

    model: str
    effects: pd.DataFrame
    spread: pd.DataFrame
    typical: pd.DataFrame
    reliability: pd.DataFrame
    subjects: pd.DataFrame
    evidence: pd.DataFrame
    left_out: pd.DataFrame
    converged: bool
    warnings: list[str]

    def __repr__(self) -> str:
        title = f"{self.model}, fitted to a population of {len(self.evidence):,} subjects"
        effects = self.effects[["scale", "term", "estimate", "estimate_low", "estimate_high"]]
        shown = effects.to_string(index=False, float_format="{:.3g}".format)
        return "\n".join([title, shown, *[f"Warning: {message}" for message in self.warnings]])


class FittedStudies(NamedTuple):
    fits: list[PopulationFit]
    failures: dict[str, str]  # a message for each model that is left out


@limited_threads()
def fit_studies(studies: list[Study], runner: Runner) -> FittedStudies:
    """A model that fails costs the others nothing."""
    fitted = FittedStudies(fits=[], failures={})
    for number, study in enumerate(studies):
        try:
            fitted.fits.append(_fit(study, runner, name=f"population-{number}"))
        except (CannotFit, np.linalg.LinAlgError) as error:
            fitted.failures[study.model] = f"{study.model} failed: {error}"
    if not fitted.fits:
        raise ValueError("; ".join(fitted.failures.values()))
    return fitted


def _fit(study: Study, runner: Runner, name: str) -> PopulationFit:
    solution = solve(study, runner, name)
    return PopulationFit(
        model=study.model,
        effects=tables.effects(study, solution),
        spread=tables.spread(study, solution),
        typical=tables.typical(study, solution),
        reliability=tables.reliability(study, solution),
        subjects=tables.subjects(study, solution),
        evidence=tables.evidence(study, solution),
        left_out=pd.DataFrame(list(study.sample.left_out.items()), columns=["subject", "reason"]),
        converged=solution.converged,
        warnings=[*study.sample.warnings, *caveats.doubts(study, solution)],
    )
