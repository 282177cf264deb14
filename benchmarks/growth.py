"""How time and memory grow, what a second job gains, and how long start-up takes. `make growth` runs this."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from commands import bench, run
from scipy.special import expit

import agents
import cpenv
import evaluation

HD = cpenv.snowball("HD")
COMMAND = [sys.executable, "-m", "evaluation"]


def seconds(work, n_runs: int = 3) -> float:
    times = []
    for _ in range(n_runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def linearity() -> None:
    def simulation(spec: str = "ParticleFilter+NoisyMax", **size: int) -> float:
        return seconds(lambda: evaluation.curves(evaluation.simulate([spec], ["HD"], **size)))

    def particles(n: int) -> float:
        agent, stimulus = agents.make(f"ParticleFilter({n})+Max", HD), HD.sample(5000, 0).stimulus
        return seconds(lambda: agent.respond(stimulus, 0))

    default = simulation()
    print(f"10x the trials:  {simulation(n_trials=10_000) / default:.1f}x the time")
    print(f"10x the signals: {simulation(n_signals=200) / default:.1f}x the time")
    for n in (9, 90, 900):
        print(f"10x the particles, from {n}: {particles(10 * n) / particles(n):.1f}x the time")


def reading() -> None:
    """A file for each of 1,000 people, with 400 trials and a lab's usual further columns."""
    trials = evaluation.simulate("DeltaRule+NoisyMax(3)", task="helicopter", n_signals=4000, n_subjects=1, n_trials=100)
    rng = np.random.default_rng(0)
    lab = trials[["trial", "stimulus", "response", "state"]].assign(
        subject=trials["block"] // 4,
        block=trials["block"] % 4,
        age=20 + trials["block"] // 4 % 50,
        rt=rng.random(len(trials)),
        onset=rng.random(len(trials)).cumsum(),
        hit=trials["reward"] == 1,
        colour=rng.choice(["gold", "rock"], len(trials)),
    )
    with tempfile.TemporaryDirectory() as folder:
        for subject, rows in lab.groupby("subject"):
            rows.to_csv(Path(folder) / f"{subject}.csv", index=False)
        for n_files in (100, 1000):
            paths = sorted(Path(folder).glob("*.csv"))[:n_files]
            elapsed = seconds(lambda paths=paths: evaluation.read_trials(paths, "helicopter"))
            print(f"reading {n_files:,} files of 400 trials: {elapsed:.2f} s")


def populations() -> None:
    """Five parameters, on people who have 400 trials each and are in four groups."""
    rng = np.random.default_rng(0)
    people = []
    for subject in range(1290):
        hazard, base_rate = expit(rng.normal([-1, 0], 1))
        sigma, growth, decay = np.exp(rng.normal([1.2, -2, -2], 0.5))
        spec = f"ReducedBayes({hazard})+AnchoredMax({sigma}, {growth})+SmallStepRepeat({base_rate}, {decay})"
        trials = evaluation.simulate(spec, task="helicopter", n_signals=2, n_subjects=1, n_trials=200, seed=subject)
        people.append(trials.assign(agent="People", subject=subject, group=subject % 4))
    model = "ReducedBayes+AnchoredMax+SmallStepRepeat"
    options = ["--task", "helicopter", "--population", "--model", model, "--group", "group", "--lapse", 0.01]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "people.parquet"
        for n_people in (129, 1290):
            pd.concat(people[:n_people]).to_parquet(path, index=False)
            elapsed, memory = run("fit", path, *options, "--jobs", 2)
            print(f"a population of {n_people:,}, two jobs: {elapsed:.0f} s, {memory:.0f} MB", flush=True)


def start_up() -> None:
    def launch(*command: str) -> float:
        return seconds(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), n_runs=15)

    base = launch(sys.executable, "-c", "import gymnasium")
    print(f"import gymnasium: {base:.3f} s")
    print(f"import cpenv: {launch(sys.executable, '-c', 'import cpenv') / base:.2f}x")
    print(f"cpenv --help: {launch(*COMMAND, '--help') / base:.2f}x")


def scale() -> None:
    spec = "ParticleFilter+NoisyMax"
    bench(spec, "--n-signals", 1)  # compiles
    for n_signals, jobs in ((200, 2), (2000, 2), (2000, 1)):
        elapsed, memory = bench(spec, "--n-signals", n_signals, "--jobs", jobs)
        print(f"bench, {2 * 26_000 * n_signals:,} trials, {jobs} job(s): {elapsed:.1f} s, {memory:.0f} MB", flush=True)
    bench("--n-signals", 1)
    for n_signals, jobs in ((50, 2), (300, 2), (50, 1)):
        elapsed, memory = bench("--n-signals", n_signals, "--jobs", jobs)
        print(f"default agents, {n_signals} signals, {jobs} job(s): {elapsed:.1f} s, {memory:.0f} MB", flush=True)


if __name__ == "__main__":
    start_up()
    linearity()
    reading()
    populations()
    scale()
