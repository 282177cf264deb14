"""`fit_population`, against quadrature, closed forms and NUTS."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES
from scipy import stats
from scipy.special import expit, logit, logsumexp
from studies import MODEL, log_likelihood, made_up_study

import agents
import evaluation
from evaluation.fitting.settings import FitSettings
from evaluation.population import rounds
from evaluation.population.pieces import level_by_level
from evaluation.population.results import fit_studies
from evaluation.population.study import Question, plan
from evaluation.running.jobs import Runner

ONE_PARAMETER = "DeltaRule+AnchoredMax(10, 0)"


class Idle(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0, 1))
    unused: float = agents.parameter(0.5, agents.Real(0, 1))

    def update(self, error):
        return self.rate * error


class Switched(agents.Learner):
    inputs = ("is_on",)
    rate: float = agents.parameter(0.5, agents.Real(0, 1))

    def update(self, error):
        return (self.rate if self.is_on else 0.4) * error


class Narrow(agents.Learner):
    rate: float = agents.parameter(0.1, agents.Real(0, 1, search=(0.05, 0.25), scale="logit"))

    def update(self, error):
        return self.rate * error


@pytest.fixture(scope="module")
def small():
    return made_up_study(n_subjects=12, n_trials=15, seed=1, group_effect=0.5, session_effect=0.3).trials


def test_it_agrees_with_nuts():
    """benchmarks/against_nuts.py wrote the fixture."""
    nuts = json.loads((FIXTURES / "nuts.json").read_text())
    trials = made_up_study(**nuts["study"]).trials
    assert trials["response"].sum() == nuts["sum_of_responses"]
    study = evaluation.fit_population(trials, MODEL, **nuts["options"])
    assert study.converged
    assert study.warnings == []
    assert len(study.effects) == 9
    for effect in study.effects.itertuples():
        posterior = nuts["posterior"][f"{effect.parameter} {effect.term}"]
        assert abs(effect.estimate - posterior["mean"]) < posterior["sd"] / 4
        assert effect.error == pytest.approx(posterior["sd"], rel=0.1)
    (found,) = study.reliability.itertuples()
    posterior = nuts["posterior"]["rate reliability"]
    assert found.correlation == pytest.approx(posterior["mean"], abs=posterior["sd"] / 2)
    assert found.correlation_high - found.correlation_low == pytest.approx(3.92 * posterior["sd"], rel=0.15)


def test_posteriors_and_evidence_are_those_of_quadrature(small, monkeypatch):
    """With a parameter that two levels share, and a subject who has only one of them."""
    monkeypatch.setattr(rounds, "fewest_draws", lambda _: 256)  # so that chance cannot hide a bias
    trials = small[(small["subject"] != 0) | (small["session"] == 2)]
    question = Question(predictors=("group",), by="session", vary=("rate",))
    (study,) = plan(trials, [MODEL], None, question, FitSettings())
    solution = rounds.solve(study, Runner(), "test")
    priors = solution.estimate.population.priors(study.sample.design.matrix)
    rate_scale, sigma_scale = study.scales

    axis = np.linspace(-2, 2, 121)
    rate, sigma = np.meshgrid(
        expit(rate_scale.from_standard(axis)), np.exp(sigma_scale.from_standard(axis / 2)), indexing="ij"
    )
    points = np.stack(np.meshgrid(axis, axis, axis / 2, indexing="ij"), axis=-1)
    for subject in range(3):
        at_session = {1: np.zeros(rate.shape)}
        for session, block in trials[trials["subject"] == subject].groupby("session"):
            at_session[session] = log_likelihood(block, rate, sigma)
        log_joint = at_session[1][:, None, :] + at_session[2][None, :, :]
        log_joint = log_joint + stats.multivariate_normal(priors.mean[subject], priors.covariance).logpdf(points)
        weights = np.exp(log_joint - logsumexp(log_joint))[..., None]
        mean = (weights * points).sum(axis=(0, 1, 2))
        sd = np.sqrt((weights * (points - mean) ** 2).sum(axis=(0, 1, 2)))

        assert (abs(solution.posteriors.mean[subject] - mean) < 0.1 * sd).all()
        np.testing.assert_allclose(np.diag(solution.posteriors.covariance[subject]) ** 0.5, sd, rtol=0.1)
        log_evidence = logsumexp(log_joint) + np.log((axis[1] - axis[0]) ** 3 / 2)
        assert solution.evidence.log_evidence[subject] == pytest.approx(log_evidence, abs=0.1)


def test_sessions_that_conflict_over_a_shared_parameter():
    """The rate differs widely, but is taken as shared. Each session then lies in the other's tail."""
    trials = made_up_study(n_subjects=6, n_trials=80, seed=1, session_effect=1.5, reliability=0).trials
    (study,) = plan(trials, [MODEL], None, Question(by="session", vary=("sigma",)), FitSettings())
    with pytest.raises(rounds.PiecesConflict):
        rounds._solve(study, level_by_level(study), Runner(), "test")
    solution = rounds.solve(study, Runner(), "test")
    assert solution.converged

    priors = solution.estimate.population.priors(study.sample.design.matrix)
    rate_scale, sigma_scale = study.scales
    axis = np.linspace(-1.2, 1.2, 121)
    rate, sigma = np.meshgrid(rate_scale.value(axis), sigma_scale.value(axis), indexing="ij")
    first, second = (
        log_likelihood(block, rate, sigma) for _, block in trials[trials["subject"] == 0].groupby("session")
    )
    points = np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1)
    log_prior = stats.multivariate_normal(priors.mean[0], priors.covariance).logpdf(points)
    log_evidence = logsumexp(first[:, :, None] + second[:, None, :] + log_prior) + 3 * np.log(axis[1] - axis[0])
    assert solution.evidence.log_evidence[0] == pytest.approx(log_evidence, abs=0.2)


