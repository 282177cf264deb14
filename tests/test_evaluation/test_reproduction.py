import numpy as np
import pytest

from evaluation.benchmark.design import Design
from evaluation.measures import human
from evaluation.reproduction import study as sweeps
from evaluation.reproduction import verdicts
from evaluation.reproduction.claims import CLAIMS, OPTIMAL_AGENT
from evaluation.reproduction.printed_fits import PrintedFit, errors
from evaluation.reproduction.study import CONDITIONS, Key, Study, run_study
from evaluation.reproduction.verdicts import Verdict
from evaluation.running.jobs import Runner
from evaluation.tables.tracks import OPTIMAL


@pytest.fixture(scope="module")
def study():
    specs = (
        OPTIMAL,
        sweeps.TAU_MEAN,
        sweeps.SAMPLING,
        sweeps.BEST,
        sweeps.particle_filter(1),
        sweeps.particle_filter(2),
    )
    return run_study([Key(spec, condition) for spec in specs for condition in CONDITIONS], 200, 0, Runner())


def test_a_quick_subset_of_the_claims(study):
    holding = [claim for claim in OPTIMAL_AGENT if claim.paper == "> 0"]
    holding += [
        claim
        for claim in CLAIMS
        if claim.name.startswith(("mean-", "sampling-", "best-too-sharp")) and "error" not in claim.name
    ]
    assert set(verdicts.judged(holding, study)["verdict"]) == {Verdict.REPRODUCED}
    known_miss = verdicts.judged([claim for claim in CLAIMS if claim.name == "particles-2-rate-HD"], study)
    assert known_miss["verdict"][0] != Verdict.REPRODUCED


@pytest.mark.parametrize(
    ("spec", "expected"), [(sweeps.TAU_MEAN, 0.5), (sweeps.particle_filter(1), 2.8), (sweeps.particle_filter(2), 1.7)]
)
def test_errors_are_near_those_of_an_independent_implementation(study, spec, expected):
    assert study.error(spec, "learning_rate")[0] == pytest.approx(expected, rel=0.3)


def test_the_best_model_is_as_far_from_people_as_measured_independently(study):
    found = errors([study.totals(sweeps.BEST, condition)[:1] for condition in CONDITIONS])
    assert (found.repetition_error_HI[0], found.repetition_error_HD[0]) == pytest.approx((0.09, 0.43), abs=0.12)


@pytest.mark.parametrize(
    ("make", "centre", "verdict"),
    [
        (lambda statistic: verdicts.Direction("", "", statistic), 1, Verdict.REPRODUCED),
        (lambda statistic: verdicts.Direction("", "", statistic), 0.05, Verdict.SAME_DIRECTION),
        (lambda statistic: verdicts.Direction("", "", statistic), -0.05, Verdict.NOT_REPRODUCED),
        (lambda statistic: verdicts.CloseTo("", "", statistic, printed=10), 12, Verdict.REPRODUCED),
        (lambda statistic: verdicts.CloseTo("", "", statistic, printed=10), 6, Verdict.SAME_DIRECTION),
        (lambda statistic: verdicts.CloseTo("", "", statistic, printed=10), 21, Verdict.NOT_REPRODUCED),
        (lambda statistic: verdicts.AtMost("", "", statistic, bound=1), 0.5, Verdict.REPRODUCED),
        (lambda statistic: verdicts.AtMost("", "", statistic, bound=1), 0.99, Verdict.SAME_DIRECTION),
        (lambda statistic: verdicts.AtMost("", "", statistic, bound=1), 2.1, Verdict.NOT_REPRODUCED),
        (lambda statistic: verdicts.OnPeople("", "", ""), 0, Verdict.NEEDS_TRIALS),
    ],
)
def test_the_rule(make, centre, verdict):
    claim = make(lambda study: centre + np.append(0, np.linspace(-0.1, 0.1, 99)))
    assert verdicts.judged([claim], Study(Design()))["verdict"][0] == verdict


def test_a_wrong_hazard_can_soften_the_particle_filter():
    short, long = human.LEARNING_RATES["HD"]
    plain, wrong = (PrintedFit("ParticleFilter(9)+Max", 20, 0, wrong_hazard).run() for wrong_hazard in (False, True))
    assert abs(wrong["rise_HD"] - (long - short)) < abs(plain["rise_HD"] - (long - short))
