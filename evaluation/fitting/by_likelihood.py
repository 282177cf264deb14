"""Fit one model by maximum likelihood."""

import math
from typing import Any

import numpy as np

from agents.engine.likelihood import MISSED, Responses, log_likelihoods
from agents.parameters import Real
from agents.specs.templates import Template
from cpenv import Task
from evaluation.fitting.results import LikelihoodFit
from evaluation.fitting.search import Axis, Minimum, minimise
from evaluation.fitting.settings import Settings
from evaluation.tables.table import Group

_LAPSE = Real(0, 1, search=(1e-4, 0.9), scale="logit")
_ROUGH_SHARE = 5  # the first stage of the search runs a fifth of the copies
_N_FRESH_RUNS = 4


def fit_likelihood(template: Template, groups: list[Group], settings: Settings) -> LikelihoodFit:
    groups = [part for group in groups for _, part in group.parts()]
    task = groups[0].task
    free = template.free() | ({"lapse": _LAPSE} if settings.lapse == "fit" else {})
    stochastic = template.model(task).inference.stochastic
    data = [
        Responses(group.stimulus, np.nan_to_num(group.pixel, nan=MISSED), group.first, group.ignored)
        for group in groups
    ]

    def terms(values: dict[str, Any], run: int, n_copies: int) -> list[np.ndarray]:
        model, lapse = template.model(task, values), values.get("lapse", settings.lapse)
        rng = np.random.default_rng([settings.seed, run])
        return [
            log_likelihoods(model, group.task, responses, rng, lapse, settings.estimator, n_copies)
            for group, responses in zip(groups, data, strict=True)
        ]

    def cost(values: dict[str, Any], n_copies: int = settings.n_copies) -> float:
        return -sum(float(part.sum()) for part in terms(values, 0, n_copies))

    few = min(settings.n_copies, max(settings.n_copies // _ROUGH_SHARE, 50))
    axes = [Axis(name, domain, task) for name, domain in free.items()]
    best = minimise(axes, cost, (lambda values: cost(values, few)) if stochastic else None)
    # The search picked its luckiest estimate, so the one reported comes from fresh random numbers.
    runs = [terms(best.values, run + 1, settings.n_copies) for run in range(_N_FRESH_RUNS if stochastic else 1)]
    model, fixed = template.model(task, best.values), {} if settings.lapse in (0, "fit") else {"lapse": settings.lapse}
    return _summary(str(model), template.parameters(model) | best.values | fixed, best, runs, groups)


def _summary(
    spec: str, parameters: dict[str, Any], best: Minimum, runs: list[list[np.ndarray]], groups: list[Group]
) -> LikelihoodFit:
    terms = np.array([np.concatenate(run) for run in runs])
    answered = ~np.isnan(np.concatenate([group.measured for group in groups]))
    totals, n = terms.sum(axis=1), int(answered.sum())
    log_likelihood, error, note = float(totals.mean()), 0.0, ""
    if not math.isfinite(log_likelihood):
        error = math.nan
        note = (
            f"The BIC is infinite because {np.isinf(terms).any(axis=0).sum():,} of the responses have zero "
            "probability under this model: add motor noise or a lapse rate."
        )
    elif len(runs) > 1:
        error = float(totals.std(ddof=1) / math.sqrt(len(runs)))
    subjects, number = np.unique(np.concatenate([group.subject for group in groups]).astype(str), return_inverse=True)
    return LikelihoodFit(
        spec=spec,
        parameters=parameters,
        on_bound=best.on_bound,
        n_parameters=len(best.values),
        n_trials=n,
        note=note,
        log_likelihood=log_likelihood,
        log_likelihood_error=error,
        subject_log_likelihoods=dict(
            zip(subjects.tolist(), np.bincount(number, terms.mean(axis=0)).tolist(), strict=True)
        ),
        subject_trials=dict(zip(subjects.tolist(), np.bincount(number, answered).astype(int).tolist(), strict=True)),
    )


def check_size(template: Template, task: Task, settings: Settings) -> None:
    """Refuse now the largest model that the search could reach, and not after hours of searching."""
    free = template.free().items()
    model = template.model(task, {name: domain.candidates[-1] for name, domain in free if not isinstance(domain, Real)})
    many = model.inference.stochastic and settings.method == "likelihood"
    try:
        model.start(task, settings.n_copies if many else 1)  # its arrays take no memory until they are written
    except ValueError as error:
        raise ValueError(f"cannot fit {model.inference}: {error}") from None