def test_with_precise_subjects_it_is_a_regression_on_their_true_values():
    made_up = made_up_study(n_subjects=24, n_trials=3000, seed=2, age_effect=0.02, session_effect=0.3)
    trials = made_up.trials.assign(age=made_up.trials["age"] * 12)  # in months
    study = evaluation.fit_population(trials, MODEL, predictors="age", by="session", vary="rate")
    effects = study.effects.set_index(["parameter", "term"]).loc["rate"]
    age = trials.groupby("subject")["age"].first().to_numpy()
    first, second = logit(made_up.truth["rate"].to_numpy()).reshape(-1, 2).T

    for term, values in {"age": (first + second) / 2, "age:session[2 - 1]": second - first}.items():
        line = stats.linregress(age, values)
        assert effects.loc[term, "estimate"] == pytest.approx(line.slope, abs=line.stderr / 5)
        assert effects.loc[term, "error"] == pytest.approx(line.stderr, rel=0.06)
    assert effects.loc["age", ["scale", "per"]].tolist() == ["logit(rate)", "unit of age"]
    assert effects.loc["session[2 - 1]", "estimate"] == pytest.approx((second - first).mean(), abs=0.02)
    assert study.typical["median"].iloc[1] == pytest.approx(expit(second.mean()), abs=0.005)

    residuals = [values - np.polyval(np.polyfit(age, values, 1), age) for values in (first, second)]
    z = np.arctanh(np.corrcoef(*residuals)[0, 1]) + np.array([0, -1.96, 1.96]) / np.sqrt(24 - 4)
    found = study.reliability[["correlation", "correlation_low", "correlation_high"]].iloc[0]
    np.testing.assert_allclose(found, np.tanh(z), atol=0.03)
    sds = np.sqrt((residuals[0] ** 2).sum() / np.array([22, *stats.chi2.ppf([0.975, 0.025], 22)]))
    np.testing.assert_allclose(study.spread[["sd", "sd_low", "sd_high"]].iloc[0].astype(float), sds, rtol=0.05)


def test_shrunken_estimates_are_nearer_the_truth_and_trialwise_takes_them():
    made_up = made_up_study(n_subjects=20, n_trials=10, seed=3)
    study = evaluation.fit_population(made_up.trials, MODEL, by="session", vary="rate", lapse=0.01)
    separate = evaluation.fit(made_up.trials, ONE_PARAMETER, per_subject=True, by="session")
    shrunken_error, separate_error = (
        ((fits["rate"] - made_up.truth["rate"]) ** 2).mean() for fits in (study.subjects, separate)
    )
    assert shrunken_error < 0.8 * separate_error
    assert (study.subjects.groupby("subject")["sigma"].nunique() == 1).all()
    for with_shrunken in (study.subjects, pd.concat([separate, study.subjects])):
        with pytest.raises(ValueError, match="Do not test a population's shrunken estimates"):
            evaluation.paired_differences(with_shrunken)

    traced = evaluation.trialwise(made_up.trials, pd.read_csv(io.StringIO(study.subjects.to_csv(index=False))))
    np.testing.assert_allclose(traced.groupby(["subject", "session"])["learning_rate"].median(), study.subjects["rate"])


