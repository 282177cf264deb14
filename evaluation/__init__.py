"""Trial tables, measures, analyses and fits, for agents and people alike."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evaluation.analyses.conditions import learning_rate_contrasts, run_length_tests
    from evaluation.analyses.descriptions import correction_histogram, flag_subjects, sliding_learning_rate
    from evaluation.analyses.posterior import posterior_correlations
    from evaluation.analyses.regression import quadratic_regression
    from evaluation.analyses.updates import update_regression
    from evaluation.benchmark.simulation import replay, simulate
    from evaluation.fitting.by_trial import trialwise
    from evaluation.fitting.fits import fit
    from evaluation.measures.adaptation import adaptation
    from evaluation.measures.behaviour import curves, nmse
    from evaluation.measures.comparison import compare
    from evaluation.measures.performance import scores
    from evaluation.reading.trials import read_trials

__all__ = [
    "adaptation",
    "compare",
    "correction_histogram",
    "curves",
    "fit",
    "flag_subjects",
    "learning_rate_contrasts",
    "nmse",
    "posterior_correlations",
    "quadratic_regression",
    "read_trials",
    "replay",
    "run_length_tests",
    "scores",
    "simulate",
    "sliding_learning_rate",
    "trialwise",
    "update_regression",
]

# Names load on first use, so that `cpenv --help` does not wait for pandas and numba.
_MODULES = (
    "benchmark.simulation",
    "measures.performance",
    "measures.behaviour",
    "measures.comparison",
    "measures.adaptation",
    "reading.trials",
    "fitting.fits",
    "fitting.by_trial",
    "analyses.updates",
    "analyses.descriptions",
    "analyses.posterior",
    "analyses.conditions",
    "analyses.regression",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'evaluation' has no attribute {name!r}")
    modules = (import_module(f"evaluation.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def __dir__() -> list[str]:
    return __all__
