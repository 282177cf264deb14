"""Our cost beside each peer's, in one run, on one core. `make speed` installs the peers and runs this."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

if hasattr(os, "sched_setaffinity"):  # before NumPy counts the cores
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
os.environ |= {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
ROOT = Path(__file__).parent.parent
sys.path.insert(0, str(ROOT / "tests"))

import gymnasium
import numpy as np
import oracle

import agents
import cpenv
from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import Responses

HI, HD = cpenv.snowball("HI"), cpenv.snowball("HD")
OTHER_TASKS = {
    **{name: cpenv.snowball(name) for name in ("VerySlow", "Clock")},
    "cannon": cpenv.cannon(),
    "bird": cpenv.bird(),
    "bernoulli": cpenv.bernoulli(),
}


def cost(work: Callable[[], object], n_units: int, seconds: float = 3.0) -> float:
    """Microseconds for each unit of work: the best of as many runs as fit in `seconds`, and at least 5."""
    work()  # compiles
    times: list[float] = []
    while len(times) < 5 or sum(times) < seconds:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times) / n_units * 1e6


def respond_cost(spec: str, task: cpenv.Task, n_trials: int = 1000, n_blocks: int = 26) -> float:
    agent, blocks = agents.make(spec, task), [task.sample(n_trials, seed).stimulus for seed in range(n_blocks)]
    return cost(lambda: [agent.respond(block, seed) for seed, block in enumerate(blocks)], n_trials * n_blocks)


def dense_cost(task: cpenv.Task, n_rows: int, with_max: bool) -> float:
    dense, stimulus = oracle.DenseOptimal(task, n_rows), task.sample(500, 0).stimulus.astype(float)
    step = dense.act if with_max else dense.update
    return cost(lambda: [step(x) for x in stimulus], len(stimulus))


def step_cost(env: gymnasium.Env, n_steps: int = 5000) -> float:
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(n_steps)]

    def play() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return cost(play, n_steps)


def vector_cost(name: str, n_steps: int = 3003) -> float:
    """Three whole episodes of ours, each with the step that draws the next."""
    env = gymnasium.make_vec(name, num_envs=1024)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(64)]
    env.reset(seed=0)
    return cost(lambda: [env.step(actions[step % 64]) and None for step in range(n_steps)], n_steps * 1024)


def act_cost() -> float:
    agent, observations = agents.make("OptimalInference+Max", HD), list(HD.sample(5000, 0).stimulus[:, None])
    return cost(lambda: [agent.act(observation) for observation in observations], len(observations))


def likelihood_cost() -> float:
    agent, stimulus = agents.ModelAgent(HD, agents.ParticleFilter(9), agents.NoisyMax(1.1)), HD.sample(1000, 0).stimulus
    data = Responses(stimulus, HD.screen.pixel(agent.respond(stimulus, 0)), np.arange(1000) == 0)
    return cost(lambda: log_likelihoods(agent.model, HD, data, np.random.default_rng(0), n_copies=500), 1)


def peer_costs() -> dict[str, float]:
    """Each library runs in an environment of its own. One that is not installed is named and left out."""
    stimulus, costs = HI.sample(500, 0).stimulus.astype(float), {}
    ours = agents.ModelAgent(HI, agents.OptimalInference())
    ours.respond(stimulus)
    mean_pixel = ours.belief @ np.arange(HI.screen.n_pixels)
    with tempfile.TemporaryDirectory() as folder:
        data, q = Path(folder, "task.npz"), HI.hazard_table[0]
        transition = (1 - q) * np.eye(HI.screen.n_pixels) + q * oracle.jump_matrix(HI)
        np.savez(
            data, stimulus=stimulus, transition=transition, likelihood=[oracle.likelihood(HI, x) for x in stimulus]
        )
        for name, group in (("dynamax", "hmm"), ("hmmlearn", "hmm"), ("particles", "particles")):
            python = ROOT / f".venv-{group}" / "bin" / "python"
            if not python.exists():
                print(f"{name} is not installed: run `make speed`")
                continue
            command = [python, ROOT / "benchmarks" / f"peer_{group}.py", *[name] * (group == "hmm"), data]
            result = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
            if abs(result.get("mean_pixel", mean_pixel) - mean_pixel) > 0.01:
                raise RuntimeError(f"{name} computes another posterior, so its time means nothing")
            costs[name] = result["cost"]
    return costs


def learners() -> None:
    task, python = cpenv.helicopter(10), ROOT / ".venv-learners" / "bin" / "python"
    stimulus = task.sample(1000, 0).stimulus.astype(float)
    for name, spec in (("rbmpy", "RelativeUncertainty(0.1, 0.7, 1.5)"), ("hgfx", "HGF(-1, -3)")):
        with tempfile.TemporaryDirectory() as folder:
            data = Path(folder, "stimulus.npy")
            np.save(data, stimulus)
            theirs = json.loads(subprocess.check_output([python, ROOT / "benchmarks" / "peer_learners.py", name, data]))
        if np.abs(agents.make(spec, task).respond(stimulus) - theirs["estimates"]).max() > 1e-3:
            raise RuntimeError(f"{name} computes other estimates, so its time means nothing")
        report(f"{spec.partition('(')[0]}, 1,000 trials", 1000 * respond_cost(spec, task), name, theirs["cost"])


def report(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{work:40}{ours:11.5g}  {peer:22}{theirs:11.5g}{theirs / ours:9.2f}x", flush=True)


def main() -> None:
    peers = peer_costs()
    print(f"{'Work':40}{'Ours, us':>11}  {'Peer':22}{'Theirs, us':>11}{'Ratio':>10}")
    dense = dense_cost(HD, 24, with_max=True)
    report("OptimalInference+Max, HD", respond_cost("OptimalInference+Max", HD), "dense NumPy", dense)
    # Ours also draws a click, which these peers do not.
    exact = respond_cost("OptimalInference+Sampling", HI)
    filters = {"dense NumPy": dense_cost(HI, 1, with_max=False)}
    filters |= {name: peers[name] for name in ("dynamax", "hmmlearn") if name in peers}
    for name, theirs in filters.items():
        report("The exact filter, HI", exact, name, theirs)
    if "particles" in peers:
        report(
            "ParticleFilter, 9 particles",
            respond_cost("ParticleFilter(9)+Max", HI),
            "particles",
            peers["particles"],
        )
    report(
        "Vector environment, 1,024 wide",
        vector_cost("Snowball-HD-v0"),
        "vector CartPole",
        vector_cost("CartPole-v1"),
    )
    cart_pole = step_cost(gymnasium.make("CartPole-v1"))
    report("Scalar environment", step_cost(gymnasium.make("Snowball-HD-v0")), "CartPole", cart_pole)
    report("act, from Python", act_cost(), "CartPole", cart_pole)
    report("Likelihood, 1,000 trials, 500 x 9", likelihood_cost(), "250 dense trials", 250 * dense)
    learners()
    mixed = respond_cost("OptimalInference+Sampling", cpenv.snowball("Mixed"), n_trials=200, n_blocks=24)
    report("The exact filter, Mixed", mixed, "ours, in HI", exact)
    for name, task in OTHER_TASKS.items():
        ours, n_rows = respond_cost("OptimalInference+Max", task, n_blocks=2), len(task.hazard_table)
        report(f"OptimalInference+Max, {name}", ours, "dense NumPy", dense_cost(task, n_rows, with_max=True))


if __name__ == "__main__":
    main()
