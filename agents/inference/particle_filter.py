"""ParticleFilter: a few samples of (state, run-length)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from agents.compiler.stages import Stage, call
from agents.inference.base import Filter, Inference, check_memory
from agents.inference.convolution import CONVOLVE, Band, band, convolve_at
from agents.inference.dynamics import Dynamics, dynamics
from agents.kernels import Belief, Evidence, aligned_zeros, copy_to, fill, kernel, total
from agents.kernels.geometry import Extent, draw_index, extent
from agents.kernels.sensing import window_size
from agents.parameters import Whole, parameter
from cpenv import Task

_CANDIDATES = (1, 2, 3, 4, 5, 7, 9, 11, 14, 17, 20, 25, 32, 40, 55, 75, 100)
_FEW_PARTICLES = 40  # for so few, summing at their own pixels beats tabulating the whole window


class Particles(NamedTuple):
    pixel: np.ndarray  # (copy, particle)
    run_length: np.ndarray  # (copy, particle)
    start: np.ndarray  # (1,): where the last stimulus's window, which holds every particle, begins
    extent: Extent
    dynamics: Dynamics
    weights: np.ndarray  # of the jump: w(k) at index n_pixels - 1 + k
    reach: np.ndarray  # on that window: sum over s' of w(s' - s) g(x | s'), shared by all copies
    ones: np.ndarray
    scratch: np.ndarray  # (3, particle): stay weights, cumulative weights, sorted draws
    moved: np.ndarray  # (2, particle): the next pixels and run-lengths

    def summary(self) -> tuple[np.ndarray, float, float]:
        belief = np.bincount(self.pixel.ravel(), minlength=self.extent.n_pixels) / self.pixel.size
        return belief, (self.run_length == 0).mean(), self.run_length.mean()

    def by_run_length(self) -> dict[float, np.ndarray]:
        pixel, run_length, n_pixels = self.pixel[0], self.run_length[0], len(self.dynamics.inverse_totals)
        return {
            float(tau): np.bincount(pixel[run_length == tau], minlength=n_pixels) / len(pixel)
            for tau in np.unique(run_length)
        }


class Few(NamedTuple):
    band: Band
    pixel: np.ndarray  # (1, particle): the array of `Particles`
    start: np.ndarray


@dataclass(frozen=True)
class ParticleFilter(Inference):
    """Draws each of `n_particles` from its own Bayesian update, and resamples on every trial."""

    stochastic = True
    n_particles: int = parameter(9, Whole(1_000_000, _CANDIDATES))

    def start(self, task: Task, n_copies: int) -> Filter:
        check_memory(2 * n_copies * self.n_particles)
        pixel, start, moves = np.zeros((n_copies, self.n_particles), np.int64), np.zeros(1, np.int64), dynamics(task)
        if n_copies == 1 and self.n_particles <= _FEW_PARTICLES:
            moves = moves._replace(convolve=Stage(CONVOLVE, _convolve_at_particles, Few(band(task), pixel, start)))
        particles = Particles(
            pixel=pixel,
            run_length=np.zeros((n_copies, self.n_particles), np.int64),
            start=start,
            extent=extent(task.screen),
            dynamics=moves,
            weights=task.jump_table.weights,
            reach=aligned_zeros(window_size(task)),
            ones=np.ones(window_size(task)),
            scratch=np.zeros((3, self.n_particles)),
            moved=np.zeros((2, self.n_particles), np.int64),
        )
        return Filter(particles, update, belief, clone)


@kernel
def update(particles: Particles, evidence: Evidence, rng: Generator) -> None:
    call(particles.dynamics.convolve, evidence.likelihood, particles.start[0] - evidence.start, particles.reach)
    for copy in range(len(particles.pixel)):
        if evidence.first or _weigh(particles, copy, evidence) == 0:
            _restart(particles, copy, evidence, rng)
        else:
            _move_and_resample(particles, copy, evidence, rng)
    particles.start[0] = evidence.start


@kernel
def _convolve_at_particles(few: Few, likelihood: np.ndarray, shift: int, reach: np.ndarray) -> None:
    pixels = few.pixel[0]
    for i in range(len(pixels)):
        if i == 0 or pixels[i] != pixels[i - 1]:
            offset = pixels[i] - few.start[0]
            reach[offset] = convolve_at(few.band, likelihood, offset + shift)


@kernel
def _weigh(particles: Particles, copy: int, evidence: Evidence) -> float:
    """weight = p(x | s, tau) = (1 - q(tau)) g(x | s) + q(tau) sum over s' of a(s' | s) g(x | s')."""
    hazard, inverse_totals = particles.dynamics.hazard, particles.dynamics.inverse_totals
    stay, cumulative = particles.scratch[0], particles.scratch[1]
    running = 0.0
    for i in range(len(stay)):
        pixel = particles.pixel[copy, i]
        q = hazard[min(particles.run_length[copy, i], len(hazard) - 1)]
        offset = pixel - evidence.start
        stay[i] = (1 - q) * evidence.likelihood[offset] if 0 <= offset < len(evidence.likelihood) else 0.0
        running += stay[i] + q * inverse_totals[pixel] * particles.reach[pixel - particles.start[0]]
        cumulative[i] = running
    return running


@kernel
def _move_and_resample(particles: Particles, copy: int, evidence: Evidence, rng: Generator) -> None:
    """Weights do not depend on where particles move, so resample first, and move each survivor once."""
    stay, cumulative, draws = particles.scratch[0], particles.scratch[1], particles.scratch[2]
    _sorted_uniforms(draws, cumulative[len(cumulative) - 1], rng)
    parent, moved_parent, pixel, run_length = 0, -1, 0, 0
    for child in range(len(draws)):
        while cumulative[parent] < draws[child]:
            parent += 1
        if parent != moved_parent:
            pixel, run_length = particles.pixel[copy, parent], particles.run_length[copy, parent] + 1
            weight = cumulative[parent] - (cumulative[parent - 1] if parent else 0.0)
            if rng.random() * weight >= stay[parent] and particles.reach[pixel - particles.start[0]] > 0:
                pixel, run_length = _jump(particles, pixel, evidence, rng), 0
            moved_parent = parent
        particles.moved[0, child], particles.moved[1, child] = pixel, run_length
    copy_to(particles.pixel[copy], particles.moved[0])
    copy_to(particles.run_length[copy], particles.moved[1])


@kernel
def _jump(particles: Particles, pixel: int, evidence: Evidence, rng: Generator) -> int:
    """Draw s' with probability proportional to a(s' | s) g(x | s')."""
    zero = len(particles.dynamics.inverse_totals) - 1
    weights = particles.weights[zero + evidence.start - pixel :]
    whole = particles.reach[pixel - particles.start[0]]
    return evidence.start + draw_index(
        particles.extent, evidence.likelihood, weights, whole, rng.random(), evidence.stimulus
    )


@kernel
def _restart(particles: Particles, copy: int, evidence: Evidence, rng: Generator) -> None:
    """Draw every particle from the likelihood, at run-length 0."""
    whole = total(evidence.likelihood)
    for i in range(particles.pixel.shape[1]):
        offset = draw_index(
            particles.extent, evidence.likelihood, particles.ones, whole, rng.random(), evidence.stimulus
        )
        particles.pixel[copy, i], particles.run_length[copy, i] = evidence.start + offset, 0


@kernel
def _sorted_uniforms(draws: np.ndarray, high: float, rng: Generator) -> None:
    """Independent uniform draws up to `high`, in order and in linear time, from exponential gaps."""
    running = 0.0
    for i in range(len(draws)):
        running += rng.standard_exponential()
        draws[i] = running
    factor = high / (running + rng.standard_exponential())
    for i in range(len(draws)):
        draws[i] = min(max(draws[i] * factor, 5e-324), high)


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
