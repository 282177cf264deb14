"""What the paper says of its models, in our words, each with the statistic that tests it."""

from evaluation.benchmark.selections import BEST_FITS
from evaluation.measures.human import LONG, SHORT
from evaluation.reproduction.statistics import (
    EARLY,
    RATE,
    REPEAT,
    SD,
    all_of,
    arch,
    belief_outweighs_signal,
    best_swings_more,
    between,
    change,
    closer,
    converges,
    error,
    everywhere,
    falls,
    gap,
    people_repeat_more,
    posterior_narrows,
    smile,
)
from evaluation.reproduction.study import (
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
from evaluation.reproduction.verdicts import AtMost, Claim, CloseTo, Direction, OnPeople
from evaluation.tables.tracks import OPTIMAL

_SHORT_NAMES = {RATE: "rate", REPEAT: "repeat"}


def _limited_memory_errors() -> list[Claim]:
    claims: list[Claim] = []
    for spec, printed in PAPER_ERRORS.items():
        for measure, printed_error in ((RATE, printed.learning_rate), (REPEAT, printed.repetition)):
            name = f"{printed.label}-{_SHORT_NAMES[measure]}-error"
            claims.append(CloseTo(name, _about_error(spec, measure, "HD"), error(spec, measure), printed_error))
    return claims


def _particle_errors(condition: str) -> list[Claim]:
    """The paper does not say which condition these five figures are for, so each is checked in both."""

    def claim(claim_type: type[CloseTo | AtMost], n_particles: int, measure: str, printed_error: float) -> Claim:
        spec = particle_filter(n_particles)
        name = f"particles-{n_particles}-{_SHORT_NAMES[measure]}-{condition}"
        return claim_type(name, _about_error(spec, measure, condition), error(spec, measure, condition), printed_error)

    return [
        claim(CloseTo, n_particles=1, measure=RATE, printed_error=2.2),
        claim(AtMost, n_particles=2, measure=RATE, printed_error=0.7),
        claim(AtMost, n_particles=70, measure=RATE, printed_error=0.1),
        claim(CloseTo, n_particles=1, measure=REPEAT, printed_error=202),
        claim(CloseTo, n_particles=150, measure=REPEAT, printed_error=24),
    ]


def _about_error(spec: str, measure: str, condition: str) -> str:
    return f"{spec}: NMSE of the {measure.replace('_', ' ')} against the optimal agent, in {condition}."


def _best_fits_trends() -> list[Claim]:
    claims: list[Claim] = []
    for rank, spec in enumerate(BEST_FITS, start=1):
        statement = f"{spec} has a smile in the HD rate and sd, and an arch in HD repetition."
        trends = all_of(smile(spec, RATE), smile(spec, SD), arch(spec))
        claims.append(Direction(f"best-{rank}-trends", statement, trends))
    return claims


OPTIMAL_AGENT: list[Claim] = [
    Direction("optimal-rate-falls", "In HI the optimal learning rate falls with the run-length.", falls(OPTIMAL, RATE)),
    Direction("optimal-rate-smile", "In HD it falls and then rises.", smile(OPTIMAL, RATE)),
    Direction(
        "optimal-rate-short",
        "At run-lengths 5-6 it is lower in HD than in HI.",
        between(OPTIMAL, RATE, SHORT, higher="HI", lower="HD"),
    ),
    Direction(
        "optimal-rate-long",
        "At run-lengths 9-10 it is higher in HD than in HI.",
        between(OPTIMAL, RATE, LONG, higher="HD", lower="HI"),
    ),
    Direction(
        "optimal-repeat-rises",
        "In HI the optimal agent repeats more as a run goes on.",
        change(OPTIMAL, REPEAT, "HI", higher=LONG, lower=EARLY),
    ),
    Direction("optimal-repeat-arch", "In HD its repetition rises and then falls.", arch(OPTIMAL)),
    CloseTo(
        "people-repeat-more",
        "People repeat more than the optimal agent, by this share of trials.",
        people_repeat_more,
        printed=0.09,
    ),
    Direction(
        "posterior-narrows",
        "In HI the posterior narrows from run-length 0 to 10.",
        posterior_narrows("HI", wider=0, narrower=10),
    ),
    Direction(
        "posterior-smile",
        "In HD it is narrower at run-length 5 than at 0 or 10.",
        all_of(posterior_narrows("HD", wider=0, narrower=5), posterior_narrows("HD", wider=10, narrower=5)),
    ),
    CloseTo(
        "posterior-wide",
        "The share of trials on which the posterior's sd is 6.8 or more.",
        Study.share_wide,
        printed=0.15,
    ),
]
WRONG_BELIEFS: list[Claim] = [
    Direction(
        "slope-raises-late-rate",
        "A steeper believed hazard raises the learning rate near the mean interval.",
        gap(RATE, "HD", LONG, more=incorrect_q(1, 10), less=incorrect_q(0, 10)),
    ),
    Direction(
        "short-interval-raises-rate",
        "With a flat belief, a shorter believed interval raises the learning rate.",
        everywhere(RATE, more=incorrect_q(0, 6), less=incorrect_q(0, 20)),
    ),
    Direction(
        "short-interval-lowers-repeat",
        "A shorter believed interval lowers repetition.",
        everywhere(REPEAT, more=incorrect_q(1, 20), less=incorrect_q(1, 6)),
    ),
    Direction(
        "long-interval-no-smile",
        "Believing in intervals of 20, the rate has not turned up by run-length 10.",
        change(incorrect_q(1, 20), RATE, "HD", higher=SHORT, lower=LONG),
    ),
    Direction(
        "belief-outweighs-signal",
        "The believed hazard moves the learning rate more than the true one does.",
        belief_outweighs_signal,
    ),
]
LIMITED_MEMORY: list[Claim] = [
    AtMost(
        "mean-optimal-in-hi",
        "TauMean is optimal in HI (NMSE of the learning rate).",
        error(TAU_MEAN, RATE, "HI"),
        bound=1e-6,
    ),
    AtMost(
        "nodes-optimal-in-hi",
        "TauNodes is optimal in HI (NMSE of the learning rate).",
        error(tau_nodes(2), RATE, "HI"),
        bound=1e-6,
    ),
    Direction(
        "mean-rate",
        "In HD, TauMean's rate is too high at short run-lengths and too low at long ones.",
        all_of(gap(RATE, "HD", SHORT, more=TAU_MEAN, less=OPTIMAL), gap(RATE, "HD", LONG, more=OPTIMAL, less=TAU_MEAN)),
    ),
    Direction(
        "mean-repeat",
        "Its repetition is too low at short run-lengths and too high at long ones.",
        all_of(
            gap(REPEAT, "HD", SHORT, more=OPTIMAL, less=TAU_MEAN), gap(REPEAT, "HD", LONG, more=TAU_MEAN, less=OPTIMAL)
        ),
    ),
    Direction(
        "nodes-rate",
        "In HD, the rate with two nodes is too high at short run-lengths and too low at long ones.",
        all_of(
            gap(RATE, "HD", SHORT, more=tau_nodes(2), less=OPTIMAL),
            gap(RATE, "HD", LONG, more=OPTIMAL, less=tau_nodes(2)),
        ),
    ),
    Direction(
        "nodes-repeat",
        "With two nodes, repetition is too high at long run-lengths.",
        gap(REPEAT, "HD", LONG, more=tau_nodes(2), less=OPTIMAL),
    ),
    Direction(
        "nodes-converge",
        "Five nodes are nearer the optimal agent than one.",
        converges(nearer=tau_nodes(5), further=tau_nodes(1)),
    ),
    Direction(
        "max-prob-rate",
        "With one slot, TauMaxProb's learning rate is too low.",
        everywhere(RATE, more=OPTIMAL, less=tau_max_prob(1)),
    ),
    Direction(
        "max-prob-repeat", "With one slot, it repeats too much.", everywhere(REPEAT, more=tau_max_prob(1), less=OPTIMAL)
    ),
    Direction(
        "max-prob-late-rise",
        "Even with one slot, its rate rises late in HD runs.",
        change(tau_max_prob(1), RATE, "HD", higher=LONG, lower=SHORT),
    ),
    Direction(
        "max-prob-beats-mean",
        "With one slot, its rate is nearer the optimal one than TauMean's.",
        closer(RATE, nearer=tau_max_prob(1), further=TAU_MEAN),
    ),
    *_limited_memory_errors(),
]
SAMPLED_INFERENCE: list[Claim] = [
    Direction(
        "sample-rate",
        "With one slot, TauSample's learning rate is too high.",
        everywhere(RATE, more=tau_sample(1), less=OPTIMAL),
    ),
    Direction(
        "sample-repeat", "With one slot, it repeats too much.", everywhere(REPEAT, more=tau_sample(1), less=OPTIMAL)
    ),
    Direction(
        "sample-converges",
        "Five slots are nearer the optimal agent than one.",
        converges(nearer=tau_sample(5), further=tau_sample(1)),
    ),
    Direction("sample-sd-smile", "In HD its response sd falls and then rises.", smile(tau_sample(1), SD)),
    Direction(
        "sample-sd-slots",
        "Its response sd falls with more slots.",
        everywhere(SD, more=tau_sample(1), less=tau_sample(5)),
    ),
    Direction(
        "one-particle-rate",
        "With one particle, the HD learning rate rises with the run-length.",
        change(particle_filter(1), RATE, "HD", higher=LONG, lower=EARLY),
    ),
    Direction(
        "two-particles-trends",
        "Two particles give a falling rate in HI and a smile in HD.",
        all_of(falls(particle_filter(2), RATE), smile(particle_filter(2), RATE)),
    ),
    *_particle_errors("HD"),
    *_particle_errors("HI"),
    Direction(
        "particles-repeat",
        "Ten particles repeat more than the optimal agent.",
        everywhere(REPEAT, more=particle_filter(10), less=OPTIMAL),
    ),
    Direction(
        "particles-sd-trends",
        "Their response sd falls in HI and smiles in HD.",
        all_of(falls(particle_filter(10), SD), smile(particle_filter(10), SD)),
    ),
    Direction(
        "particles-sd-count",
        "The response sd falls with more particles.",
        everywhere(SD, more=particle_filter(10), less=particle_filter(100)),
    ),
]
RESPONSE_SELECTION: list[Claim] = [
    Direction(
        "sampling-rate-trends",
        "Sampling keeps the falling rate in HI and the smile in HD.",
        all_of(falls(SAMPLING, RATE), smile(SAMPLING, RATE)),
    ),
    Direction("sampling-rate", "Sampling raises the learning rate.", everywhere(RATE, more=SAMPLING, less=OPTIMAL)),
    Direction("sampling-repeat", "Sampling lowers repetition.", everywhere(REPEAT, more=OPTIMAL, less=SAMPLING)),
    Direction(
        "sampling-sd",
        "Its response sd follows the posterior's: falling in HI, smiling in HD.",
        all_of(falls(SAMPLING, SD), smile(SAMPLING, SD)),
    ),
    *_best_fits_trends(),
    Direction(
        "best-too-sharp",
        "The best fit's HD learning rate rises more, from 5-6 to 9-10, than people's.",
        best_swings_more,
    ),
]
ON_PEOPLE: list[Claim] = [
    OnPeople("people-rate-higher", "People's mean learning rate exceeds the optimal agent's.", "by 43%"),
    OnPeople(
        "sd-correlation", "The sd of people's responses correlates with the posterior's.", "r = 0.53 (HI), 0.25 (HD)"
    ),
    OnPeople("skewness-correlation", "So does their skewness.", "r = 0.21 (HI), 0.14 (HD)"),
    OnPeople("best-by-nmse", "ParticleFilter+NoisyMax fits the three curves best.", "9 particles, 0.77 pixels"),
    OnPeople("second-by-nmse", "ParticleFilter+NoisySampling comes second.", "14 particles, error 46% higher"),
    OnPeople("stochastic-top-five", "The five best fits have stochastic inference.", "the rest at least 30% worse"),
    OnPeople(
        "noisy-max-best-selector",
        "No other selector beats NoisyMax, KappaSampling included.",
        "for all 7 inference models",
    ),
    OnPeople("best-deterministic", "IncorrectQ is the best deterministic inference.", "by NMSE and by BIC"),
    OnPeople("two-measures", "ParticleFilter stays best on any two of the three curves.", "in all 3 cases"),
    OnPeople("best-by-bic", "ParticleFilter+NoisySampling has the lowest BIC.", "8 particles, by 2,816"),
    OnPeople(
        "inattention-worse", "RationalInattention has a higher BIC than NoisyMax, with optimal inference.", "by 29,656"
    ),
    OnPeople("fixed-repeat-better", "With particles, FixedRepeat has a lower BIC than InattentiveRepeat.", "by 1,398"),
]
CLAIMS = [*OPTIMAL_AGENT, *WRONG_BELIEFS, *LIMITED_MEMORY, *SAMPLED_INFERENCE, *RESPONSE_SELECTION, *ON_PEOPLE]
