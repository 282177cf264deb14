"""Random-effects model selection (Rigoux, Stephan, Friston and Daunizeau, 2014)."""

from typing import NamedTuple

import numpy as np
from scipy import special, stats

_PRIOR = 1.0  # of the Dirichlet distribution over the models' frequencies
_LEAST_EVIDENCE = -1e6  # against a subject's best model; it stands for minus infinity too
_MOST_ITERATIONS = 100_000
_N_QUANTILES = 4000


class _Posterior(NamedTuple):
    counts: np.ndarray  # for each model: of the Dirichlet distribution over their frequencies
    shares: np.ndarray  # (subject, model): the probability that the subject follows the model


def protected_exceedance(evidence: np.ndarray) -> np.ndarray:
    """The probability that each model is the most frequent, allowing that all may be equally so.

    `evidence` holds each subject's log evidence under each model.
    """
    n_models = evidence.shape[1]
    is_explained = np.isfinite(evidence).any(axis=1)
    if not is_explained.any():
        return np.full(n_models, np.nan)
    evidence = evidence[is_explained]
    evidence = np.maximum(evidence - evidence.max(axis=1, keepdims=True), _LEAST_EVIDENCE)
    posterior = _variational_posterior(evidence)
    evidence_if_differing = _free_energy(evidence, posterior)
    evidence_if_equal = (special.logsumexp(evidence, axis=1) - np.log(n_models)).sum()
    risk = special.expit(evidence_if_equal - evidence_if_differing)  # that all models are equally frequent
    return (1 - risk) * exceedance(posterior.counts) + risk / n_models


def exceedance(counts: np.ndarray) -> np.ndarray:
    """The chance that each of these gamma variables is the largest, integrated over its own quantiles."""
    levels = (np.arange(_N_QUANTILES) + 0.5) / _N_QUANTILES
    chances = []
    for model, count in enumerate(counts):
        quantiles = stats.gamma.ppf(levels, count)
        rival_counts = np.delete(counts, model)
        rival_is_below = special.gammainc(rival_counts[:, None], quantiles)
        chances.append(rival_is_below.prod(axis=0).mean())
    return np.array(chances)


def _variational_posterior(evidence: np.ndarray) -> _Posterior:
    counts = np.full(evidence.shape[1], _PRIOR)
    for _ in range(_MOST_ITERATIONS):
        before = counts
        shares = special.softmax(evidence + special.digamma(counts), axis=1)
        counts = _PRIOR + shares.sum(axis=0)
        if np.abs(counts - before).max() < 1e-9:
            break
    return _Posterior(counts, shares)


def _free_energy(evidence: np.ndarray, posterior: _Posterior) -> float:
    """The variational bound on the log evidence that the models' frequencies differ."""
    counts, shares = posterior.counts, posterior.shares
    prior = np.full(len(counts), _PRIOR)
    expected_log_frequency = special.digamma(counts) - special.digamma(counts.sum())
    of_subjects = (shares * (evidence + expected_log_frequency) + special.entr(shares)).sum()
    of_frequencies = _log_beta(counts) - _log_beta(prior) + (prior - counts) @ expected_log_frequency
    return of_subjects + of_frequencies


def _log_beta(counts: np.ndarray) -> float:
    return special.gammaln(counts).sum() - special.gammaln(counts.sum())
