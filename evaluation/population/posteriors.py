"""The E step: each subject's posterior, as a Gaussian with the true mean and covariance.

The likelihood at each level is replaced by a Gaussian factor, chosen so that the posterior has the moments of the
weighted draws. With one level that is importance sampling, and with several it is expectation propagation. Either way
the draws have only one level's parameters, so more levels do not thin them out.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from evaluation.population.draws import Draws, least_effective
from evaluation.population.gaussians import Gaussian, effective_number, moments, times, with_floor
from evaluation.population.study import Study

# A likelihood with two peaks can widen a posterior beyond the prior. Together, factors may take this share of the
# prior's precision, which keeps every posterior proper through the next step of the population.
_MOST_WIDENING = 0.5


class Evidence(NamedTuple):
    """Each subject's likelihood, integrated over the population."""

    log_evidence: np.ndarray
    error: np.ndarray  # of Monte Carlo
    n_effective: np.ndarray  # of the draws, at the level that has the fewest


class Factors:
    """exp(shift . h - h . precision . h / 2), for each level and subject. They are 1 until they are matched."""

    def __init__(self, study: Study) -> None:
        n_levels, n_parameters = study.slots.shape
        n_subjects = len(study.sample.subjects)
        self._slots = study.slots
        self._precision = np.zeros((n_levels, n_subjects, n_parameters, n_parameters))
        self._shift = np.zeros((n_levels, n_subjects, n_parameters))
        self.n_effective = np.full((n_levels, n_subjects), np.nan)  # of the draws behind each

    def posteriors(self, priors: Gaussian, without: int | None = None) -> Gaussian:
        """Of each subject's slots, perhaps `without` one level. The `priors` share one covariance."""
        prior_precision = np.linalg.inv(priors.covariance)
        precision = np.tile(prior_precision, (len(priors.mean), 1, 1))
        shift = priors.mean @ prior_precision
        for level, slots in enumerate(self._slots):
            if level != without:
                precision[:, slots[:, None], slots] += self._precision[level]
                shift[:, slots] += self._shift[level]
        covariance = np.linalg.inv(precision)
        return Gaussian(times(covariance, shift), covariance)

    def before(self, level: int, priors: Gaussian) -> Gaussian:
        """What is known of a level's parameters before its own trials are seen."""
        return self.posteriors(priors, without=level).marginal(self._slots[level])

    def match(self, level: int, draws: Draws, priors: Gaussian) -> None:
        """Set a level's factors, given the others'."""
        before = self.before(level, priors).pick(draws.subjects)
        log_weights = draws.log_ratios + before.log_density(draws.points)
        after = moments(draws.points, log_weights, least_effective(draws.points.shape[-1]) / 2)

        precision_before = np.linalg.inv(before.covariance)
        gained = np.linalg.inv(after.covariance) - precision_before
        precision = self._proper(gained, priors.marginal(self._slots[level]).covariance)
        shift = times(precision_before + precision, after.mean) - times(precision_before, before.mean)
        self._precision[level, draws.subjects] = precision
        self._shift[level, draws.subjects] = shift
        self.n_effective[level, draws.subjects] = effective_number(log_weights)

    def evidence(self, draws: list[Draws], priors: Gaussian) -> Evidence:
        """The integral of the factors, corrected at each level by how far the draws' own integral differs."""
        posteriors = self.posteriors(priors)
        log_evidence = _log_integral(priors, posteriors)
        variance = np.zeros(len(log_evidence))
        for level, level_draws in enumerate(draws):
            subjects = level_draws.subjects
            before = self.before(level, priors).pick(subjects)
            after = posteriors.marginal(self._slots[level]).pick(subjects)
            log_weights = level_draws.log_ratios + before.log_density(level_draws.points)
            n_draws = log_weights.shape[1]
            by_draws = logsumexp(log_weights, axis=1) - np.log(n_draws)
            log_evidence[subjects] += by_draws - _log_integral(before, after)
            variance[subjects] += 1 / effective_number(log_weights) - 1 / n_draws
        return Evidence(log_evidence, np.sqrt(variance.clip(min=0)), np.nanmin(self.n_effective, axis=0))

    def _proper(self, precision: np.ndarray, prior_covariance: np.ndarray) -> np.ndarray:
        root = np.linalg.cholesky(prior_covariance)
        inverse_root = np.linalg.inv(root)
        relative = with_floor(root.T @ precision @ root, -_MOST_WIDENING / len(self._slots))
        return inverse_root.T @ relative @ inverse_root


def _log_integral(before: Gaussian, after: Gaussian) -> np.ndarray:
    """Of `before` times the factors that turn it into `after`. Bayes' rule gives it at the origin, where they are 1."""
    origin = np.zeros((1, before.mean.shape[-1]))
    return (before.log_density(origin) - after.log_density(origin))[:, 0]
