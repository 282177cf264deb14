"""Other libraries' policies and loops, for real. They need an environment of their own: `make check-frameworks`."""

import runpy

import gymnasium
import numpy as np
import pytest
from helpers import ROOT

import cpenv
import evaluation

pytestmark = pytest.mark.slow


def example(name, library):
    pytest.importorskip(library, reason="it is tested by `make check-frameworks`")
    return runpy.run_path(str(ROOT / "examples" / "frameworks" / name))


def signals_and_rewards(trials, agent):
    for _, block in trials[trials["agent"] == agent].groupby("block"):
        yield cpenv.Signal(block["stimulus"], block["state"], block["run_length"]), block["reward"].tolist()


def test_tianshou_earns_what_its_own_collector_gives():
    names = example("tianshou_ppo.py", "tianshou")
    from tianshou.data import Collector
    from tianshou.env import DummyVectorEnv

    collector = Collector(names["ppo"], DummyVectorEnv([names["make_env"]]))
    for signal, rewards in signals_and_rewards(names["trials"], "Tianshou PPO"):
        collected = collector.collect(
            n_episode=1, reset_before_collect=True, gym_reset_kwargs={"options": {"signal": signal}}
        )
        assert collected.returns.tolist() == [sum(rewards)]
        assert np.mean(rewards) > 0.75


def test_jax_earns_what_its_own_loop_gives_and_goes_to_workers():
    names = example("jax_function.py", "jax")
    envs = names["wrap"](gymnasium.make_vec("Snowball-HD-v0"))
    on_workers = evaluation.simulate([names["mine"], "Follow"], ["HD"], n_signals=10, n_subjects=1, jobs=2)
    for signal, rewards in signals_and_rewards(on_workers, "JAX network"):
        observations, _ = envs.reset(options={"signal": signal})
        for reward in rewards:
            observations, paid, *_ = envs.step(np.asarray(names["policy"](observations, None)[0]))
            assert paid.tolist() == [reward]
        assert np.mean(rewards) > 0.6


@pytest.mark.parametrize("wrap", [lambda envs: envs, cpenv.VectorLastFeedback], ids=["bare", "wrapped"])
def test_torchrl_steps_the_native_vector_environment_as_it_does_gymnasiums_own(wrap):
    torchrl_envs = pytest.importorskip("torchrl.envs", reason="it is tested by `make check-frameworks`")

    def follow(tensordict):
        return tensordict.set("action", tensordict["observation"][..., :1].clamp(0, 300))

    native = wrap(gymnasium.make_vec("Snowball-HD-v0", 3, n_trials=5, autoreset_mode="SameStep"))
    makers = [lambda: gymnasium.make("Snowball-HD-v0", n_trials=5)] * 3
    rollouts = []
    for envs in (native, gymnasium.vector.SyncVectorEnv(makers, autoreset_mode="SameStep")):
        env = torchrl_envs.GymWrapper(envs)
        torchrl_envs.check_env_specs(env)
        env.set_seed(0)
        rollouts.append(env.rollout(12, follow, break_when_any_done=False))
    ours, theirs = rollouts
    assert ours["next", "done"].sum() == 6
    for key in ("observation", ("next", "observation"), ("next", "reward")):
        assert ours[key][..., 0].tolist() == theirs[key][..., 0].tolist()
