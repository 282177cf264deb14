"""What the paper says of its models, in our words, each with the statistic that tests it."""

import numpy as np

from evaluation.benchmark.selections import BEST_FITS
from evaluation.measures import human
from evaluation.measures.human import LONG, SHORT
from evaluation.measures.performance import OPTIMAL
from evaluation.reproduction.study import (
    BEST,
    CONDITIONS,
    PAPER_ERRORS,
    SAMPLING,
    TAU_MEAN,
    Study,
    incorrect_q,
    particle_filter,
    tau_max_prob,
    tau_nodes,
    tau_sample,
)
from evaluation.reproduction.verdicts import Claim, Statistic, at_most, direction, value

RATE, REPEAT, SD = "learning_rate", "repetition", "response_sd"
EARLY, ALL = (0, 1), (0, 10)
_SHORT_NAMES = {RATE: "rate", REPEAT: "repeat"}
_Span = tuple[int, int]


def gap(measure: str, condition: str, span: _Span, more: str, less: str = OPTIMAL) -> Statistic:
    """How far one agent lies above another."""
    return lambda study: study.mean(more, condition, measure, span) - study.mean(less, condition, measure, span)


def change(spec: str, measure: str, condition: str, higher: _Span, lower: _Span) -> Statistic:
    return lambda study: study.mean(spec, condition, measure, higher) - study.mean(spec, condition, measure, lower)


def between(spec: str, measure: str, span: _Span, higher: str, lower: str) -> Statistic:
    return lambda study: study.mean(spec, higher, measure, span) - study.mean(spec, lower, measure, span)


def both(*differences: Statistic) -> Statistic:
    """The smallest of differences that must all be positive."""
    return lambda study: np.min([difference(study) for difference in differences], axis=0)


def smile(spec: str, measure: str) -> Statistic:
    return both(change(spec, measure, "HD", EARLY, SHORT), change(spec, measure, "HD", LONG, SHORT))


def arch(spec: str) -> Statistic:
    return both(change(spec, REPEAT, "HD", SHORT, EARLY), change(spec, REPEAT, "HD", SHORT, LONG))


def falls(spec: str, measure: str) -> Statistic:
    return change(spec, measure, "HI", EARLY, LONG)


def everywhere(measure: str, more: str, less: str = OPTIMAL) -> Statistic:
    return both(*(gap(measure, condition, ALL, more, less) for condition in CONDITIONS))


def error(spec: str, measure: str, condition: str = "HD") -> Statistic:
    return lambda study: study.error(spec, measure, condition)


def closer(measure: str, nearer: str, further: str) -> Statistic:
    return lambda study: study.error(further, measure) - study.error(nearer, measure)


def _posterior_change(condition: str, higher: int, lower: int) -> Statistic:
    return lambda study: study.posterior_sd(condition)[:, higher] - study.posterior_sd(condition)[:, lower]


def _people_repeat_more(study: Study) -> np.ndarray:
    optimal = np.mean([study.curve(OPTIMAL, condition, REPEAT).mean(axis=1) for condition in CONDITIONS], axis=0)
    return human.curves()[REPEAT].mean() - optimal


def _best_swings_more(study: Study) -> np.ndarray:
    short, long = human.LEARNING_RATES["HD"]
    return change(BEST, RATE, "HD", LONG, SHORT)(study) - (long - short)


def _belief_outweighs_signal(study: Study) -> np.ndarray:
    rates = np.array([[study.curve(incorrect_q(slope, 10), signal, RATE) for signal in CONDITIONS] for slope in (0, 1)])
    return np.abs(rates[0] - rates[1]).mean(axis=(0, 2)) - np.abs(rates[:, 0] - rates[:, 1]).mean(axis=(0, 2))


def _particle_errors(condition: str) -> list[Claim]:
    """The paper does not say which condition these five figures are for, so each is checked in both."""
    printed = [(value, 1, RATE, 2.2), (at_most, 2, RATE, 0.7), (at_most, 70, RATE, 0.1)]
    printed += [(value, 1, REPEAT, 202), (value, 150, REPEAT, 24)]
    return [
        kind(
            f"particles-{n}-{_SHORT_NAMES[measure]}-{condition}",
            _about_error(particle_filter(n), measure, condition),
            paper,
            error(particle_filter(n), measure, condition),
        )
        for kind, n, measure, paper in printed
    ]


def _about_error(spec: str, measure: str, condition: str) -> str:
    return f"{spec}: NMSE of the {measure.replace('_', ' ')} against the optimal agent, in {condition}."


