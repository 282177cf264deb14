"""The E step: each subject's posterior, as a Gaussian with the true mean and covariance.

The likelihood of each piece is replaced by a Gaussian factor, chosen so that the posterior has the moments of the
weighted draws. With one piece that is importance sampling, and with several it is expectation propagation.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from evaluation.population.draws import Draws, least_effective
from evaluation.population.gaussians import Gaussian, effective_number, moments, times, with_floor
from evaluation.population.pieces import Piece

# A likelihood with two peaks can widen a posterior beyond the prior. Together, factors may take this share of the
# prior's precision, which keeps every posterior proper through the next step of the population.
_MOST_WIDENING = 0.5


class Evidence(NamedTuple):
    """Each subject's likelihood, integrated over the population."""

    log_evidence: np.ndarray
    error: np.ndarray  # of Monte Carlo
    n_effective: np.ndarray  # of the draws, at the piece that has the fewest


class Factors:
    """exp(shift . h - h . precision . h / 2), for each piece and subject. They are 1 until they are matched."""

    def __init__(self, pieces: list[Piece], n_subjects: int) -> None:
        self._slots = np.array([piece.slots for piece in pieces])
        n_pieces, n_axes = self._slots.shape
        self._precision = np.zeros((n_pieces, n_subjects, n_axes, n_axes))
        self._shift = np.zeros((n_pieces, n_subjects, n_axes))
        self.n_effective = np.full((n_pieces, n_subjects), np.nan)  # of the draws behind each

    def posteriors(self, priors: Gaussian, without: int | None = None) -> Gaussian:
        """Of each subject's slots, perhaps `without` one piece. The `priors` share one covariance."""
        prior_precision = np.linalg.inv(priors.covariance)
        precision = np.tile(prior_precision, (len(priors.mean), 1, 1))
        shift = priors.mean @ prior_precision
        for piece, slots in enumerate(self._slots):
            if piece != without:
                precision[:, slots[:, None], slots] += self._precision[piece]
                shift[:, slots] += self._shift[piece]
        covariance = np.linalg.inv(precision)
        return Gaussian(times(covariance, shift), covariance)

    def before(self, piece: int, priors: Gaussian) -> Gaussian:
        """What is known of a piece's parameters before its own trials are seen."""
        return self.posteriors(priors, without=piece).marginal(self._slots[piece])

    def match(self, piece: int, draws: Draws, priors: Gaussian) -> None:
        """Set a piece's factors, given the others'."""
        before = self.before(piece, priors).pick(draws.piece.subjects)
        log_weights = draws.log_ratios + before.log_density(draws.points)
        after = moments(draws.points, log_weights, least_effective(draws.points.shape[-1]) / 2)

        precision_before = np.linalg.inv(before.covariance)
        gained = np.linalg.inv(after.covariance) - precision_before
        precision = self._proper(gained, priors.marginal(self._slots[piece]).covariance)
        shift = times(precision_before + precision, after.mean) - times(precision_before, before.mean)
        self._precision[piece, draws.piece.subjects] = precision
        self._shift[piece, draws.piece.subjects] = shift
        self.n_effective[piece, draws.piece.subjects] = effective_number(log_weights)

    def furthest_pull(self, priors: Gaussian) -> float:
        """How far any subject's other pieces move what is known of one, in sds of the population."""
        squares = []
        for piece, slots in enumerate(self._slots):
            pulled_to = self.before(piece, priors).mean
            squares.append(priors.marginal(slots).squared_distances(pulled_to[:, None]))
        return float(np.sqrt(np.max(squares)))

    def evidence(self, draws: list[Draws], priors: Gaussian) -> Evidence:
        """The integral of the factors, corrected at each piece by how far the draws' own integral differs."""
        posteriors = self.posteriors(priors)
        log_evidence = _log_integral(priors, posteriors)
        variance = np.zeros(len(log_evidence))
        for piece, piece_draws in enumerate(draws):
            subjects = piece_draws.piece.subjects
            before = self.before(piece, priors).pick(subjects)
            after = posteriors.marginal(self._slots[piece]).pick(subjects)
            log_weights = piece_draws.log_ratios + before.log_density(piece_draws.points)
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
