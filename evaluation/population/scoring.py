"""The M step: move the population towards its subjects' posteriors, and say how well it is known.

Subject i has h ~ N(B x, Sigma), and a posterior with the mean m and the covariance S. With

    u = Sigma^-1 (m - B x)        W = Sigma^-1 - Sigma^-1 S Sigma^-1

the log-evidence has the slopes sum(u x') in B and sum(u u' - W) / 2 in Sigma, and the information sum(x x' (x) W) and
sum(W (x) W) / 2, where (x) is the Kronecker product. A step of slope over information (Fisher scoring) ends where EM
ends, but does not crawl where a spread is small. All is computed in *whitened* units, in which Sigma is the identity.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from evaluation.population.gaussians import Gaussian, times, with_floor

# In standard units. The priors matter only where the trials say nothing.
_FIRST_SD = 0.7
_PRIOR_SD_OF_COEFFICIENTS = 3.0
_PRIOR_SCALE_OF_SPREAD = 1.0
_LEAST_INFORMATION = 0.1  # on a whitened variance, which is then unknown to several times its size
# So that one step stays within reach of the draws.
_LONGEST_SHIFT = 1.0  # in sds between subjects
_LARGEST_STRETCH = 0.5  # of the logarithm of a variance


class Population(NamedTuple):
    coefficients: np.ndarray  # B: (slot, term)
    covariance: np.ndarray  # Sigma: (slot, slot)

    @classmethod
    def at_start(cls, n_slots: int, n_terms: int) -> "Population":
        """Wide enough to cover every parameter's range."""
        return cls(np.zeros((n_slots, n_terms)), _FIRST_SD**2 * np.eye(n_slots))

    def priors(self, design: np.ndarray) -> Gaussian:
        """A mean for each subject, and the covariance that they share."""
        return Gaussian(design @ self.coefficients.T, self.covariance)


class Spreads(NamedTuple):
    """What the trials alone say of Sigma, without its prior. So it need not be a proper covariance."""

    shift: np.ndarray  # (slot, slot): from the estimate to their best guess
    uncertainty: np.ndarray  # the covariance of that guess, flattened


class Measured(NamedTuple):
    """A variance or a correlation."""

    value: float
    without_prior: float  # may be out of range
    error: float


@dataclass(frozen=True)
class Estimate:
    """A population, with its uncertainty."""

    population: Population
    of_coefficients: np.ndarray  # the covariance of B, flattened
    spreads: Spreads
    information: np.ndarray  # W, not whitened: (subject, slot, slot)

    def combination(self, weights: np.ndarray) -> tuple[float, float]:
        """The sum of B times these weights, and its standard error."""
        flat = weights.ravel()
        return float(flat @ self.population.coefficients.ravel()), float(np.sqrt(flat @ self.of_coefficients @ flat))

    def variance(self, slot: int) -> Measured:
        """Between subjects."""
        slopes = np.zeros_like(self.population.covariance)
        slopes[slot, slot] = 1.0
        return self._measured(self.population.covariance[slot, slot], slopes)

    def correlation(self, first: int, second: int) -> Measured:
        covariance = self.population.covariance
        product_of_sds = np.sqrt(covariance[first, first] * covariance[second, second])
        correlation = covariance[first, second] / product_of_sds
        slopes = np.zeros_like(covariance)
        slopes[first, second] = slopes[second, first] = 0.5 / product_of_sds
        for slot in (first, second):
            slopes[slot, slot] = -0.5 * correlation / covariance[slot, slot]
        return self._measured(correlation, slopes)

    def of_means(self, design: np.ndarray) -> np.ndarray:
        """(subject, slot, slot): the covariance of each B x."""
        return _covariance_of_means(self.of_coefficients, design)

    def of_plain_mean(self, included: np.ndarray) -> np.ndarray:
        """(slot, slot): the covariance of the mean of these subjects, without predictors."""
        information = with_floor(self.information[included].sum(axis=0), 0)
        return np.linalg.inv(information + np.eye(len(information)) / _PRIOR_SD_OF_COEFFICIENTS**2)

    def _measured(self, value: float, slopes: np.ndarray) -> Measured:
        """Of a function of Sigma that has these slopes."""
        flat = slopes.ravel()
        without_prior = value + flat @ self.spreads.shift.ravel()
        return Measured(float(value), float(without_prior), float(np.sqrt(flat @ self.spreads.uncertainty @ flat)))


