"""A small network in plain JAX, trained on the true state, on the leaderboard. Needs jax."""

import gymnasium
import jax
import jax.numpy as jnp
import numpy as np

import agents
import cpenv
import evaluation

task = cpenv.snowball("HD")
REACH = 2.5 * task.noise_sd  # of an action of 1, in a relative frame


def wrap(envs):
    return cpenv.VectorRelativeFrame(cpenv.VectorStimulusWindow(envs, 8))


def network(weights, observations):
    hidden = jnp.tanh(observations @ weights["hidden"] + weights["bias"])
    return hidden @ weights["output"]


@jax.jit
def descend(weights, observations, targets):
    gradients = jax.grad(lambda tried: jnp.abs(network(tried, observations) - targets).mean())(weights)
    return jax.tree.map(lambda weight, gradient: weight - 0.1 * gradient, weights, gradients)


rng = np.random.default_rng(0)
weights = {"hidden": rng.normal(0, 1, (9, 64)), "bias": rng.normal(0, 0.5, 64), "output": np.zeros((64, 1))}
envs = wrap(gymnasium.make_vec("Snowball-HD-v0", 512, n_trials=4000, reveal_state=True))
observations, _ = envs.reset(seed=1_000_000)
for _ in range(4000):
    next_observations, *_, info = envs.step(np.zeros((512, 1)))  # which clicks on the stimulus
    targets = (info["state"] - envs.unwrapped.clicks) / REACH
    weights = descend(weights, observations, targets[:, None])
    observations = next_observations


@jax.jit
def policy(observations, memory):
    return network(weights, observations), memory


mine = agents.PolicyAgent(policy, task, "JAX network", wrappers=wrap)
trials = evaluation.simulate([mine, "Follow", "PPO"], ["HD"], n_signals=10, n_subjects=1)
print(evaluation.scores(trials)[["agent", "reward", "share"]])