def test_the_evidence_ranks_models_and_questions():
    trials = made_up_study(n_subjects=12, n_trials=60, seed=4, group_effect=2.0).trials
    right = evaluation.fit_population(trials, MODEL, predictors="group").evidence
    without_group = evaluation.fit_population(trials, MODEL).evidence
    following = evaluation.fit_population(trials, "Follow+AnchoredMax(growth=0)").evidence
    ranking = evaluation.rank(pd.concat([following, without_group.assign(model="no group"), right]))
    assert ranking["model"].tolist() == [MODEL, "no group", "Follow+AnchoredMax(growth=0)"]
    n_parameters = np.array([2 * 2 + 3, 2 + 3, 1 + 1])
    np.testing.assert_allclose(ranking["bic"], n_parameters * np.log(12) - 2 * ranking["log_evidence"])
    with pytest.raises(ValueError, match="give each way its own name"):
        evaluation.rank(pd.concat([right, without_group]))
    with pytest.raises(ValueError, match="fitted to different subjects"):
        evaluation.rank(pd.concat([right, following.iloc[1:]]))
    with pytest.raises(ValueError, match="cannot be ranked together with separate fits"):
        evaluation.rank(pd.concat([right, evaluation.fit(trials, "Follow+NoisyMax")]))


def test_a_likelihood_in_steps_gives_the_same_effects(small):
    """`NoisyMax` rounds its aim to a pixel, so its likelihood has no Hessian."""
    smooth, stepped = (
        evaluation.fit_population(small, f"DeltaRule+{selector}", predictors="group").effects
        for selector in ("GrowingNoiseMax(growth=0)", "NoisyMax")
    )
    assert (abs(stepped["estimate"] - smooth["estimate"]) < smooth["error"] / 4).all()


def test_labels_and_order_change_nothing(small):
    first = evaluation.fit_population(small, ONE_PARAMETER, predictors="group").effects
    coded = small.assign(group=small["group"].map({"a": 10.0, "b": 2.0})).sample(frac=1, random_state=0)
    second = evaluation.fit_population(coded, ONE_PARAMETER, predictors="group", categorical="group").effects
    assert second["term"].tolist() == ["mean", "group[10 - 2]"]
    np.testing.assert_allclose(second["estimate"], first["estimate"] * [1, -1], atol=1e-3)


def test_a_retest_of_a_few_rests_on_those_few():
    """They are the youngest, so the effects at the mean age are far less certain than their own rates."""
    made_up = made_up_study(n_subjects=24, n_trials=200, seed=7)
    everyone = made_up.trials
    youngest = everyone.groupby("subject")["age"].first().nsmallest(8).index
    trials = everyone[(everyone["session"] == 1) | everyone["subject"].isin(youngest)]
    with pytest.warns(UserWarning, match="no responses in session 2"):
        study = evaluation.fit_population(trials, MODEL, predictors="age", by="session", vary="rate")
    assert len(study.warnings) == 1
    effects = study.effects.set_index(["parameter", "term"])
    arms = (effects["estimate_high"] - effects["estimate"]) / effects["error"]
    assert arms["rate", "session[2 - 1]"] == pytest.approx(stats.t.ppf(0.975, 8 - 2))
    assert arms["sigma", "age"] == pytest.approx(stats.t.ppf(0.975, 24 - 2))

    # A regression's slope has the error sigma / |surprises|, which the logit stretches.
    blocks = trials.groupby(["subject", "session"])
    length = blocks.apply(lambda block: np.linalg.norm((block["stimulus"] - block["response"].shift())[1:]))
    truth = made_up.truth.set_index(["subject", "session"]).loc[length.index]
    error = truth["sigma"] / length / (truth["rate"] * (1 - truth["rate"]))
    expected = (error**2).groupby("session").mean() ** 0.5
    np.testing.assert_allclose(study.spread["measurement_sd"][:2], expected, rtol=0.2)


