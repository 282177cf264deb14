"""Agents that see their reward: the filters against independent truth, and who is told what."""

import copy
import itertools
from dataclasses import replace

import gymnasium
import numpy as np
import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st

import agents
import cpenv
import evaluation

HD = cpenv.snowball("HD")
LINE = cpenv.Task(
    cpenv.Screen(0, 60, 121),
    cpenv.SigmoidHazard(1, 5),
    cpenv.TriangularNoise(9),
    cpenv.BimodalJump(10, 8),
    cpenv.Reward(2),
)
GAUSSIAN = replace(LINE, hazard=cpenv.ConstantHazard(0.1, 3), noise=cpenv.GaussianNoise(6), jump=cpenv.UniformJump())
TASKS = {
    "HI": cpenv.snowball("HI"),
    "HD": HD,
    "clipped": cpenv.helicopter(25),
    "circle": cpenv.cannon(8),
    "drift": cpenv.bird(),
    "coins": cpenv.bernoulli(0.05),
    "bounded jumps": cpenv.foucault2024(),
    "oddballs on a circle": replace(GAUSSIAN, screen=cpenv.Screen(-30, 30, 60, circular=True), oddball=0.2),
    "a full partial reward": replace(LINE, reward=cpenv.Reward(2, partial=1)),
    "mix": cpenv.TaskMix([LINE, GAUSSIAN, replace(LINE, hazard=cpenv.ConstantHazard(0.4))], [1, 2, 3]),
}


def clicks_for_rewards(agent, task, signal, seed=0):
    """A user's own loop."""
    agent.reset(seed)
    clicks = []
    for stimulus, state in zip(signal.stimulus, signal.state, strict=True):
        clicks.append(agent.act([stimulus])[0])
        agent.feedback(float(task.score(clicks[-1], state)))
    return np.array(clicks)


def blocks_of(trials):
    for _, block in trials.groupby(["subject", "block"]):
        yield cpenv.Signal(block["stimulus"], block["state"], block["run_length"]), block["response"].to_numpy()


@pytest.mark.parametrize("spec", ["FeedbackFilter", "FeedbackFilter+Sampling", "ToldState"])
@pytest.mark.parametrize("name", TASKS)
def test_beliefs_and_clicks_are_those_of_the_dense_oracle(name, spec):
    task = TASKS[name]
    trials = evaluation.simulate(spec, task=task, n_signals=1, n_subjects=1, n_trials=60)
    ((signal, simulated),) = blocks_of(trials)
    agent, dense = agents.make(spec, task), oracle.DenseListener(task, n_rows=61)
    payoff, positions = oracle.payoff_matrix(task), task.screen.positions
    agent.reset(0)
    for stimulus, state, in_benchmark in zip(signal.stimulus, signal.state, simulated, strict=True):
        pixel = task.screen.pixel(agent.act(stimulus)[0])
        before = dense.see(float(stimulus))
        np.testing.assert_allclose(agent.belief, before, atol=1e-9)
        if "Sampling" not in spec:
            assert (payoff @ before)[pixel] == pytest.approx((payoff @ before).max(), abs=1e-9)
            assert pixel == task.screen.pixel(in_benchmark)
        reward = payoff[pixel, task.screen.pixel(state)]
        agent.feedback(reward, state)
        after = dense.keep(positions == state if spec == "ToldState" else payoff[pixel] == reward)
        np.testing.assert_allclose(agent.belief, after, atol=1e-9)
    np.testing.assert_allclose(agent.belief_by_task, dense.joint.sum(axis=(1, 2)), atol=1e-9)


