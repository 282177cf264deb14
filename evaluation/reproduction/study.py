"""The simulations behind the claims and the figures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpenv import snowball
from evaluation.analyses.posterior import posterior_moments
from evaluation.benchmark.design import Design, Run
from evaluation.benchmark.selections import BEST_FITS
from evaluation.measures.behaviour import (
    MAX_RUN_LENGTH,
    MEASURES,
    curve_rows,
    curve_sums,
    curve_values,
    pooled_values,
    unexplained_share,
)
from evaluation.measures.intervals import ratio, resampled
from evaluation.measures.pairs import Thresholds, pairs
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.tables.group import Group
from evaluation.tables.tracks import OPTIMAL

CONDITIONS = ("HI", "HD")
RADIUS = snowball("HD").reward.radius
RADII = (2.0, 3.0, 4.0, 4.5, 5.0, 5.5, 6.0, 7.0, 8.0)
WIDE_POSTERIOR = 6.8
_N_SIMULATED_SUBJECTS = 2  # the fewest that give a response sd; more signals are worth more than more subjects
_SIMULATING = Activity(stored_as="simulate", shown_as="Simulating the paper's models")

SLOPES = (0, 0.5, 1)
INTERVALS = (6, 10, 20)
NODE_SETS = ([7.5], [0, 10], [0, 5, 10], [0, 5, 7.5, 10], [0, 2.5, 5, 7.5, 10])
SLOTS = (1, 2, 3, 4, 5)
PARTICLES = (1, 2, 5, 10, 20, 40, 70, 100, 150)
TAU_MEAN = "TauMean+Max"
SAMPLING = "OptimalInference+Sampling"
BEST = BEST_FITS[0]

Span = tuple[int, int]  # of run-lengths, with both ends included
EVERY_RUN_LENGTH = (0, MAX_RUN_LENGTH)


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


class PrintedErrors(NamedTuple):
    """The paper's NMSEs of a model against the optimal agent, in HD."""

    label: str  # the model, in the names of claims
    learning_rate: float
    repetition: float


PAPER_ERRORS = {
    TAU_MEAN: PrintedErrors("mean", learning_rate=0.88, repetition=0.14),
    tau_nodes(1): PrintedErrors("nodes-1", learning_rate=0.95, repetition=0.61),
    tau_nodes(2): PrintedErrors("nodes-2", learning_rate=0.89, repetition=0.29),
    tau_max_prob(1): PrintedErrors("max-prob-1", learning_rate=0.21, repetition=1.81),
    tau_max_prob(2): PrintedErrors("max-prob-2", learning_rate=0.043, repetition=0.097),
}


class Key(NamedTuple):
    """What one simulation is of."""

    spec: str
    condition: str
    radius: float = RADIUS


def every_key() -> list[Key]:
    """Every model in both conditions, and then those of the sweep over the reward's radius."""
    specs = [OPTIMAL, TAU_MEAN, SAMPLING, *BEST_FITS]
    for slope in SLOPES:
        specs += [incorrect_q(slope, interval) for interval in INTERVALS]
    for spec_of in (tau_nodes, tau_max_prob, tau_sample):
        specs += [spec_of(size) for size in SLOTS]
    specs += [particle_filter(n_particles) for n_particles in PARTICLES]

    keys = []
    for condition in CONDITIONS:
        keys += [Key(spec, condition) for spec in specs]
    for radius in RADII:
        keys += [Key(spec, "HD", radius) for spec in (OPTIMAL, *PAPER_ERRORS)]
    return list(dict.fromkeys(keys))  # the sweep passes through the usual radius


class Sums(NamedTuple):
    """What is kept of a simulation, with a row for each signal. Only the optimal agent has the last two."""

    curves: np.ndarray  # from `curve_sums`
    posterior: np.ndarray = np.empty(0)  # (signal, 2, run-length): the sum of the posterior's sds, and their number
    wide: np.ndarray = np.empty(0)  # (signal, 2): the trials with a wide posterior, and all trials


