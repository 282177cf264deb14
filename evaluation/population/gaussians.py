"""Normal distributions, and weighted points that stand for one. Arrays may have leading axes, for many at once."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

_TAIL_DEGREES = 6  # of freedom of the t distribution that points are drawn from
_N_BITS = 30
_LEAST_LOG_POWER = -20.0
_N_BISECTIONS = 14


class Gaussian(NamedTuple):
    mean: np.ndarray  # (..., axis)
    covariance: np.ndarray  # (..., axis, axis)

    def marginal(self, axes: np.ndarray) -> "Gaussian":
        return Gaussian(self.mean[..., axes], self.covariance[..., axes[:, None], axes])

    def pick(self, which: int | np.ndarray) -> "Gaussian":
        """One or some of many."""
        return Gaussian(self.mean[which], self.covariance[which])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """From points of shape (..., point, axis) to (..., point)."""
        constant = points.shape[-1] / 2 * math.log(2 * math.pi)
        return -0.5 * self.squared_distances(points) - self.log_volume() - constant

    def squared_distances(self, points: np.ndarray) -> np.ndarray:
        """From the mean, in sds."""
        inverse_root = np.linalg.inv(np.linalg.cholesky(self.covariance))
        whitened = (points - self.mean[..., None, :]) @ inverse_root.mT
        return np.einsum("...a,...a->...", whitened, whitened)

    def log_volume(self) -> np.ndarray:
        """(..., 1): half the logarithm of the covariance's determinant."""
        return np.linalg.slogdet(self.covariance).logabsdet[..., None] / 2


def spray(around: Gaussian, n_points: int, seed: int) -> np.ndarray:
    """(point, axis): evenly spread points of a t distribution, whose tails reach what the Gaussian has missed.

    `n_points` is a power of 2.
    """
    evenly_spread = _sobol_points(n_points, len(around.mean) + 1)
    # Flipping the same random bits in every point keeps them even, and is far quicker than a new scramble.
    flips = np.random.default_rng(seed).integers(2**_N_BITS, size=evenly_spread.shape[1])
    uniform = ((evenly_spread ^ flips) + 0.5) / 2**_N_BITS
    chi_square = special.chdtri(_TAIL_DEGREES, uniform[:, :1])
    standard = special.ndtri(uniform[:, 1:]) * np.sqrt(_TAIL_DEGREES / chi_square)
    return around.mean + standard @ np.linalg.cholesky(around.covariance).T


@functools.cache
def _sobol_points(n_points: int, n_axes: int) -> np.ndarray:
    """As whole numbers of `_N_BITS`."""
    uniform = qmc.Sobol(n_axes, bits=_N_BITS, seed=0).random(n_points)
    return (uniform * 2**_N_BITS).astype(np.int64)


def log_density_of_spray(around: Gaussian, points: np.ndarray) -> np.ndarray:
    n_axes = points.shape[-1]
    power = (_TAIL_DEGREES + n_axes) / 2
    constant = math.lgamma(power) - math.lgamma(_TAIL_DEGREES / 2) - n_axes / 2 * math.log(_TAIL_DEGREES * math.pi)
    return constant - around.log_volume() - power * np.log1p(around.squared_distances(points) / _TAIL_DEGREES)


def effective_number(log_weights: np.ndarray) -> np.ndarray:
    """How many equally weighted points those along the last axis are worth."""
    weights = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True))
    return weights.sum(axis=-1) ** 2 / (weights**2).sum(axis=-1)


def moments(points: np.ndarray, log_weights: np.ndarray, least_effective: float) -> Gaussian:
    """The weighted mean and covariance.

    A few points must not take all the weight, or the result would collapse onto them. So the weights are flattened
    until they are worth `least_effective` points, which makes the result only a step towards the true one.
    """
    is_too_sharp = effective_number(log_weights) < least_effective
    if is_too_sharp.any():
        log_weights = log_weights.copy()
        log_weights[is_too_sharp] = _flattened(log_weights[is_too_sharp], least_effective)
    weights = special.softmax(log_weights, axis=-1)[..., None]
    mean = (weights.mT @ points)[..., 0, :]
    deviations = points - mean[..., None, :]
    return Gaussian(mean, (weights * deviations).mT @ deviations)


def _flattened(log_weights: np.ndarray, least_effective: float) -> np.ndarray:
    """Each row's weights, to the highest power that leaves them worth enough. It is found by bisection."""
    log_power = np.full((len(log_weights), 1), _LEAST_LOG_POWER)
    stride = -_LEAST_LOG_POWER
    for _ in range(_N_BISECTIONS):
        stride /= 2
        is_enough = effective_number(np.exp(log_power + stride) * log_weights) >= least_effective
        log_power[is_enough] += stride
    return np.exp(log_power) * log_weights


def with_floor(symmetric: np.ndarray, floor: float) -> np.ndarray:
    """The nearest matrix that has no eigenvalue below the floor."""
    eigenvalues, eigenvectors = np.linalg.eigh(symmetric)
    return (eigenvectors * eigenvalues.clip(min=floor)[..., None, :]) @ eigenvectors.mT


def times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
