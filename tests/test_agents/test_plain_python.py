"""A compiled learner gives the results and the errors of the same plain Python."""

import copy
import dataclasses
import enum
import math
import pickle
import random
import sys
import types
import warnings

import numba
import numpy as np
import pytest

import agents
import cpenv
import evaluation
from agents.compiler.learners import plain
from agents.compiler.learners.reading import names_in
from agents.kernels import kernel
from agents.specs.registry import LEARNERS

TASK = cpenv.helicopter(10)
X = TASK.sample(120, 0).stimulus.astype(float)
RATE, TABLE = 0.3, np.array([0.2, 0.4])
SETTINGS = types.ModuleType("settings")
SETTINGS.rate = 0.3
Pace = enum.Enum("Pace", "SLOW FAST")
PACE = Pace.SLOW
compiled_only = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def by_hand(learner):
    """The oracle, which shares no code with the product."""
    state = types.SimpleNamespace(noise_variance=100.0, jump_range=300.0)
    learner.begin(state)
    estimates = [X[0]]
    with np.errstate(all="ignore"):
        for stimulus in X[1:]:
            estimates.append(estimates[-1] + learner.update(state, float(stimulus - estimates[-1])))
    return np.clip(estimates, 0, 300)


def learner_of(update, **variables):
    def begin(self):
        vars(self).update(copy.deepcopy(variables))

    return type("Mine", (agents.Learner,), {"begin": begin, "update": update})


def clicks_of(learner):
    return agents.ModelAgent(TASK, learner()).respond(X)


@kernel
def element(array, index):
    return array[index]


@kernel
def scaled(error):
    return RATE * error


def counts_and_indexes(self, error):
    self.past[self.n % 4] = error
    self.n += 1
    return 0.3 * error + 0.1 * self.past[self.n % 4]


def turns_real_late(self, error):
    self.n += 1
    if self.n > 30:
        self.total += error
    return 0.3 * error + 0.01 * self.total


def truth_turns_to_count(self, error):
    self.n += 1
    if self.n > 30:
        self.flag = self.n % 3
    return error / (2 + self.flag)


def negative_power(self, error):
    self.n += 1
    return error * self.n**-1


def large_power(self, error):
    self.n += 1
    return error * (0.2 + 3**self.n % 7 / 10)


def doubles(self, error):
    self.n += self.n + 1
    return error * (0.2 + self.n % 7 / 10)


def numpy_divides_by_zero(self, error):
    self.n += 1
    return error * min(0.5, 1 / self.past[0])


def largest_with_nan(self, error):
    return error * (0.5 if math.isnan(max(np.sqrt(self.past[0] - 1), 0.2)) else 0.1)


def scales_in_place(self, error):
    self.past *= 0.5
    self.past[0] += error
    return 0.2 * self.past[0]


def assigns_late(self, error):
    self.n += 1
    if self.n == 40:
        self.late = 0.9
    return error * (self.late if self.n > 40 else 0.1)


def shifts(self, error):
    self.past[1:] = self.past[:-1]
    self.past[0] = error
    return 0.3 * error + 0.1 * self.past[3]


def swaps(self, error):
    self.past, self.other = self.other, self.past
    self.past[0] = error
    return 0.3 * error + 0.1 * self.other[0]


def aliases(self, error):
    self.other = self.past
    self.past[0] = error
    return 0.3 * self.other[0]


def grows(self, error):
    self.past = np.append(self.past, error)
    return 0.3 * error + 0.1 * self.past.mean()


def keeps_a_list(self, error):
    self.kept.append(error)
    return error / len(self.kept)


def catches(self, error):
    try:
        return error * min(0.5, 1 / self.past[0])
    except Exception:
        return 0.1 * error


def adds_truths(self, error):
    return error * 0.3 * ((self.past[0] < 1) + (self.past[1] < 1))


def rounds(self, error):
    return error * round(0.15 + self.total, 1)


def adds_its_mirror(self, error):
    self.past[0] = error
    self.past += self.past[::-1]
    self.past *= 0.3
    return 0.3 * error + 0.1 * self.past[3]


def adds_another_array(self, error):
    self.past[0] = error
    self.other += self.past
    return 0.3 * error + 0.01 * self.other[0]


def inverts_a_truth(self, error):
    return error * (0.2 if ~(abs(error) > 30) else 0.9)


START = {"n": 0, "total": 0, "flag": False, "past": np.zeros(4), "other": np.zeros(4)}
COMPILED = [
    counts_and_indexes,
    turns_real_late,
    truth_turns_to_count,
    negative_power,
    numpy_divides_by_zero,
    largest_with_nan,
    scales_in_place,
    assigns_late,
    adds_another_array,
]


