"""Fit one model by maximum likelihood."""

import math
from functools import partial
from typing import Any

import numpy as np

from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import MISSED, Responses
from agents.parameters import Real
from agents.specs.templates import Template
from cpenv import Task
from evaluation.fitting.parameter_intervals import parameter_intervals
from evaluation.fitting.results import LikelihoodFit
from evaluation.fitting.search import Axis, Minimum, minimise
from evaluation.fitting.settings import Settings
from evaluation.fitting.settling import Settled, settle
from evaluation.fitting.smooth_search import minimise_smooth
from evaluation.tables.group import Group

_LAPSE = Real(0, 1, search=(1e-4, 0.9), scale="logit")
_ROUGH_SHARE = 5  # the first stage of the search runs a fifth of the copies


class _Likelihood:
    """Of some trials, under a template's free parameters."""

    def __init__(self, template: Template, groups: list[Group], settings: Settings) -> None:
        self.groups = [part for group in groups for _, part in group.parts()]
        self.template, self.settings, self.task = template, settings, self.groups[0].task
        self._data = [responses_of(group) for group in self.groups]
        self._some_model = template.model(self.task)
        self.stochastic, self._idle_rng = self._some_model.inference.stochastic, np.random.default_rng(0)
        free = template.free() | ({"lapse": _LAPSE} if settings.lapse == "fit" else {})
        self.axes = [Axis(name, domain, self.task) for name, domain in free.items()]

    def terms(self, values: dict[str, Any], run: int, n_copies: int) -> np.ndarray:
        model, lapse = self.template.model(self.task, values), values.get("lapse", self.settings.lapse)
        rng = np.random.default_rng([self.settings.seed, run]) if self.stochastic else self._idle_rng
        pairs = zip(self.groups, self._data, strict=True)
        return np.concatenate(
            [
                log_likelihoods(model, own.task, data, rng, lapse, self.settings.estimator, n_copies)
                for own, data in pairs
            ]
        )

    def cost(self, values: dict[str, Any], n_copies: int | None = None) -> float:
        try:
            return -float(self.terms(values, 0, n_copies or self.settings.n_copies).sum())
        except FloatingPointError:  # a learner may diverge for some parameters
            return math.inf

    def search(self) -> Minimum:
        model = self._some_model
        if self.stochastic:
            few = min(self.settings.n_copies, max(self.settings.n_copies // _ROUGH_SHARE, 50))
            return minimise(self.axes, self.cost, lambda values: self.cost(values, few))
        if (
            model.selector.smooth
            and model.inference.smooth
            and any(isinstance(axis.domain, Real) for axis in self.axes)
        ):
            return minimise_smooth(self.axes, self.cost)
        return minimise(self.axes, self.cost)

    def score(self, values: dict[str, Any]) -> Settled:
        if not self.stochastic:
            return Settled(self.terms(values, 0, 1), 0.0, 0.0, 1)
        return settle(partial(self.terms, values), self.settings.n_copies, sum(len(own.trial) for own in self.groups))


def responses_of(group: Group) -> Responses:
    return Responses(
        group.stimulus, np.nan_to_num(group.pixel, nan=MISSED).astype(np.int64), group.first, group.ignored
    )


def fit_likelihood(template: Template, groups: list[Group], settings: Settings) -> LikelihoodFit:
    likelihood = _Likelihood(template, groups, settings)
    best = likelihood.search()
    score, model = likelihood.score(best.values), template.model(likelihood.task, best.values)
    total = float(score.terms.sum())
    exact = math.isfinite(total) and not likelihood.stochastic
    answered = ~np.isnan(np.concatenate([group.measured for group in likelihood.groups]))
    subjects = np.concatenate([group.subject for group in likelihood.groups]).astype(str)
    by_subject = {name: subjects == name for name in np.unique(subjects[answered]).tolist()}
    fixed = {} if settings.lapse in (0, "fit") else {"lapse": settings.lapse}
    return LikelihoodFit(
        spec=str(model),
        parameters=template.parameters(model) | best.values | fixed,
        on_bound=best.on_bound,
        n_parameters=best.n_parameters,
        n_trials=int(answered.sum()),
        note=_note(score),
        intervals=parameter_intervals(likelihood.axes, best, likelihood.cost) if exact else {},
        log_likelihood=total,
        monte_carlo_error=score.error if math.isfinite(total) else math.nan,
        shortfall=score.shortfall,
        held_out=_held_out(template, groups, settings) if settings.folds else None,
        subject_log_likelihoods={name: float(score.terms[rows].sum()) for name, rows in by_subject.items()},
        subject_trials={name: int(answered[rows].sum()) for name, rows in by_subject.items()},
    )


def _note(score: Settled) -> str:
    if not np.isfinite(score.terms).all():
        return (
            f"The BIC is infinite because {np.isinf(score.terms).sum():,} of the responses have zero "
            "probability under this model: add motor noise or a lapse rate."
        )
    if score.shortfall > max(2, 2 * score.error):
        return (
            f"The log-likelihood has not settled at {score.n_copies:,} copies: the last increase gained "
            f"{score.shortfall:.0f}, which is counted in its error. The true value is higher, and with more copies "
            "the search may find other parameters."
        )
    return ""


def folds_of(groups: list[Group], n_folds: int) -> list[np.ndarray]:
    """The fold of each trial. Blocks are dealt out in turn, subject by subject."""
    blocks = [
        (str(subject), number, index)
        for number, own in enumerate(groups)
        for index, subject in enumerate(own.subject[own.starts])
    ]
    if len(blocks) < 2:
        raise ValueError(f"folds hold out whole blocks, but subject {blocks[0][0]} has only one")
    fold = {block[1:]: place % n_folds for place, block in enumerate(sorted(blocks))}
    return [
        own.spread(np.array([fold[number, index] for index in range(len(own.starts))]))
        for number, own in enumerate(groups)
    ]


def _held_out(template: Template, groups: list[Group], settings: Settings) -> float:
    folds, total = folds_of(groups, settings.folds or 2), 0.0
    for fold in np.unique(np.concatenate(folds)):
        test, train = (
            _Likelihood(
                template,
                [
                    own.select(rows)
                    for own, number in zip(groups, folds, strict=True)
                    if (rows := (number == fold) == held).any()
                ],
                settings,
            )
            for held in (True, False)
        )
        total += float(test.score(train.search().values).terms.sum())
    return total


def check_size(template: Template, task: Task, settings: Settings) -> None:
    """Refuse now the largest model that the search could reach, and not after hours of searching."""
    free = template.free().items()
    model = template.model(task, {name: domain.candidates[-1] for name, domain in free if not isinstance(domain, Real)})
    many = model.inference.stochastic and settings.method == "likelihood"
    try:
        model.start(task, settings.n_copies if many else 1)  # its arrays take no memory until they are written
    except ValueError as error:
        raise ValueError(f"cannot fit {model.inference}: {error}") from None