@dataclass(frozen=True)
class Step:
    """From an estimate, in its whitened units."""

    start: Estimate
    shift: np.ndarray  # of B
    stretch: np.ndarray  # of the logarithm of Sigma
    slope: np.ndarray  # of the log-evidence along both, flattened

    @property
    def direction(self) -> np.ndarray:
        return np.concatenate([self.shift.ravel(), self.stretch.ravel()])

    @property
    def gain(self) -> float:
        """In nats, if the log-evidence is quadratic."""
        return float(self.slope @ self.direction) / 2

    def taken(self, share: float) -> Population:
        coefficients, covariance = self.start.population
        root = np.linalg.cholesky(covariance)
        excess = max(np.abs(self.shift).max() / _LONGEST_SHIFT, np.linalg.norm(self.stretch, 2) / _LARGEST_STRETCH)
        share /= max(excess, 1)
        return Population(coefficients + share * root @ self.shift, root @ expm(share * self.stretch) @ root.T)


def next_step(population: Population, posteriors: Gaussian, design: np.ndarray) -> Step:
    n_slots, n_terms = population.coefficients.shape
    identity = np.eye(n_slots)
    root = np.linalg.cholesky(population.covariance)
    inverse_root = np.linalg.inv(root)
    u = times(inverse_root, posteriors.mean - population.priors(design).mean)
    w = identity - inverse_root @ posteriors.covariance @ inverse_root.T

    prior_precision = root.T @ root / _PRIOR_SD_OF_COEFFICIENTS**2
    slope_in_b = u.T @ design - root.T @ population.coefficients / _PRIOR_SD_OF_COEFFICIENTS**2
    products = design[:, :, None] * design[:, None, :]
    information = with_floor(_summed_kronecker(w, products), 0) + np.kron(prior_precision, np.eye(n_terms))
    of_b = np.linalg.inv(information)

    # B was fitted to the same subjects, which shortens their residuals. Allowing for that is REML.
    from_fitting_b = w @ _covariance_of_means(of_b, design) @ w
    from_the_data = (u.T @ u - w.sum(axis=0) + from_fitting_b.sum(axis=0)) / 2
    # A Wishart prior, ln|Sigma| / 2 - trace(Sigma) / 2, keeps spreads from 0 and correlations from 1.
    from_the_prior = (identity - root.T @ root / _PRIOR_SCALE_OF_SPREAD**2) / 2
    slope_in_sigma = from_the_data + from_the_prior
    informative = with_floor(w - from_fitting_b / 2, 0)
    information_on_sigma = _summed_kronecker(informative, informative) / 2
    stretch = np.linalg.solve(information_on_sigma + np.eye(n_slots**2) / 2, slope_in_sigma.ravel())
    stretch = stretch.reshape(n_slots, n_slots)

    unwhiten_b = np.kron(root, np.eye(n_terms))
    spreads = _without_prior(from_the_prior, information_on_sigma, root)
    return Step(
        start=Estimate(population, unwhiten_b @ of_b @ unwhiten_b.T, spreads, inverse_root.T @ w @ inverse_root),
        shift=(of_b @ slope_in_b.ravel()).reshape(n_slots, n_terms),
        stretch=(stretch + stretch.T) / 2,
        slope=np.concatenate([slope_in_b.ravel(), slope_in_sigma.ravel()]),
    )


def _without_prior(slope_of_prior: np.ndarray, information: np.ndarray, root: np.ndarray) -> Spreads:
    """At the maximum the trials' slope cancels the prior's, so one step against it undoes the prior."""
    uncertainty = np.linalg.inv(information + _LEAST_INFORMATION * np.eye(len(information)))
    shift = -(uncertainty @ slope_of_prior.ravel()).reshape(root.shape)
    unwhiten = np.kron(root, root)
    return Spreads(root @ shift @ root.T, unwhiten @ uncertainty @ unwhiten.T)


def _summed_kronecker(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Over the subjects, who are the first axis of both."""
    size = first.shape[1] * second.shape[1]
    return np.tensordot(first, second, axes=(0, 0)).transpose(0, 2, 1, 3).reshape(size, size)


def _covariance_of_means(of_coefficients: np.ndarray, design: np.ndarray) -> np.ndarray:
    n_terms = design.shape[1]
    n_slots = len(of_coefficients) // n_terms
    by_axis = of_coefficients.reshape(n_slots, n_terms, n_slots, n_terms)
    return np.tensordot(design[:, :, None] * design[:, None, :], by_axis, axes=((1, 2), (1, 3)))