def enumerated_belief(task, stimuli, is_possible):
    """Of the last state, over every path of states and changes. `is_possible` has a mask for each earlier trial."""
    jump, n_pixels = oracle.jump_matrix(task), task.screen.n_pixels
    likelihoods = [oracle.likelihood(task, float(x)) for x in stimuli]
    belief = np.zeros(n_pixels)
    for states in itertools.product(*(np.flatnonzero(mask) for mask in is_possible), range(n_pixels)):
        evidence = np.prod([g[state] for g, state in zip(likelihoods, states, strict=True)])
        for changes in itertools.product([False, True], repeat=len(states) - 1):
            weight, run_length = evidence, 0
            for changed, old, new in zip(changes, states, states[1:], strict=False):
                q = oracle.hazard(task, run_length)
                weight *= q * jump[old, new] if changed else (1 - q) * (old == new)
                run_length = 0 if changed else run_length + 1
            belief[states[-1]] += weight
    return belief / belief.sum()


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spec", ["FeedbackFilter+NoisyMax(2)", "ToldState"])
@pytest.mark.parametrize("jump", [cpenv.BimodalJump(2, 1.7), cpenv.UniformJump()], ids=["bimodal", "may stay"])
def test_beliefs_are_those_of_enumeration(tiny, jump, spec, seed):
    task = replace(tiny, jump=jump)
    signal, payoff = task.sample(5, seed), oracle.payoff_matrix(task)
    agent, is_possible = agents.make(spec, task), []
    agent.reset(seed)
    for trial, state in enumerate(signal.state.astype(int)):
        click = int(agent.act(signal.stimulus[trial])[0])
        np.testing.assert_allclose(
            agent.belief, enumerated_belief(task, signal.stimulus[: trial + 1], is_possible), atol=1e-12
        )
        agent.feedback(payoff[click, state], state)
        is_possible.append(np.arange(7) == state if spec == "ToldState" else payoff[click] == payoff[click, state])


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("HI", (0.932, 0.948)),
        ("HD", (0.948, 0.959)),
        ("Slow", (0.966, 0.978)),
        ("VerySlow", (0.989, 0.994)),
        ("Clock", (0.964, 0.978)),
    ],
)
def test_rewards_are_those_of_an_independent_implementation_and_none_passes_the_bound(condition, expected):
    """Its values are from 8 signals, and good to about 0.02."""
    specs = ["WinStay", "FeedbackPPO", "FeedbackFilter", "ToldState"]
    trials = evaluation.simulate(specs, {condition: cpenv.snowball(condition)}, n_signals=10, n_subjects=1)
    scores = evaluation.scores(trials).set_index("agent")
    np.testing.assert_allclose(scores["reward"][["FeedbackFilter", "ToldState"]], expected, atol=0.02)
    assert scores["reward"].is_monotonic_increasing
    assert (
        evaluation.compare(trials.assign(sees_state=False), "ToldState", "FeedbackFilter")["difference_low"].item() > 0
    )
    assert scores["feedback_share"]["FeedbackFilter"] == 1
    assert scores["feedback_share"]["FeedbackPPO"] > 0.95


@given(st.sampled_from(list(TASKS)), st.integers(0, 1000))
def test_win_stay_stays_after_a_full_reward_and_otherwise_follows(name, seed):
    task = TASKS[name]
    trials = evaluation.simulate("WinStay", task=task, n_signals=2, n_subjects=1, n_trials=30, seed=seed)
    has_won = (trials["reward"].shift() == 1) & (trials["trial"] > 0)
    expected = np.where(has_won, trials["response"].shift(), task.screen.onto(trials["stimulus"]))
    np.testing.assert_allclose(task.screen.difference(trials["response"], expected), 0, atol=1e-4)


class Stay(agents.Agent):
    sees_reward = True
    stochastic = False

    def reset(self, seed=None):
        self.won = False

    def act(self, observation):
        self.click = self.click if self.won else np.float32(observation)
        return self.click

    def feedback(self, reward):
        self.won = reward == 1


class PlainStay:
    sees_reward = True
    reset, act, feedback = Stay.reset, Stay.act, Stay.feedback

    def __init__(self, task):
        pass


class BatchStay(agents.BatchAgent):
    sees_reward = True

    def step(self, stimuli, memory):
        clicks = stimuli[:, 0] if memory is None else np.where(memory[1], memory[0], stimuli[:, 0])
        return clicks, clicks

    def feedback(self, rewards, memory):
        assert rewards.shape == memory.shape
        return memory, rewards == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_each_kind_of_agent_is_told_alike(jobs):
    trials = evaluation.simulate(["WinStay", Stay, PlainStay, BatchStay], ["HD"], 3, 2, 50, jobs=jobs)
    ours, *theirs = trials["response"].to_numpy().reshape(4, -1)
    np.testing.assert_allclose(theirs, [ours] * 3, atol=1e-4)
    assert trials["sees_reward"].all()


def test_replay_tells_the_rewards_of_blocks_of_any_length():
    people = evaluation.simulate("Follow", ["HD"], 3, 1, 40).query("trial < 10 * (block + 1)")
    people.loc[people["trial"] == 4, "response"] = np.nan
    replayed = evaluation.replay(people, ["FeedbackFilter", Stay, BatchStay])
    for name, agent in [
        ("FeedbackFilter", agents.make("FeedbackFilter", HD)),
        ("Stay", Stay(HD)),
        ("BatchStay", Stay(HD)),
    ]:
        for signal, clicks in blocks_of(replayed[replayed["agent"] == name]):
            expected = clicks_for_rewards(agent, HD, signal).clip(0, 300)
            expected[4] = np.nan
            np.testing.assert_array_equal(clicks, expected)


