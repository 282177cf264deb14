"""The job that runs the model: one subject's likelihood, at points that are drawn from near their posterior."""

import math
from dataclasses import dataclass
from typing import NamedTuple, TypedDict

import numpy as np

from agents.specs import templates
from evaluation.benchmark.design import derived_seed
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.settings import FitSettings
from evaluation.population.gaussians import Gaussian, effective_number, log_density_of_spray, moments, spray
from evaluation.population.pieces import Piece
from evaluation.population.sample import Subject
from evaluation.population.scales import Scale
from evaluation.population.study import Study

_MOST_ATTEMPTS = 30
_LOPSIDED = 0.15  # effective draws, as a share of all
_FAR_TAIL = 0.05  # the share of the draws at which a learner may diverge without a word


def fewest_draws(n_axes: int) -> int:
    """With which a fit starts: a power of 2, and about ten for each entry of a covariance."""
    return 2 ** math.ceil(math.log2(max(32, 5 * n_axes**2)))


def least_effective(n_axes: int) -> float:
    """The effective number of draws below which they do not show a posterior's shape."""
    return fewest_draws(n_axes) / 4


@dataclass(frozen=True)
class SubjectModel:
    """A model and one subject's trials: all that a worker needs of a study."""

    model: str
    scales: list[Scale]
    subject: Subject
    settings: FitSettings

    @classmethod
    def of(cls, study: Study, subject: Subject) -> "SubjectModel":
        return cls(study.model, study.scales, subject, study.settings)

    def values(self, points: np.ndarray) -> list[dict]:
        """The parameters at points of shape (point, parameter), which are in standard units."""
        names = [scale.name for scale in self.scales]
        columns = [scale.value(column).tolist() for scale, column in zip(self.scales, points.T, strict=True)]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]

    def seed(self, purpose: int) -> int:
        """By the subject's name, so that subjects' errors are independent, and their order does not matter."""
        return derived_seed(self.settings.seed, str(self.subject.name), purpose)


class PieceLikelihood:
    """One subject's, over the levels of a piece at which they responded."""

    def __init__(self, who: SubjectModel, axes_at: dict[int, np.ndarray]) -> None:
        template = templates.parse(who.model)
        self._who = who
        self._parts = [
            (Likelihood(template, who.subject.groups_at[level], who.settings), axes)
            for level, axes in axes_at.items()
            if level in who.subject.groups_at
        ]

    def at(self, points: np.ndarray) -> np.ndarray:
        """Its logarithm, for points of shape (point, axis)."""
        costs = np.zeros(len(points))
        for likelihood, axes in self._parts:
            costs += [likelihood.cost(values) for values in self._who.values(points[:, axes])]
        return np.where(np.isnan(costs), -np.inf, -costs)

    def check_repeatable(self, point: np.ndarray) -> None:
        for likelihood, axes in self._parts:
            (values,) = self._who.values(point[None, axes])
            likelihood.check_repeatable(values)

    @property
    def last_failure(self) -> str:
        return next((likelihood.last_failure for likelihood, _ in self._parts if likelihood.last_failure), "")


class Request(NamedTuple):
    """For the draws of one piece."""

    axes_at: dict[int, np.ndarray]  # the piece's
    prior: Gaussian  # given the population and the subject's other pieces
    guess: Gaussian  # at the posterior
    number: int  # of the draws' random stream


class StoredDraws(TypedDict):
    """The points themselves follow from these, and are not stored."""

    mean: list[float]
    covariance: list[list[float]]
    seed: int
    log_likelihoods: list[float]
    failure: str  # why a learner could not be run at many of them, or ""