@pytest.mark.parametrize("update", COMPILED)
@pytest.mark.filterwarnings("error::UserWarning")
def test_what_compiles_gives_the_results_of_python(update):
    learner = learner_of(update, **START)
    np.testing.assert_allclose(clicks_of(learner), by_hand(learner), rtol=2e-7)


@pytest.mark.parametrize(
    "update",
    [
        large_power,
        doubles,
        shifts,
        swaps,
        aliases,
        grows,
        catches,
        adds_truths,
        rounds,
        adds_its_mirror,
        inverts_a_truth,
    ],
)
@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_what_numba_would_get_wrong_gives_the_results_of_python(update):
    learner = learner_of(update, **START)
    np.testing.assert_allclose(clicks_of(learner), by_hand(learner), rtol=2e-7)


@compiled_only
@pytest.mark.parametrize(
    ("update", "variables", "reason"),
    [(swaps, START, r"replaces self\.past"), (keeps_a_list, {"kept": []}, r"self\.kept is a list")],
)
def test_the_warning_says_why_it_is_not_compiled(update, variables, reason):
    learner = learner_of(update, **variables)
    with pytest.warns(UserWarning, match=f"plain Python.*{reason}"):
        np.testing.assert_allclose(clicks_of(learner), by_hand(learner), rtol=2e-7)


@compiled_only
@pytest.mark.parametrize("learner", [*LEARNERS, learner_of(counts_and_indexes, **START)()])
def test_python_runs_only_the_first_trials_of_a_block(learner, monkeypatch):
    calls, update = [], plain.update
    monkeypatch.setattr(plain, "update", lambda *arguments: calls.append(1) or update(*arguments))
    agent = agents.make(learner, TASK) if isinstance(learner, str) else agents.ModelAgent(TASK, learner)
    agent.respond(X)
    assert len(calls) <= 2


def reads_past(self, error):
    self.n += 1
    return 0.3 * error + self.past[self.n % 5]


def writes_past(self, error):
    self.n += 1
    self.past[self.n] = error
    return 0.3 * error


def helper_reads_past(self, error):
    self.n += 1
    return 0.3 * error + element(self.past, -self.n)


def divides_by_zero(self, error):
    self.n += 1
    return error * min(0.5, abs(1 / (self.n - 30.0)))


def hides_a_root(self, error):
    self.n += 1
    return error * max(0.1, min(0.5, math.sqrt(30 - self.n)))


def hides_a_logarithm(self, error):
    self.n += 1
    return error * max(0.1, min(0.5, math.log(abs(30 - self.n))))


def overflows(self, error):
    self.n += 1
    return error / (1 + math.exp(10.0 * self.n))


def leaves_unbound(self, error):
    self.n += 1
    if self.n < 30:
        rate = 0.3
    return rate * error


def raises(self, error):
    self.n += 1
    if self.n > 30:
        raise KeyError("mine")
    return 0.3 * error


def forgets_to_return(self, error):
    self.n += 1
    if self.n < 30:
        return 0.3 * error


@pytest.mark.parametrize(
    ("update", "kind"),
    [
        (reads_past, IndexError),
        (writes_past, IndexError),
        (helper_reads_past, IndexError),
        (divides_by_zero, ZeroDivisionError),
        (hides_a_root, ValueError),
        (hides_a_logarithm, ValueError),
        (overflows, OverflowError),
        (leaves_unbound, UnboundLocalError),
        (raises, KeyError),
        (forgets_to_return, TypeError),
    ],
)
@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_it_raises_what_python_raises(update, kind):
    learner = learner_of(update, **START)
    for run in (by_hand, clicks_of):
        with pytest.raises(kind):
            run(learner)