def test_three_levels_and_three_groups_keep_a_chosen_order():
    made_up = made_up_study(n_subjects=12, n_trials=60, seed=8, session_effect=1.0).trials
    phase = np.where(made_up["session"] == 1, "pre", np.where(made_up["trial"] < 30, "post", "late"))
    dose = np.array(["10", "5", "20"])[made_up["subject"] % 3]
    trials = made_up.assign(phase=pd.Categorical(phase, ["pre", "post", "late"]), dose=dose)
    study = evaluation.fit_population(trials, ONE_PARAMETER, predictors="dose", categorical="dose", by="phase")
    estimates = study.effects.set_index("term")["estimate"]
    assert estimates.index[:4].tolist() == ["mean", "dose[10 - 5]", "dose[20 - 5]", "phase[post - pre]"]
    np.testing.assert_allclose(estimates[["phase[post - pre]", "phase[late - pre]"]], 1.0, atol=0.35)

    paired = evaluation.paired_differences(evaluation.fit(trials, ONE_PARAMETER, per_subject=True, by="phase"))
    assert paired[["first", "second"]].to_numpy().tolist() == [["post", "pre"], ["late", "pre"], ["late", "post"]]


def test_one_cell_of_text_among_numbers_is_named(small):
    score = (small["subject"] % 2).astype(object).mask(small["subject"] == 4, "?").astype(str)
    (study,) = plan(small.assign(score=score), [MODEL], None, Question(predictors=("score",)), FitSettings())
    assert "score looks like numbers, but is taken as groups. It holds text, such as '?'" in study.sample.warnings[0]


def test_a_small_group_that_is_much_wider_is_named():
    people = []
    for subject, rate in enumerate([0.1, 0.25, 0.75, 0.9, *np.linspace(0.45, 0.55, 12)]):
        spec = f"DeltaRule({rate})+AnchoredMax(10, 0)"
        played = evaluation.simulate(spec, task="helicopter", n_signals=1, n_subjects=1, n_trials=60, seed=subject)
        people.append(played.assign(agent="People", subject=subject, group="ill" if subject < 4 else "well"))
    with pytest.warns(UserWarning, match="in group ill, the sd of rate is 2.1 times the one that all groups") as caught:
        evaluation.fit_population(pd.concat(people), ONE_PARAMETER, predictors="group")
    assert len(caught) == 1


def test_groups_that_differ_only_in_case_are_named(small):
    sex = np.array(["F", "M", "m"])[small["subject"] % 3]
    (study,) = plan(small.assign(sex=sex), [MODEL], None, Question(predictors=("sex",)), FitSettings())
    assert study.sample.warnings[0].endswith("differ only in letter case or spaces, and are kept apart: 'M', 'm'")


def test_who_lacks_something_is_named(small):
    trials = small[(small["subject"] != 5) | (small["session"] == 1)]
    trials = trials.assign(
        age=trials["age"].mask(trials["subject"] == 1),
        response=trials["response"].mask(trials["subject"] == 2),
        dose=trials["subject"] % 3,
    )
    with pytest.warns(UserWarning, match="subject|slope") as caught:
        study = evaluation.fit_population(trials, ONE_PARAMETER, predictors=["age", "dose"], by="session")
    assert [str(warning.message) for warning in caught] == study.warnings
    assert study.warnings[:2] == [
        "left out for having no age: subject 1",
        "left out for having no responses: subject 2",
    ]
    assert "dose is a number, so it is taken as a slope, but it has only the levels 0, 1, 2" in study.warnings[2]
    assert study.warnings[3] == "no responses in session 2, so fitted on their other trials alone: subject 5"
    assert study.left_out.to_numpy().tolist() == [[1, "no age"], [2, "no responses"]]
    assert study.subjects.groupby("subject").size().to_dict() == {0: 2, 3: 2, 4: 2, 5: 1} | dict.fromkeys(
        range(6, 12), 2
    )
    assert study.reliability["n"].tolist() == [9]


def test_someone_whose_trials_have_no_level_is_not_said_to_lack_responses(small):
    trials = small.assign(session=small["session"].mask(small["subject"] == 3))
    (study,) = plan(trials, [ONE_PARAMETER], None, Question(by="session"), FitSettings())
    assert study.sample.left_out == {3: "no session"}