@dataclass(frozen=True)
class DrawJob:
    who: SubjectModel
    requests: dict[int, Request]  # by the number of the piece
    n_draws: int

    def run(self) -> dict[str, StoredDraws]:
        try:
            return {str(piece): self._draw(request) for piece, request in self.requests.items()}
        except ValueError as error:
            raise ValueError(f"subject {self.who.subject.name}: {error}") from error

    def _draw(self, request: Request) -> StoredDraws:
        """Move the guess, with few points at a time, until it covers the posterior. Then draw them all."""
        likelihood = PieceLikelihood(self.who, request.axes_at)
        n_axes = len(request.guess.mean)
        n_first = fewest_draws(n_axes)
        enough = least_effective(n_axes)
        guess = request.guess
        for attempt in range(1, _MOST_ATTEMPTS + 1):
            seed = self.who.seed(request.number * _MOST_ATTEMPTS + attempt)
            points = spray(guess, self.n_draws, seed)
            tried = points[:n_first]
            first = likelihood.at(tried)
            if np.isfinite(first).sum() <= n_axes:
                raise _impossible(likelihood)
            log_weights = first + request.prior.log_density(tried) - log_density_of_spray(guess, tried)
            if effective_number(log_weights) >= enough or attempt == _MOST_ATTEMPTS:
                break
            guess = moments(tried, log_weights, enough)  # on fewer points it can collapse onto a line
        likelihood.check_repeatable(points[first.argmax()])
        rest = likelihood.at(points[n_first:])
        log_likelihoods = np.concatenate([first, rest])
        fails_nearby = np.isinf(log_likelihoods).mean() > _FAR_TAIL
        return StoredDraws(
            mean=guess.mean.tolist(),
            covariance=guess.covariance.tolist(),
            seed=seed,
            log_likelihoods=log_likelihoods.tolist(),
            failure=likelihood.last_failure if fails_nearby else "",
        )


class Draws:
    """Those of every round so far, of one piece and all its subjects.

    They count as drawn from the mixture of all rounds' guesses. So where a posterior has two peaks, and a round has
    found only one of them, the other is not forgotten.
    """

    def __init__(self, piece: Piece) -> None:
        n_subjects = len(piece.subjects)
        self.piece = piece
        self.points = np.zeros((n_subjects, 0, len(piece.slots)))  # (subject, draw, axis)
        self.log_ratios = np.zeros((n_subjects, 0))  # of the likelihood to the density of that mixture
        self._log_likelihoods = np.zeros((n_subjects, 0))
        self._rounds: list[tuple[Gaussian, int]] = []  # the subjects' guesses, and the number of draws from each

    def add(self, stored: list[StoredDraws]) -> None:
        """One round's, in the order of the subjects."""
        guesses = Gaussian(np.array([one["mean"] for one in stored]), np.array([one["covariance"] for one in stored]))
        log_likelihoods = np.array([one["log_likelihoods"] for one in stored])
        n_draws = log_likelihoods.shape[1]
        points = [spray(guesses.pick(position), n_draws, one["seed"]) for position, one in enumerate(stored)]
        self.points = np.concatenate([self.points, points], axis=1)
        self._log_likelihoods = np.concatenate([self._log_likelihoods, log_likelihoods], axis=1)
        self._rounds.append((guesses, n_draws))
        self.log_ratios = self._log_likelihoods - self._log_density()

    def next_guesses(self, before: Gaussian, after: Gaussian) -> Gaussian:
        """Where each subject's next draws should fall: on the posterior `after` this piece, as a rule.

        But if a few draws have most of the weight, they are on a peak that was missed, and the next ones explore it.
        """
        if len(self._rounds) < 2:  # the first round's population was only a start
            return after
        log_weights = self.log_ratios + before.log_density(self.points)
        is_lopsided = effective_number(log_weights) < _LOPSIDED * log_weights.shape[1]
        heaviest = self.points[np.arange(len(self.points)), log_weights.argmax(axis=1)]
        last_guesses, _ = self._rounds[-1]
        return Gaussian(
            mean=np.where(is_lopsided[:, None], heaviest, after.mean),
            covariance=np.where(is_lopsided[:, None, None], last_guesses.covariance, after.covariance),
        )

    def _log_density(self) -> np.ndarray:
        log_density = np.full(self._log_likelihoods.shape, -np.inf)
        for guesses, n_draws in self._rounds:
            log_share = np.log(n_draws / self.points.shape[1])
            log_density = np.logaddexp(log_density, log_share + log_density_of_spray(guesses, self.points))
        return log_density


def _impossible(likelihood: PieceLikelihood) -> ValueError:
    if likelihood.last_failure:
        return ValueError(f"the model diverges at nearly every value that was tried: {likelihood.last_failure}")
    return ValueError(
        "some response has zero probability at nearly every value that was tried: add motor noise or a lapse rate"
    )
