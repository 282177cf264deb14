"""ParticleFilter: a few samples of (state, run-length)."""

from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.inference.base import Filter, Inference, check_memory
from agents.inference.convolution import Band, band, convolution, convolve_at
from agents.kernels import Belief, Evidence, aligned_zeros, copy_to, fill, kernel, reciprocal, total
from agents.kernels.geometry import Extent, draw_index, extent
from agents.kernels.sensing import window_size
from agents.parameters import Whole, parameter
from cpenv import Task

_CANDIDATES = (1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 20, 25, 32, 40, 55, 75, 100)
_SMALLEST_FLOAT = 5e-324  # a draw of 0 would choose a particle without weight
_FEW_PARTICLES = 40  # for so few, summing at their own pixels beats tabulating the whole window

Jump = TypeVar("Jump")


class Parents(NamedTuple):
    """One copy's particles before they are resampled."""

    pixel: np.ndarray
    run_length: np.ndarray
    stay: np.ndarray  # the part of each weight that is for no change
    cumulative: np.ndarray  # the running sum of the weights


class Particles(NamedTuple, Generic[Jump]):
    pixel: np.ndarray  # (copy, particle)
    run_length: np.ndarray  # (copy, particle)
    start: np.ndarray  # (1,): where the last stimulus's window, which holds every particle, begins
    extent: Extent
    hazard: np.ndarray
    inverse_totals: np.ndarray  # a(s' | s) = w(s' - s) * inverse_totals[s]
    jump: Jump  # what convolves with w: its `Band` for few particles, and a `Stage` for many
    weights: np.ndarray  # of the jump: w(k) at index n_pixels - 1 + k
    if_jumped: np.ndarray  # on that window: sum over s' of w(s' - s) g(x | s'), shared by all copies
    ones: np.ndarray
    parents: Parents  # scratch
    draws: np.ndarray  # scratch, one for each child
    parent_of: np.ndarray  # the same

    def summary(self) -> tuple[np.ndarray, float, float]:
        belief = np.bincount(self.pixel.ravel(), minlength=self.extent.n_pixels) / self.pixel.size
        return belief, (self.run_length == 0).mean(), self.run_length.mean()

    def by_run_length(self) -> dict[float, np.ndarray]:
        pixel, run_length = self.pixel[0], self.run_length[0]
        shares = {}
        for tau in np.unique(run_length):
            counts = np.bincount(pixel[run_length == tau], minlength=self.extent.n_pixels)
            shares[float(tau)] = counts / len(pixel)
        return shares


@dataclass(frozen=True)
class ParticleFilter(Inference):
    """Draws each particle from its own Bayesian update, and resamples on every trial.

    Args:
        n_particles: How many samples of the state and its run-length it holds.
    """

    stochastic = True
    n_particles: int = parameter(9, Whole(1_000_000, _CANDIDATES))

    def start(self, task: Task, n_copies: int) -> Filter:
        check_memory(2 * n_copies * self.n_particles)
        are_few = n_copies == 1 and self.n_particles <= _FEW_PARTICLES
        particles = Particles(
            pixel=np.zeros((n_copies, self.n_particles), np.int64),
            run_length=np.zeros((n_copies, self.n_particles), np.int64),
            start=np.zeros(1, np.int64),
            extent=extent(task.screen),
            hazard=task.hazard_table.astype(float),
            inverse_totals=1 / task.jump_table.totals,
            jump=band(task) if are_few else convolution(task),
            weights=task.jump_table.weights,
            if_jumped=aligned_zeros(window_size(task)),
            ones=np.ones(window_size(task)),
            parents=Parents(
                pixel=np.zeros(self.n_particles, np.int64),
                run_length=np.zeros(self.n_particles, np.int64),
                stay=np.zeros(self.n_particles),
                cumulative=np.zeros(self.n_particles),
            ),
            draws=np.zeros(self.n_particles),
            parent_of=np.zeros(self.n_particles, np.uint32),
        )
        return Filter(particles, update_few if are_few else update_many, belief, clone)


@kernel
def update_many(particles: Particles[Stage], evidence: Evidence, rng: Generator) -> None:
    """Find `if_jumped` on the whole window, for all particles at once."""
    call(particles.jump, evidence.likelihood, particles.start[0] - evidence.start, particles.if_jumped)
    _update(particles, evidence, rng)


@kernel
def update_few(particles: Particles[Band], evidence: Evidence, rng: Generator) -> None:
    """Find `if_jumped` only where the one copy has particles."""
    pixels = particles.pixel[0]
    for i in range(len(pixels)):
        if i == 0 or pixels[i] != pixels[i - 1]:  # a parent's children lie side by side
            convolved = convolve_at(particles.jump, evidence.likelihood, pixels[i] - evidence.start)
            particles.if_jumped[pixels[i] - particles.start[0]] = convolved
    _update(particles, evidence, rng)


@kernel
def _update(particles: Particles, evidence: Evidence, rng: Generator) -> None:
    for copy in range(len(particles.pixel)):
        if evidence.first or _weigh(particles, copy, evidence) == 0:
            _restart(particles, copy, evidence, rng)
        else:
            _move_and_resample(particles, copy, evidence, rng)
    particles.start[0] = evidence.start