@pytest.mark.parametrize(
    "update",
    [
        lambda self, error: RATE * error,
        lambda self, error: TABLE[1] * error,
        lambda self, error: SETTINGS.rate * error,
        lambda self, error: scaled(error),
        lambda self, error: (0.9 if PACE == Pace.FAST else 0.3) * error,
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_a_global_is_read_anew(update, monkeypatch):
    learner = learner_of(update)
    agent = agents.ModelAgent(TASK, learner())
    monkeypatch.setattr(sys.modules[__name__], "TABLE", TABLE.copy())
    before = agent.respond(X)
    monkeypatch.setattr(sys.modules[__name__], "RATE", 0.9)
    monkeypatch.setattr(SETTINGS, "rate", 0.9)
    monkeypatch.setattr(sys.modules[__name__], "PACE", Pace.FAST)
    TABLE[1] = 0.9
    np.testing.assert_allclose(agent.respond(X), by_hand(learner), rtol=2e-7)
    assert not np.allclose(before, by_hand(learner))


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_random_numbers_come_from_the_generator_that_the_user_seeds():
    learner = learner_of(lambda self, error: random.random() * error)
    random.seed(0)
    expected = by_hand(learner)
    random.seed(0)
    np.testing.assert_allclose(clicks_of(learner), expected, rtol=2e-7)


class Counts(agents.Learner):
    FLOOR = 0.1

    def begin(self):
        self.past, self.n, self.label, self.estimate = np.zeros(4), 0, "mine", -1

    def update(self, error):
        self.past[self.n % 4] = error
        self.n += 1
        return self.FLOOR * error + 0.1 * self.past[self.n % 4]


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda agent: pickle.loads(pickle.dumps(agent))])
def test_a_copy_goes_on_alone(duplicate):
    agent = agents.ModelAgent(TASK, Counts())
    expected = agent.respond(X)[50:]
    agent.respond(X[:50])
    for player in (duplicate(agent), agent):
        assert [player.act(x)[0] for x in X[50:]] == expected.tolist()


def test_a_variable_named_estimate_does_not_replace_the_estimate():
    trials = evaluation.simulate("DeltaRule+NoisyMax", None, 1, 1, 30, task=TASK)
    found = evaluation.trialwise(trials, evaluation.fit(trials, f"{__name__}:Counts+NoisyMax", task=TASK), task=TASK)
    assert found["n"].tolist() == list(range(30))
    assert (found["estimate_model"] == -1).all()
    assert found["estimate"].iloc[0] == pytest.approx(trials["stimulus"].iloc[0])


class Declares(agents.Learner):
    updated_variables = ("second", "first")

    def update(self, error):
        self.first, self.second = 1.0, 2.0
        return error / 2


class DeclaresNothing(Declares):
    def update(self, error):
        self.first, self.second, self.fourth = 1.0, 2.0, 4.0
        return error / 2


@pytest.mark.parametrize(
    ("learner", "columns"), [(Declares, ["second", "first"]), (DeclaresNothing, ["first", "fourth", "second"])]
)
def test_declared_variables_set_the_order_of_the_columns(learner, columns):
    description = learner().describe(learner().start(TASK, 1).memory, TASK)
    assert list(description) == ["estimate", *columns]


@pytest.mark.parametrize("name", LEARNERS)
def test_our_learners_declare_what_they_assign(name):
    learner = getattr(agents, name)
    if issubclass(learner, agents.Learner):
        assert set(learner.updated_variables) == names_in(learner.update.__code__).assigned


def test_a_subclass_may_call_super():
    class Halved(agents.Kalman):
        def update(self, error):
            return super().update(error) / 2

    with warnings.catch_warnings(action="ignore"):
        clicks = agents.ModelAgent(TASK, Halved(drift=0)).respond([100, 120, 135])
    assert clicks.tolist() == [100, 105, 110]


def test_an_override_of_fresh_and_a_parameter_named_smooth_are_honoured():
    class Mine(agents.Learner):
        smooth: float = agents.parameter(0.5, agents.Real(0, 1))

        def fresh(self, task):
            state = super().fresh(task)
            state.smooth /= 2
            return state

        def update(self, error):
            return self.smooth * error

    assert agents.ModelAgent(TASK, Mine()).respond([100, 120, 125]).tolist() == [100, 105, 110]


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_a_variable_that_is_a_global_array_stays_one():
    shared = np.zeros(1)

    class Mine(agents.Learner):
        def begin(self):
            shared[0] = 0.2
            self.rates = shared

        def update(self, error):
            self.rates[0] = 0.9 * self.rates[0] + 0.08
            return shared[0] * error

    np.testing.assert_allclose(clicks_of(Mine), by_hand(Mine), rtol=2e-7)


def test_a_model_may_have_slots():
    @dataclasses.dataclass(frozen=True, slots=True)
    class Mine(agents.DeltaRule):
        other: float = agents.parameter(0.3, agents.Real(0, 1))

    assert agents.ModelAgent(TASK, Mine(0.25)).respond([100, 120]).tolist() == [100, 105]


def test_a_parameter_may_not_hide_what_the_task_gives():
    class Mine(agents.Learner):
        noise_variance: float = agents.parameter(1.0, agents.Real(0, 9))

    with pytest.raises(TypeError, match="noise_variance is the task's"):
        Mine()