def test_a_parameter_without_effect_is_flagged(small):
    with pytest.warns(UserWarning, match="unused is not constrained") as caught:
        study = evaluation.fit_population(small, f"{__name__}:Idle+AnchoredMax(10, 0)")
    assert len(caught) == 1
    assert study.spread["note"].tolist() == ["", "not constrained"]


def test_a_parameter_at_the_end_of_its_range_is_said_to_be_there():
    trials = evaluation.simulate("Follow+AnchoredMax(10, 0)", task="helicopter", n_signals=1, n_subjects=8, n_trials=30)
    with pytest.warns(UserWarning, match=r"rate is not constrained: it lies at about (0\.9\d+|1), near an end"):
        evaluation.fit_population(trials, ONE_PARAMETER)


def test_a_parameter_without_effect_at_one_level_is_flagged_there(small):
    trials = small.assign(is_on=small["session"] == 1)
    with pytest.warns(UserWarning, match="rate is not constrained in session 2: .* Leave it out of those that vary"):
        evaluation.fit_population(trials, f"{__name__}:Switched+AnchoredMax(10, 0)", by="session")


def test_subjects_beyond_the_search_are_flagged(small):
    with pytest.warns(UserWarning, match="rate") as caught:
        evaluation.fit_population(small, f"{__name__}:Narrow+AnchoredMax(10, 0)")
    assert any("are on the bound 0.25 of its search" in str(warning.message) for warning in caught)


def test_subjects_who_do_not_differ_give_no_reliability():
    """All made the same clicks, so chance cannot have spread them."""
    one = made_up_study(n_subjects=1, n_trials=50, seed=5).trials
    trials = pd.concat([one.assign(subject=subject) for subject in range(12)], ignore_index=True)
    study = evaluation.fit_population(trials, ONE_PARAMETER, by="session")
    assert study.spread["sd_low"].tolist() == [0, 0]
    assert study.reliability["correlation_low"].item() < 0 < study.reliability["correlation_high"].item()


def test_a_fit_that_is_cut_short_says_so(small, monkeypatch):
    monkeypatch.setattr(rounds, "MOST_ROUNDS", 1)
    with pytest.warns(UserWarning, match="DeltaRule") as caught:
        study = evaluation.fit_population(small, ONE_PARAMETER)
    assert "has not converged in 1 rounds: the last moved the" in str(caught[0].message)
    assert not study.converged
    assert study.effects["note"].tolist() == ["not converged"]
    assert evaluation.rank(study.evidence)["converged"].tolist() == [False]


def test_a_model_that_fails_costs_the_others_nothing(small):
    fitted = fit_studies(plan(small, ["DeltaRule", ONE_PARAMETER], None, Question(), FitSettings()), Runner())
    assert [fit.model for fit in fitted.fits] == [ONE_PARAMETER]
    assert "subject 0: some response has zero probability" in fitted.failures["DeltaRule"]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"model": "ParticleFilter(3)+NoisyMax"}, "its likelihood is only an estimate"),
        ({"model": "MovingAverage+NoisyMax"}, "Give window in the spec"),
        ({"model": "DeltaMixture+NoisyMax"}, "Give nodes in the spec"),
        ({"model": "DeltaRule(0.3)+NoisyMax(2)"}, "nothing to fit"),
        ({"predictors": "agee"}, "Did you mean age"),
        ({"predictors": "session"}, "subject 0 has 2 of session. Give them one, such as their first. To compare"),
        ({"predictors": "condition"}, "has the same condition"),
        ({"predictors": ["age", "months"]}, "months follows from the terms before it"),
        ({"predictors": "age", "categorical": "age"}, "need at least 15 subjects"),
        ({"predictors": "huge"}, "huge of subject 3 is infinite"),
        ({"categorical": "group"}, "is no predictor"),
        ({"by": "group"}, "no subject has more than one group"),
        ({"by": "session", "vary": "growth"}, "Valid choices: rate, sigma"),
        ({"vary": "rate"}, "so it needs by"),
    ],
)
def test_what_cannot_be_answered_is_refused(small, options, reason):
    trials = small.assign(months=small["age"] * 12, huge=small["age"].mask(small["subject"] == 3, np.inf))
    with pytest.raises(ValueError, match=reason):
        evaluation.fit_population(trials, **({"model": MODEL} | options))