OPTIMAL_AGENT = [
    direction("optimal-rate-falls", "In HI the optimal learning rate falls with the run-length.", falls(OPTIMAL, RATE)),
    direction("optimal-rate-smile", "In HD it falls and then rises.", smile(OPTIMAL, RATE)),
    direction(
        "optimal-rate-short",
        "At run-lengths 5-6 it is lower in HD than in HI.",
        between(OPTIMAL, RATE, SHORT, "HI", "HD"),
    ),
    direction(
        "optimal-rate-long",
        "At run-lengths 9-10 it is higher in HD than in HI.",
        between(OPTIMAL, RATE, LONG, "HD", "HI"),
    ),
    direction(
        "optimal-repeat-rises",
        "In HI the optimal agent repeats more as a run goes on.",
        change(OPTIMAL, REPEAT, "HI", LONG, EARLY),
    ),
    direction("optimal-repeat-arch", "In HD its repetition rises and then falls.", arch(OPTIMAL)),
    value(
        "people-repeat-more",
        "People repeat more than the optimal agent, by this share of trials.",
        0.09,
        _people_repeat_more,
    ),
    direction(
        "posterior-narrows", "In HI the posterior narrows from run-length 0 to 10.", _posterior_change("HI", 0, 10)
    ),
    direction(
        "posterior-smile",
        "In HD it is narrower at run-length 5 than at 0 or 10.",
        both(_posterior_change("HD", 0, 5), _posterior_change("HD", 10, 5)),
    ),
    value("posterior-wide", "The share of trials on which the posterior's sd is 6.8 or more.", 0.15, Study.share_wide),
]
WRONG_BELIEFS = [
    direction(
        "slope-raises-late-rate",
        "A steeper believed hazard raises the learning rate near the mean interval.",
        gap(RATE, "HD", LONG, incorrect_q(1, 10), incorrect_q(0, 10)),
    ),
    direction(
        "short-interval-raises-rate",
        "With a flat belief, a shorter believed interval raises the learning rate.",
        everywhere(RATE, incorrect_q(0, 6), incorrect_q(0, 20)),
    ),
    direction(
        "short-interval-lowers-repeat",
        "A shorter believed interval lowers repetition.",
        everywhere(REPEAT, incorrect_q(1, 20), incorrect_q(1, 6)),
    ),
    direction(
        "long-interval-no-smile",
        "Believing in intervals of 20, the rate has not turned up by run-length 10.",
        change(incorrect_q(1, 20), RATE, "HD", SHORT, LONG),
    ),
    direction(
        "belief-outweighs-signal",
        "The believed hazard moves the learning rate more than the true one does.",
        _belief_outweighs_signal,
    ),
]
LIMITED_MEMORY = [
    at_most(
        "mean-optimal-in-hi", "TauMean is optimal in HI (NMSE of the learning rate).", 1e-6, error(TAU_MEAN, RATE, "HI")
    ),
    at_most(
        "nodes-optimal-in-hi",
        "TauNodes is optimal in HI (NMSE of the learning rate).",
        1e-6,
        error(tau_nodes(2), RATE, "HI"),
    ),
    direction(
        "mean-rate",
        "In HD, TauMean's rate is too high at short run-lengths and too low at long ones.",
        both(gap(RATE, "HD", SHORT, TAU_MEAN), gap(RATE, "HD", LONG, OPTIMAL, TAU_MEAN)),
    ),
    direction(
        "mean-repeat",
        "Its repetition is too low at short run-lengths and too high at long ones.",
        both(gap(REPEAT, "HD", SHORT, OPTIMAL, TAU_MEAN), gap(REPEAT, "HD", LONG, TAU_MEAN)),
    ),
    direction(
        "nodes-rate",
        "In HD, the rate with two nodes is too high at short run-lengths and too low at long ones.",
        both(gap(RATE, "HD", SHORT, tau_nodes(2)), gap(RATE, "HD", LONG, OPTIMAL, tau_nodes(2))),
    ),
    direction(
        "nodes-repeat",
        "With two nodes, repetition is too high at long run-lengths.",
        gap(REPEAT, "HD", LONG, tau_nodes(2)),
    ),
    direction(
        "nodes-converge",
        "Five nodes are nearer the optimal agent than one.",
        both(*(closer(measure, tau_nodes(5), tau_nodes(1)) for measure in (RATE, REPEAT))),
    ),
    direction(
        "max-prob-rate",
        "With one slot, TauMaxProb's learning rate is too low.",
        everywhere(RATE, OPTIMAL, tau_max_prob(1)),
    ),
    direction("max-prob-repeat", "With one slot, it repeats too much.", everywhere(REPEAT, tau_max_prob(1))),
    direction(
        "max-prob-late-rise",
        "Even with one slot, its rate rises late in HD runs.",
        change(tau_max_prob(1), RATE, "HD", LONG, SHORT),
    ),
    direction(
        "max-prob-beats-mean",
        "With one slot, its rate is nearer the optimal one than TauMean's.",
        closer(RATE, tau_max_prob(1), TAU_MEAN),
    ),
    *(
        value(
            f"{name}-{_SHORT_NAMES[measure]}-error",
            _about_error(spec, measure, "HD"),
            paper,
            error(spec, measure),
        )
        for name, (spec, printed) in zip(
            ("mean", "nodes-1", "nodes-2", "max-prob-1", "max-prob-2"), PAPER_ERRORS.items(), strict=True
        )
        for measure, paper in zip((RATE, REPEAT), printed, strict=True)
    ),
]
SAMPLED_INFERENCE = [
    direction("sample-rate", "With one slot, TauSample's learning rate is too high.", everywhere(RATE, tau_sample(1))),
    direction("sample-repeat", "With one slot, it repeats too much.", everywhere(REPEAT, tau_sample(1))),
    direction(
        "sample-converges",
        "Five slots are nearer the optimal agent than one.",
        both(*(closer(measure, tau_sample(5), tau_sample(1)) for measure in (RATE, REPEAT))),
    ),
    direction("sample-sd-smile", "In HD its response sd falls and then rises.", smile(tau_sample(1), SD)),
    direction(
        "sample-sd-slots", "Its response sd falls with more slots.", everywhere(SD, tau_sample(1), tau_sample(5))
    ),
    direction(
        "one-particle-rate",
        "With one particle, the HD learning rate rises with the run-length.",
        change(particle_filter(1), RATE, "HD", LONG, EARLY),
    ),
    direction(
        "two-particles-trends",
        "Two particles give a falling rate in HI and a smile in HD.",
        both(falls(particle_filter(2), RATE), smile(particle_filter(2), RATE)),
    ),
    *(claim for condition in ("HD", "HI") for claim in _particle_errors(condition)),
    direction(
        "particles-repeat", "Ten particles repeat more than the optimal agent.", everywhere(REPEAT, particle_filter(10))
    ),
    direction(
        "particles-sd-trends",
        "Their response sd falls in HI and smiles in HD.",
        both(falls(particle_filter(10), SD), smile(particle_filter(10), SD)),
    ),
    direction(
        "particles-sd-count",
        "The response sd falls with more particles.",
        everywhere(SD, particle_filter(10), particle_filter(100)),
    ),
]
RESPONSE_SELECTION = [
    direction(
        "sampling-rate-trends",
        "Sampling keeps the falling rate in HI and the smile in HD.",
        both(falls(SAMPLING, RATE), smile(SAMPLING, RATE)),
    ),
    direction("sampling-rate", "Sampling raises the learning rate.", everywhere(RATE, SAMPLING)),
    direction("sampling-repeat", "Sampling lowers repetition.", everywhere(REPEAT, OPTIMAL, SAMPLING)),
    direction(
        "sampling-sd",
        "Its response sd follows the posterior's: falling in HI, smiling in HD.",
        both(falls(SAMPLING, SD), smile(SAMPLING, SD)),
    ),
    *(
        direction(
            f"best-{rank}-trends",
            f"{spec} has a smile in the HD rate and sd, and an arch in HD repetition.",
            both(smile(spec, RATE), smile(spec, SD), arch(spec)),
        )
        for rank, spec in enumerate(BEST_FITS, 1)
    ),
    direction(
        "best-too-sharp",
        "The best fit's HD learning rate rises more, from 5-6 to 9-10, than people's.",
        _best_swings_more,
    ),
]
ON_PEOPLE = [
    Claim("people-rate-higher", "People's mean learning rate exceeds the optimal agent's.", "by 43%"),
    Claim(
        "sd-correlation", "The sd of people's responses correlates with the posterior's.", "r = 0.53 (HI), 0.25 (HD)"
    ),
    Claim("skewness-correlation", "So does their skewness.", "r = 0.21 (HI), 0.14 (HD)"),
    Claim("best-by-nmse", "ParticleFilter+NoisyMax fits the three curves best.", "9 particles, 0.77 pixels"),
    Claim("second-by-nmse", "ParticleFilter+NoisySampling comes second.", "14 particles, error 46% higher"),
    Claim("stochastic-top-five", "The five best fits have stochastic inference.", "the rest at least 30% worse"),
    Claim(
        "noisy-max-best-selector",
        "No other selector beats NoisyMax, KappaSampling included.",
        "for all 7 inference models",
    ),
    Claim("best-deterministic", "IncorrectQ is the best deterministic inference.", "by NMSE and by BIC"),
    Claim("two-measures", "ParticleFilter stays best on any two of the three curves.", "in all 3 cases"),
    Claim("best-by-bic", "ParticleFilter+NoisySampling has the lowest BIC.", "8 particles, by 2,816"),
    Claim(
        "inattention-worse", "RationalInattention has a higher BIC than NoisyMax, with optimal inference.", "by 29,656"
    ),
    Claim("fixed-repeat-better", "With particles, FixedRepeat has a lower BIC than InattentiveRepeat.", "by 1,398"),
]
CLAIMS = [*OPTIMAL_AGENT, *WRONG_BELIEFS, *LIMITED_MEMORY, *SAMPLED_INFERENCE, *RESPONSE_SELECTION, *ON_PEOPLE]
