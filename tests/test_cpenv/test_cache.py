import os
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT

from cpenv.utils.fingerprint import Untraceable, fingerprint

OWN_MODEL = """
from dataclasses import dataclass
import agents, cpenv, constants
from agents.inference.base import Inference
from agents.kernels import Belief, kernel
from agents.inference.base import Filter

@kernel
def update(memory, evidence, rng): pass

@kernel
def belief(memory, copy, evidence, buffer):
    buffer[0] = 1.0
    return Belief(constants.PIXEL + OFFSET, buffer[:1], 0.0)

@kernel
def clone(memory, source, target): pass

class Fixed(Inference):
    def start(self, task, n_copies): return Filter(0, update, belief, clone)

OFFSET = 1
print(agents.ModelAgent(cpenv.helicopter(), Fixed(), agents.Sampling()).act(7.0)[0])
"""
SAMPLE = """
import cpenv
from cpenv.tasks.sampler import _walk
print(cpenv.helicopter().sample(5, 0).state.sum(), len(_walk.stats.cache_hits))
"""


@pytest.fixture
def run(tmp_path):
    def run(code, **variables):
        (tmp_path / "mine.py").write_text(code)
        cache = {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_CACHE_DIR": "", "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-B", "mine.py"]
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | cache | variables, text=True).split()

    return run


@pytest.mark.slow
def test_an_edit_to_a_users_kernel_or_to_a_constant_elsewhere_is_run(run, tmp_path):
    (tmp_path / "constants.py").write_text("PIXEL = 10")
    assert run(OWN_MODEL) == ["11.0"]
    assert run(OWN_MODEL.replace("+ OFFSET", "- OFFSET")) == ["9.0"]
    (tmp_path / "constants.py").write_text("PIXEL = 20")
    assert run(OWN_MODEL) == ["21.0"]


def test_a_damaged_entry_or_another_cpu_is_a_miss(run, tmp_path):
    total, hits = run(SAMPLE)
    assert (hits, run(SAMPLE)) == ("0", [total, "1"])
    (entry,) = tmp_path.glob("cache/changepoint-gym/*")
    whole = entry.read_bytes()
    for damaged in (b"", whole[:500], whole[:900] + bytes([whole[900] ^ 1]) + whole[901:]):
        entry.write_bytes(damaged)
        assert run(SAMPLE) == [total, "0"]
    assert run(SAMPLE) == [total, "1"]
    assert run(SAMPLE, NUMBA_CPU_NAME="generic") == [total, "0"]
    assert run(SAMPLE, XDG_CACHE_HOME=str(entry / "unwritable")) == [total, "0"]


def test_what_a_fingerprint_follows():
    def digest(source, **values):
        namespace = {"__name__": "mine", **values}
        exec(f"{source}\ndef outer(x): return [inner(y) for y in x]", namespace)
        return fingerprint(namespace["outer"])

    plain = "def inner(x, k=1): return k * x * TABLE[0] + 1"
    variants = [
        digest(plain, TABLE=np.zeros(2)),
        digest(plain, TABLE=np.ones(2)),
        digest(plain.replace("+ 1", "+ 2"), TABLE=np.zeros(2)),
        digest(plain.replace("k=1", "k=2"), TABLE=np.zeros(2)),
    ]
    assert len(set(variants)) == 4
    assert digest(plain, TABLE=np.zeros(2)) == variants[0]
    with pytest.raises(Untraceable):
        digest(plain, TABLE=object())


def test_a_constant_changed_in_memory_is_not_cached():
    namespace = {"__name__": "mine", "RATE": 1}
    exec("def f(): return RATE", namespace)
    fingerprint(namespace["f"])
    namespace["RATE"] = 2
    with pytest.raises(Untraceable):
        fingerprint(namespace["f"])


@pytest.mark.slow
def test_everything_runs_without_compiling(run):
    code = """
import gymnasium, numpy, evaluation
specs = ["OptimalInference+Max", "ParticleFilter+NoisyMax", "TauSample+KappaSampling+InattentiveRepeat", "ReducedBayes"]
trials = evaluation.simulate(specs, ["HD"], 1, 1, 20)
fits = evaluation.fit(trials[trials.agent == specs[1]], "ParticleFilter(2)+NoisyMax(3)", n_copies=3, lapse=0.01)
envs = gymnasium.make_vec("Snowball-HD-v0", 2)
print(*trials.response, fits.bic[0], envs.step(envs.reset(seed=0)[0])[1].sum())
"""
    compiled = run(code, XDG_CACHE_HOME=os.environ.get("XDG_CACHE_HOME", ""))
    np.testing.assert_allclose(np.float64(run(code, NUMBA_DISABLE_JIT="1")), np.float64(compiled))


@pytest.mark.slow
def test_a_command_says_that_it_compiles_and_only_the_first_time(cli, tmp_path):
    options = {"env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}}
    arguments = ("bench", "Follow", "--n-signals", 1, "--n-trials", 20, "--scores-only", "--jobs", 1)
    assert ["Compiling" in cli(*arguments, **options).stderr for _ in range(2)] == [True, False]
