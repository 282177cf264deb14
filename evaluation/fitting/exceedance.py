"""Random-effects model selection (Rigoux, Stephan, Friston and Daunizeau, 2014)."""

import numpy as np
from scipy import special, stats

_PRIOR = 1.0  # of the Dirichlet distribution over the models' frequencies


def protected_exceedance(evidence: np.ndarray) -> np.ndarray:
    """The probability that each model is the most frequent, allowing that all may be equally so.

    `evidence` holds each subject's log evidence under each model.
    """
    evidence = evidence[np.isfinite(evidence).any(axis=1)]
    if not len(evidence):
        return np.full(evidence.shape[1], np.nan)
    evidence = np.maximum(evidence - evidence.max(axis=1, keepdims=True), -1e6)
    n_models = evidence.shape[1]
    prior = counts = np.full(n_models, _PRIOR)
    for _ in range(100_000):
        shares = special.softmax(evidence + special.digamma(counts), axis=1)
        counts, before = prior + shares.sum(axis=0), counts
        if np.abs(counts - before).max() < 1e-9:
            break
    expected = special.digamma(counts) - special.digamma(counts.sum())
    differing = (shares * (evidence + expected) + special.entr(shares)).sum()
    differing += _log_beta(counts) - _log_beta(prior) + (prior - counts) @ expected
    equal = (special.logsumexp(evidence, axis=1) - np.log(n_models)).sum()
    risk = special.expit(equal - differing)
    return (1 - risk) * exceedance(counts) + risk / n_models


def exceedance(counts: np.ndarray) -> np.ndarray:
    """The chance that each of these gamma variables is the largest, integrated over its own quantiles."""
    levels = (np.arange(4000) + 0.5) / 4000
    return np.array(
        [
            special.gammainc(np.delete(counts, model)[:, None], stats.gamma.ppf(levels, own)).prod(axis=0).mean()
            for model, own in enumerate(counts)
        ]
    )


def _log_beta(counts: np.ndarray) -> float:
    return special.gammaln(counts).sum() - special.gammaln(counts.sum())