@dataclass
class Study:
    """Sums for each signal. Every statistic has the estimate first, and then its resamples over signals."""

    design: Design
    sums: dict[Key, Sums] = field(default_factory=dict)

    def totals(self, spec: str, condition: str, radius: float = RADIUS) -> np.ndarray:
        """The sums behind an agent's curves, added up over the signals of each resample."""
        return resampled(self.sums[Key(spec, condition, radius)].curves)

    def curve(self, spec: str, condition: str, measure: str, radius: float = RADIUS) -> np.ndarray:
        """Shape (resample, run-length)."""
        return curve_values(self.totals(spec, condition, radius))[:, MEASURES.index(measure)]

    def curve_table(self, spec: str) -> pd.DataFrame:
        """An agent's curves in both conditions, as `evaluation.curves` would give them."""
        tables = [curve_rows(spec, condition, self.sums[Key(spec, condition)].curves) for condition in CONDITIONS]
        return pd.concat(tables)

    def mean(self, spec: str, condition: str, measure: str, span: Span = EVERY_RUN_LENGTH) -> np.ndarray:
        """Over all pairs in a span of run-lengths."""
        return pooled_values(self.totals(spec, condition), span)[:, MEASURES.index(measure)]

    def error(self, spec: str, measure: str, condition: str = "HD", radius: float = RADIUS) -> np.ndarray:
        """NMSE against the optimal agent.

        A resample adds its own noise to a squared error, so the resamples are scaled to centre on the estimate.
        """
        curve = self.curve(spec, condition, measure, radius)
        optimal_curve = self.curve(OPTIMAL, condition, measure, radius)
        errors = unexplained_share(curve, optimal_curve)
        estimate = errors[0]
        median_resample = max(np.median(errors[1:]), 1e-300)
        errors[1:] *= estimate / median_resample
        return errors

    def posterior_sd(self, condition: str) -> np.ndarray:
        """The optimal posterior's mean sd, of shape (resample, run-length)."""
        totals = resampled(self.sums[Key(OPTIMAL, condition)].posterior)
        sum_of_sds = totals[:, 0]
        n_pairs = totals[:, 1]
        return ratio(sum_of_sds, n_pairs)

    def share_wide(self) -> np.ndarray:
        """The share of trials, in both conditions, whose optimal posterior has an sd of 6.8 or more."""
        in_hi = resampled(self.sums[Key(OPTIMAL, "HI")].wide)
        in_hd = resampled(self.sums[Key(OPTIMAL, "HD")].wide)
        n_wide, n_trials = (in_hi + in_hd).T
        return n_wide / n_trials


def run_study(keys: Iterable[Key], n_signals: int, seed: int, runner: Runner) -> Study:
    design = Design(n_signals, _N_SIMULATED_SUBJECTS, seed=seed)
    keys = list(keys)
    runs = [_plan(key, design) for key in keys]
    study = Study(design)
    for key, stored in zip(keys, runner.map_all(_simulate, runs, _SIMULATING), strict=True):
        arrays = {name: np.array(values) for name, values in stored.items()}
        study.sums[key] = Sums(**arrays)
    return study


def _plan(key: Key, design: Design) -> Run:
    task = snowball(key.condition, key.radius)
    blocks = range(design.n_signals)
    return Run(name=key.spec, agent=key.spec, condition=key.condition, task=task, design=design, blocks=blocks)


def _simulate(run: Run) -> dict[str, list]:
    """The fields of `Sums`, as lists that a job's store can hold."""
    trials = run.play()
    stored = {"curves": curve_sums(trials, Thresholds()).tolist()}
    if run.agent == OPTIMAL and run.task.reward.radius == RADIUS:
        subject = trials.select(trials.subject == 0)  # every subject has the same posteriors
        sd = _posterior_sds(subject)
        stored["posterior"] = _sums_by_run_length(sd, subject, n_signals=len(run.blocks)).tolist()
        stored["wide"] = [_count_wide(block_sd) for block_sd in subject.split(sd)]
    return stored


def _posterior_sds(subject: Group) -> np.ndarray:
    """The optimal posterior's sd on each trial."""
    sds = []
    for stimuli in subject.split(subject.stimulus):
        sd, _skewness = posterior_moments(subject.task, stimuli).T
        sds.append(sd)
    return np.concatenate(sds)


def _sums_by_run_length(sd: np.ndarray, subject: Group, n_signals: int) -> np.ndarray:
    """`Sums.posterior`, over the same pairs of trials as the curves."""
    trial_pairs = pairs(subject, Thresholds())
    counted = trial_pairs.run_length <= MAX_RUN_LENGTH
    rows = trial_pairs.row[counted]
    cells = (subject.block[rows], trial_pairs.run_length[counted])
    sum_of_sds = np.zeros((n_signals, MAX_RUN_LENGTH + 1))
    n_pairs = np.zeros((n_signals, MAX_RUN_LENGTH + 1))
    np.add.at(sum_of_sds, cells, sd[rows])
    np.add.at(n_pairs, cells, 1)
    return np.stack([sum_of_sds, n_pairs], axis=1)


def _count_wide(sd: np.ndarray) -> list[int]:
    n_wide = int(np.count_nonzero(sd >= WIDE_POSTERIOR))
    return [n_wide, len(sd)]
