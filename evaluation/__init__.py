"""Trial tables, measures, analyses and fits, for agents and people alike."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluation.analyses.conditions import learning_rate_contrasts, run_length_tests
    from evaluation.analyses.descriptions import correction_histogram, flag_subjects, sliding_learning_rate
    from evaluation.analyses.posterior import posterior_correlations
    from evaluation.analyses.rates import learning_rates
    from evaluation.analyses.regression import quadratic_regression
    from evaluation.analyses.updates import update_regression
    from evaluation.benchmark.simulation import replay, simulate
    from evaluation.fitting.differences import paired_differences
    from evaluation.fitting.fit_and_recover import fit, recover
    from evaluation.fitting.fixed_model import log_likelihood
    from evaluation.fitting.ranking import rank
    from evaluation.fitting.trialwise import trialwise
    from evaluation.measures.adaptation import adaptation
    from evaluation.measures.behaviour import curves, nmse
    from evaluation.measures.comparison import compare
    from evaluation.measures.performance import scores
    from evaluation.population.fit_population import fit_population
    from evaluation.reading.trials import read_trials
    from evaluation.resemblance.of_trials import likeness
    from evaluation.resemblance.signatures import signature

__all__ = [
    "adaptation",
    "compare",
    "correction_histogram",
    "curves",
    "fit",
    "fit_population",
    "flag_subjects",
    "learning_rate_contrasts",
    "learning_rates",
    "likeness",
    "log_likelihood",
    "nmse",
    "paired_differences",
    "posterior_correlations",
    "quadratic_regression",
    "rank",
    "read_trials",
    "recover",
    "replay",
    "run_length_tests",
    "scores",
    "signature",
    "simulate",
    "sliding_learning_rate",
    "trialwise",
    "update_regression",
]

# Names load on first use, so that `cpenv --help` does not wait for pandas and numba.
_MODULE_OF = {
    "adaptation": "evaluation.measures.adaptation",
    "compare": "evaluation.measures.comparison",
    "correction_histogram": "evaluation.analyses.descriptions",
    "curves": "evaluation.measures.behaviour",
    "fit": "evaluation.fitting.fit_and_recover",
    "fit_population": "evaluation.population.fit_population",
    "flag_subjects": "evaluation.analyses.descriptions",
    "learning_rate_contrasts": "evaluation.analyses.conditions",
    "learning_rates": "evaluation.analyses.rates",
    "likeness": "evaluation.resemblance.of_trials",
    "log_likelihood": "evaluation.fitting.fixed_model",
    "nmse": "evaluation.measures.behaviour",
    "paired_differences": "evaluation.fitting.differences",
    "posterior_correlations": "evaluation.analyses.posterior",
    "quadratic_regression": "evaluation.analyses.regression",
    "rank": "evaluation.fitting.ranking",
    "read_trials": "evaluation.reading.trials",
    "recover": "evaluation.fitting.fit_and_recover",
    "replay": "evaluation.benchmark.simulation",
    "run_length_tests": "evaluation.analyses.conditions",
    "scores": "evaluation.measures.performance",
    "signature": "evaluation.resemblance.signatures",
    "simulate": "evaluation.benchmark.simulation",
    "sliding_learning_rate": "evaluation.analyses.descriptions",
    "trialwise": "evaluation.fitting.trialwise",
    "update_regression": "evaluation.analyses.updates",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'evaluation' has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
