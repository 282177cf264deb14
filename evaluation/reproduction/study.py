"""The simulations behind the claims and the figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpenv import snowball
from evaluation.analyses.posterior import posterior_moments
from evaluation.benchmark.selections import BEST_FITS
from evaluation.benchmark.simulation import Design, Run
from evaluation.measures.behaviour import (
    MAX_RUN_LENGTH,
    MEASURES,
    curve_sums,
    curve_values,
    pooled_values,
    unexplained_share,
)
from evaluation.measures.intervals import ratio, resampled
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.measures.performance import OPTIMAL
from evaluation.running.jobs import Runner

CONDITIONS = ("HI", "HD")
RADIUS = snowball("HD").reward.radius
RADII = (2.0, 3.0, 4.0, 4.5, 5.0, 5.5, 6.0, 7.0, 8.0)
WIDE_POSTERIOR = 6.8
N_SUBJECTS = 2  # the fewest that give a response sd; more signals are worth more than more subjects

SLOPES, INTERVALS = (0, 0.5, 1), (6, 10, 20)
NODE_SETS = ([7.5], [0, 10], [0, 5, 10], [0, 5, 7.5, 10], [0, 2.5, 5, 7.5, 10])
SLOTS = (1, 2, 3, 4, 5)
PARTICLES = (1, 2, 5, 10, 20, 40, 70, 100, 150)
TAU_MEAN, SAMPLING, BEST = "TauMean+Max", "OptimalInference+Sampling", BEST_FITS[0]


def incorrect_q(slope: float, mean_interval: float) -> str:
    return f"IncorrectQ(slope={slope}, mean_interval={mean_interval})+Max"


def tau_nodes(n_nodes: int) -> str:
    return f"TauNodes(nodes={NODE_SETS[n_nodes - 1]})+Max"


def tau_max_prob(n_slots: int) -> str:
    return f"TauMaxProb(n_slots={n_slots})+Max"


def tau_sample(n_slots: int) -> str:
    return f"TauSample(n_slots={n_slots})+Max"


def particle_filter(n_particles: int) -> str:
    return f"ParticleFilter(n_particles={n_particles})+Max"


# The paper's NMSE against the optimal agent in HD: learning rate, and repetition.
PAPER_ERRORS = {
    TAU_MEAN: (0.88, 0.14),
    tau_nodes(1): (0.95, 0.61),
    tau_nodes(2): (0.89, 0.29),
    tau_max_prob(1): (0.21, 1.81),
    tau_max_prob(2): (0.043, 0.097),
}


class Key(NamedTuple):
    spec: str
    condition: str
    radius: float = RADIUS


def every_key() -> list[Key]:
    specs = [OPTIMAL, TAU_MEAN, SAMPLING, *BEST_FITS]
    specs += [incorrect_q(slope, interval) for slope in SLOPES for interval in INTERVALS]
    specs += [sweep(size) for sweep in (tau_nodes, tau_max_prob, tau_sample) for size in SLOTS]
    specs += map(particle_filter, PARTICLES)
    keys = [Key(spec, condition) for condition in CONDITIONS for spec in specs]
    return list(
        dict.fromkeys(keys + [Key(spec, "HD", radius) for radius in RADII for spec in (OPTIMAL, *PAPER_ERRORS)])
    )


@dataclass
class Study:
    """Sums for each signal. Every statistic has the estimate first, and then its resamples over signals."""

    design: Design
    sums: dict[Key, dict[str, np.ndarray]] = field(default_factory=dict)

    def totals(self, spec: str, condition: str, radius: float = RADIUS, kind: str = "curves") -> np.ndarray:
        return resampled(self.sums[Key(spec, condition, radius)][kind])

    def curve(self, spec: str, condition: str, measure: str, radius: float = RADIUS) -> np.ndarray:
        """Shape (resample, run-length)."""
        return curve_values(self.totals(spec, condition, radius))[:, MEASURES.index(measure)]

    def mean(self, spec: str, condition: str, measure: str, span: tuple[int, int] = (0, MAX_RUN_LENGTH)) -> np.ndarray:
        """Over all pairs in a span of run-lengths."""
        return pooled_values(self.totals(spec, condition), span)[:, MEASURES.index(measure)]

    def error(self, spec: str, measure: str, condition: str = "HD", radius: float = RADIUS) -> np.ndarray:
        """NMSE against the optimal agent.

        A resample adds its own noise to a squared error, so the resamples are scaled to centre on the estimate.
        """
        own, optimal = (self.curve(name, condition, measure, radius) for name in (spec, OPTIMAL))
        errors = unexplained_share(own, optimal)
        errors[1:] *= errors[0] / max(np.median(errors[1:]), 1e-300)
        return errors

    def posterior_sd(self, condition: str) -> np.ndarray:
        """The optimal posterior's mean sd, of shape (resample, run-length)."""
        totals = self.totals(OPTIMAL, condition, kind="posterior")
        return ratio(totals[:, 0], totals[:, 1])

    def share_wide(self) -> np.ndarray:
        """The share of trials, in both conditions, whose optimal posterior has an sd of 6.8 or more."""
        totals = sum(self.totals(OPTIMAL, condition, kind="wide") for condition in CONDITIONS)
        return totals[:, 0] / totals[:, 1]  # type: ignore[index]


def run_study(keys: Iterable[Key], n_signals: int, seed: int, runner: Runner) -> Study:
    study, listed = Study(Design(n_signals, N_SUBJECTS, seed=seed)), list(keys)
    runs = [
        Run(key.spec, key.spec, key.condition, snowball(key.condition, key.radius), study.design, range(n_signals))
        for key in listed
    ]
    for key, result in zip(listed, runner.map_all(_simulate, runs, "simulate"), strict=True):
        study.sums[key] = {kind: np.array(values) for kind, values in result.items()}
    return study


def _simulate(run: Run) -> dict[str, Any]:
    group = run.play()
    result = {"curves": curve_sums(group, Thresholds()).tolist()}
    if run.agent == OPTIMAL and run.task.reward.radius == RADIUS:
        one = group.select(group.subject == 0)
        sd = np.concatenate([posterior_moments(run.task, block)[:, 0] for block in one.split(one.stimulus)])
        found = pairs(one, Thresholds())
        kept = found.run_length <= MAX_RUN_LENGTH
        sums = np.zeros((len(run.blocks), 2, MAX_RUN_LENGTH + 1))
        for index, values in enumerate((sd[found.row[kept]], 1)):
            np.add.at(sums[:, index], (one.block[found.row[kept]], found.run_length[kept]), values)
        result["posterior"] = sums.tolist()
        result["wide"] = [[int((block >= WIDE_POSTERIOR).sum()), len(block)] for block in one.split(sd)]
    return result