@pytest.mark.parametrize("spec", ["FeedbackFilter", "FeedbackPPO", "WinStay", f"{__name__}:BatchStay"])
@pytest.mark.parametrize("name", ["Snowball-HD-v0", "SnowballNormalized-HD-v0"])
def test_a_gymnasium_loop_earns_what_the_benchmark_gives(spec, name):
    trials = evaluation.simulate(spec, ["HD"], 1, 1, 100)
    ((signal, _),) = blocks_of(trials)
    env = gymnasium.make(name)
    agent = agents.make(spec, env)
    agent.reset(0)
    observation, _ = env.reset(options={"signal": signal})
    rewards = []
    for _ in range(100):
        observation, reward, *_ = env.step(agent.act(observation))
        agent = copy.deepcopy(agent) if len(rewards) == 50 else agent
        agent.feedback(reward)
        rewards.append(reward)
    assert rewards == trials["reward"].tolist()


def test_no_other_agent_is_told():
    class Deaf(Stay):
        sees_reward = False

    class Undeclared:
        __init__, reset, act, feedback = PlainStay.__init__, Stay.reset, Stay.act, Stay.feedback

    with pytest.warns(UserWarning, match="does not declare sees_reward") as caught:
        trials = evaluation.simulate([Deaf, Undeclared], ["HD"], 2, 1, 50)
    assert {str(warning.message).split()[0] for warning in caught} == {"Undeclared"}
    assert (trials["response"] == trials["stimulus"].clip(0, 300)).all()
    assert "sees_reward" not in trials


@pytest.mark.parametrize(
    "spec", ["FeedbackFilter", "ToldState", "FeedbackPPO", f"{__name__}:Stay", f"{__name__}:PlainStay"]
)
def test_where_it_cannot_be_told_it_is_refused(spec):
    agent = agents.make(spec, HD)
    for call in (agent.respond, agent.predict, lambda stimuli: agent.respond_many([stimuli], [0])):
        with pytest.raises(ValueError, match=r"sees its reward.*without the true state"):
            call(np.float32([100, 110]))
    people = evaluation.simulate("Follow", ["HD"], 1, 1, 10)
    for unknown in (people.drop(columns="state"), people.assign(state=people["state"].mask(people["trial"] == 3))):
        with pytest.raises(ValueError, match="where the true state is unknown"):
            evaluation.replay(unknown, spec)
    with pytest.raises(ValueError, match="reward_every=100"):
        agents.make(spec, gymnasium.make("Snowball-HD-v0", reward_every=100))


@pytest.mark.parametrize("spec", ["FeedbackFilter", "FeedbackPPO"])
def test_clicks_and_rewards_must_alternate_and_be_the_tasks(spec):
    agent = agents.make(spec, HD)
    with pytest.raises(ValueError, match="no click that awaits"):
        agent.feedback(1)
    agent.act(100)
    with pytest.raises(ValueError, match="after each act"):
        agent.act(100)
    with pytest.raises(ValueError, match=r"not 3.25.*reward_every"):
        agent.feedback(3.25)
    agent.feedback(np.float32(0.25))
    agent.act(100)


def test_other_mistakes_are_named():
    class Forgets(BatchStay):
        def feedback(self, rewards, memory):
            pass

    class Lacks(agents.BatchAgent):
        sees_reward, step = True, BatchStay.step

    class Learns(agents.Learner):
        sees_reward = True

    for agent, message in [(Forgets, "must return the memory"), (Lacks, "needs a method feedback")]:
        with pytest.raises(ValueError, match=message):
            evaluation.simulate([agent], ["HD"], 1, 1, 5)
    with pytest.raises(ValueError, match=r"write it as an agents\.Agent"):
        agents.ModelAgent(HD, Learns())
    for spec in ("ToldState+Sampling", "ToldState+Max+FixedRepeat"):
        with pytest.raises(ValueError, match="a bound only with Max"):
            agents.make(spec, HD)
    with pytest.raises(ValueError, match="beliefs"):
        agents.make("FeedbackFilter", HD).beliefs([100, 110])
    trials = evaluation.simulate("Follow", ["HD"], 1, 1, 10)
    for score in (evaluation.fit, evaluation.log_likelihood):
        with pytest.raises(ValueError, match="it sees its reward"):
            score(trials, "FeedbackFilter+NoisyMax(2)")


@pytest.mark.parametrize("as_mix", [False, True])
def test_feedback_that_the_belief_rules_out_restarts_it_from_the_states_that_would_give_it(as_mix):
    never_moves = replace(GAUSSIAN, hazard=cpenv.ConstantHazard(0))
    task = cpenv.TaskMix([never_moves, never_moves], [1, 3]) if as_mix else never_moves
    agent, positions = agents.make("FeedbackFilter", task), task.screen.positions
    agent.act(30)
    agent.feedback(1)
    click = agent.act(30)
    agent.feedback(0)
    too_far = np.abs(positions - click) > 4
    np.testing.assert_allclose(agent.belief, too_far / too_far.sum())
    assert agent.belief_by_task.tolist() == pytest.approx([0.25, 0.75] if as_mix else [1])

    bound = agents.make("ToldState", task)
    for state in (30, 12):
        bound.act(30)
        bound.feedback(0, state)
    np.testing.assert_allclose(bound.belief, positions == 12)
