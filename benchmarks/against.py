"""This checkout's time over that of others: `python benchmarks/against.py FOLDER...`, each made by `git archive`.

Each checkout has a process, and they take turns at each piece of work, so a busy host slows them alike.
"""

import functools
import itertools
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
from commands import ROOT, environment

import agents
import cpenv

SECONDS_FOR_EACH = 3
LEAST_TURNS = 7
Work = Callable[[], object]


def responding(spec: str, make_task: Callable, n_trials: int = 1000, n_blocks: int = 10) -> Work:
    task = make_task()
    agent = agents.make(spec, task)
    blocks = [task.sample(n_trials, seed).stimulus for seed in range(n_blocks)]
    return lambda: [agent.respond(block, seed) for seed, block in enumerate(blocks)]


def stepping(make_env: Callable) -> Work:
    """One episode, with the drawing of the next."""
    env = make_env("Snowball-HD-v0")
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(64)]
    env.reset(seed=0)

    def play() -> None:
        for step in range(1000):
            env.step(actions[step % 64])
        env.reset()

    return play


def acting() -> Work:
    task = cpenv.snowball("HD")
    agent = agents.make("OptimalInference+Max", task)
    observations = list(task.sample(2000, 0).stimulus[:, None])
    return lambda: [agent.act(observation) for observation in observations]


def scoring() -> Work:
    from agents.engine.likelihood import Responses, log_likelihoods  # the first release has them elsewhere

    task = cpenv.snowball("HD")
    agent = agents.make("ParticleFilter(9)+NoisyMax(1.1)", task)
    stimulus = task.sample(200, 0).stimulus
    responses = Responses(stimulus, task.screen.pixel(agent.respond(stimulus, 0)), np.arange(200) == 0)
    return lambda: log_likelihoods(agent.model, task, responses, np.random.default_rng(0), n_copies=500)


def corners(n_pixels: int) -> Work:
    """The sweep of corners.py, on one screen."""
    noises = [cpenv.TriangularNoise(20), cpenv.TriangularNoise(100), *map(cpenv.GaussianNoise, (1, 5, 40))]
    hazards = [cpenv.ConstantHazard(0.005), cpenv.ConstantHazard(0.5), cpenv.SigmoidHazard(1, 40)]
    pieces = []
    for noise, hazard in itertools.product(noises, hazards):
        changes = {"screen": cpenv.Screen(0, 300, n_pixels), "noise": noise, "hazard": hazard}
        make_task = functools.partial(replace, cpenv.snowball("HD"), **changes)
        pieces.append(responding("OptimalInference", make_task, n_trials=200, n_blocks=1))
    return lambda: [piece() for piece in pieces]


WORK: dict[str, Callable[[], Work]] = {
    "OptimalInference+Max, HD": lambda: responding("OptimalInference", lambda: cpenv.snowball("HD")),
    "The exact filter, HI": lambda: responding("OptimalInference+Sampling", lambda: cpenv.snowball("HI")),
    "ParticleFilter, 9 particles": lambda: responding("ParticleFilter(9)", lambda: cpenv.snowball("HI")),
    "Vector environment, 1,024 wide": lambda: stepping(functools.partial(gymnasium.make_vec, num_envs=1024)),
    "Scalar environment": lambda: stepping(gymnasium.make),
    "act, from Python": acting,
    "Likelihood, 500 x 9": scoring,
    "RelativeUncertainty": lambda: responding("RelativeUncertainty(0.1, 0.7, 1.5)", cpenv.helicopter),
    "HGF": lambda: responding("HGF(-1, -3)", cpenv.helicopter),
    "The exact filter, Mixed": lambda: responding("OptimalInference+Sampling", lambda: cpenv.snowball("Mixed"), 200, 2),
    "VerySlow": lambda: responding("OptimalInference", lambda: cpenv.snowball("VerySlow"), n_blocks=2),
    "Clock": lambda: responding("OptimalInference", lambda: cpenv.snowball("Clock"), n_blocks=2),
    "cannon": lambda: responding("OptimalInference", cpenv.cannon),
    "bird": lambda: responding("OptimalInference", cpenv.bird),
    "bernoulli": lambda: responding("OptimalInference", cpenv.bernoulli),
    "Corners, 301 pixels": lambda: corners(301),
    "Corners, 1,089 pixels": lambda: corners(1089),
    "Corners, 10,000 pixels": lambda: corners(10_000),
}


def serve() -> None:
    """For each name that comes in, print the seconds that its work takes, or NaN if this checkout lacks it."""
    prepare = functools.cache(lambda name: WORK[name]())
    for line in sys.stdin:
        try:
            work = prepare(line.strip())
        except (ImportError, AttributeError, ValueError):
            print("nan", flush=True)
            continue
        start = time.thread_time()
        work()
        print(time.thread_time() - start, flush=True)


def seconds(server: subprocess.Popen, name: str) -> float:
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def median_ratios(servers: list[subprocess.Popen], name: str) -> list[float]:
    """Of the first server's time to that of each of the others."""
    for server in servers:
        seconds(server, name)  # compiles
    turns = []
    end = time.perf_counter() + SECONDS_FOR_EACH
    while len(turns) < LEAST_TURNS or time.perf_counter() < end:
        turns.append([seconds(server, name) for server in servers])
    return [statistics.median(turn[0] / turn[other] for turn in turns) for other in range(1, len(servers))]


def compare(others: list[Path]) -> None:
    command = [sys.executable, __file__, "--serve"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    servers = [subprocess.Popen(command, env=environment(checkout, None), **pipes) for checkout in [ROOT, *others]]
    print(" " * 32 + "".join(f"{other.name:>12}" for other in others))
    for name in WORK:
        print(f"{name:32}" + "".join(f"{ratio:12.2f}" for ratio in median_ratios(servers, name)), flush=True)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    if sys.argv[1:] == ["--serve"]:
        serve()
    else:
        compare([Path(folder).resolve() for folder in sys.argv[1:]])