@kernel
def _weigh(particles: Particles, copy: int, evidence: Evidence) -> float:
    """weight = p(x | s, tau) = (1 - q(tau)) g(x | s) + q(tau) sum over s' of a(s' | s) g(x | s'). Returns their sum."""
    hazard = particles.hazard
    parents = particles.parents
    running = 0.0
    for i in range(len(parents.pixel)):
        pixel = particles.pixel[copy, i]
        run_length = particles.run_length[copy, i]
        q = hazard[min(run_length, len(hazard) - 1)]
        offset = pixel - evidence.start
        stay = (1 - q) * evidence.likelihood[offset] if 0 <= offset < len(evidence.likelihood) else 0.0
        running += stay + q * particles.inverse_totals[pixel] * _if_jumped(particles, pixel)
        parents.pixel[i] = pixel
        parents.run_length[i] = run_length
        parents.stay[i] = stay
        parents.cumulative[i] = running
    return running


@kernel
def _if_jumped(particles: Particles, pixel: int) -> float:
    return particles.if_jumped[pixel - particles.start[0]]


@kernel
def _move_and_resample(particles: Particles, copy: int, evidence: Evidence, rng: Generator) -> None:
    """Weights do not depend on where particles move, so resample first, and move each survivor once."""
    cumulative = particles.parents.cumulative
    _draw_in_order(particles.draws, cumulative[len(cumulative) - 1], rng)
    _find_parents(cumulative, particles.draws, particles.parent_of)
    moved_parent = -1
    pixel, run_length = 0, 0
    for child in range(len(particles.parent_of)):
        parent = particles.parent_of[child]
        if parent != moved_parent:
            pixel, run_length = _move(particles, parent, evidence, rng)
            moved_parent = parent
        particles.pixel[copy, child] = pixel
        particles.run_length[copy, child] = run_length


@kernel
def _draw_in_order(draws: np.ndarray, high: float, rng: Generator) -> None:
    """Independent uniform draws up to `high`, in order and in linear time, from exponential gaps."""
    running = 0.0
    for i in range(len(draws)):
        running += rng.standard_exponential()
        draws[i] = running
    factor = high * reciprocal(running + rng.standard_exponential())
    for i in range(len(draws)):
        draws[i] = min(max(draws[i] * factor, _SMALLEST_FLOAT), high)


@kernel
def _find_parents(cumulative: np.ndarray, draws: np.ndarray, parent_of: np.ndarray) -> None:
    """For each draw, the first particle whose cumulative weight reaches it.

    Each step moves on to the next parent or the next child. A processor cannot guess which, so nothing branches on it.
    """
    parent, child = np.uint64(0), np.uint64(0)
    while child < len(draws):
        parent_of[child] = parent
        is_reached = draws[child] <= cumulative[parent]
        child += np.uint64(is_reached)
        parent += np.uint64(not is_reached)


@kernel
def _move(particles: Particles, parent: int, evidence: Evidence, rng: Generator) -> tuple[int, int]:
    """The next pixel and run-length of a particle, which stays or jumps by the two parts of its weight."""
    parents = particles.parents
    pixel = parents.pixel[parent]
    weight_before = parents.cumulative[parent - 1] if parent > 0 else 0.0
    weight = parents.cumulative[parent] - weight_before
    if rng.random() * weight >= parents.stay[parent] and _if_jumped(particles, pixel) > 0:
        return _jump(particles, pixel, evidence, rng), 0
    return pixel, parents.run_length[parent] + 1


@kernel
def _jump(particles: Particles, pixel: int, evidence: Evidence, rng: Generator) -> int:
    """Draw s' with probability proportional to a(s' | s) g(x | s')."""
    zero = particles.extent.n_pixels - 1
    weights = particles.weights[zero + evidence.start - pixel :]
    whole = _if_jumped(particles, pixel)
    offset = draw_index(particles.extent, evidence.likelihood, weights, whole, rng.random(), evidence.stimulus)
    return evidence.start + offset


@kernel
def _restart(particles: Particles, copy: int, evidence: Evidence, rng: Generator) -> None:
    """Draw every particle from the likelihood, at run-length 0."""
    likelihood = evidence.likelihood
    whole = total(likelihood)
    for i in range(particles.pixel.shape[1]):
        offset = draw_index(particles.extent, likelihood, particles.ones, whole, rng.random(), evidence.stimulus)
        particles.pixel[copy, i] = evidence.start + offset
        particles.run_length[copy, i] = 0


@kernel
def belief(particles: Particles, copy: int, evidence: Evidence, buffer: np.ndarray) -> Belief:
    pixels = particles.pixel[copy]
    first = last = pixels[0]
    for i in range(len(pixels)):
        first, last = min(first, pixels[i]), max(last, pixels[i])
    mass = buffer[: last - first + 1]
    fill(mass, 0.0)
    for i in range(len(pixels)):
        mass[pixels[i] - first] += 1 / len(pixels)
    return Belief(first, mass, evidence.stimulus)


@kernel
def clone(particles: Particles, source: int, target: int) -> None:
    copy_to(particles.pixel[target], particles.pixel[source])
    copy_to(particles.run_length[target], particles.run_length[source])
