"""A numba whose internals have gone or changed gives the same results."""

import json
import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from helpers import ROOT

from agents.compiler import backends, self_check
from agents.compiler.learners import translation
from cpenv.utils import numba_internals

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

# Each case gives some numbers, and runs both here and in a process with a changed numba.
CASES = """
import dataclasses, numpy as np, agents, cpenv
from agents.engine.likelihood import log_likelihoods
from agents.engine.scoring import Responses

TASK = cpenv.helicopter(10)
X = np.random.default_rng(0).normal(np.repeat([80, 200, 140], 10), 10)

def heuristic():
    return agents.make("DeltaRule+NoisyMax(3)", TASK).respond(X, seed=1)

def particles_likelihood():
    model = agents.make("ParticleFilter(3)+NoisySampling(5)", TASK).model
    responses = Responses(X, TASK.screen.pixel(X), np.arange(30) == 0)
    return log_likelihoods(model, TASK, responses, np.random.default_rng(2), lapse=0.01, n_copies=20)

def mix_of_two_jumps():
    mix = cpenv.TaskMix([TASK, dataclasses.replace(TASK, jump=cpenv.GaussianJump(30))])
    return agents.make("OptimalInference+Sampling", mix).beliefs(X, seed=3) @ TASK.screen.positions

class Halves(agents.Learner):
    def begin(self):
        self.n, self.total = 0, 0

    def update(self, error):
        self.n += 1
        if self.n > 10:
            self.total += 0.5  # unguarded, compiled code would cut this to 0
        return error / (2 + self.total)

def learner():
    return agents.ModelAgent(TASK, Halves()).respond(X)

def signal():
    return cpenv.snowball("HD").sample(30, seed=4).stimulus
"""
REPORT = """
import json, sys, warnings
from agents.compiler import backends
with warnings.catch_warnings(record=True) as caught:
    results = {case: globals()[case]().tolist() for case in sys.argv[1:]}
print(json.dumps([results, backends.chosen().name, " ".join(str(warning.message) for warning in caught)]))
"""
# Numba needs its own names, so they are hidden only from whoever looks them up.
HIDE = """
import pkgutil
resolve = pkgutil.resolve_name
pkgutil.resolve_name = lambda name: resolve("numba.gone" if name.startswith({prefix!r}) else name)
"""
CALLS_GO_WRONG = """
from numba.core.callconv import CPUCallConv
call = CPUCallConv.call_function
def call_function(self, builder, callee, *arguments, **keywords):
    status, result = call(self, builder, callee, *arguments, **keywords)
    is_by_address = not hasattr(callee, "blocks")
    if is_by_address:
        result = builder.insert_value(result, builder.extract_value(result, 0).type(7.0), 0)
    return status, result
CPUCallConv.call_function = call_function
"""
HOOKS_ARE_IGNORED = """
from numba.core import compiler, lowering
lowering.Lower.__init_subclass__ = classmethod(lambda cls: delattr(cls, "lower_inst"))
compiler.CompileResult._reduce = None
"""


@pytest.fixture
def run_with(tmp_path):
    def run(change, *cases):
        """Checks the results, and returns the backend's name and the warnings."""
        script = tmp_path / "changed.py"
        script.write_text(change + CASES + REPORT)
        variables = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
        results, backend, warned = json.loads(subprocess.check_output([sys.executable, script, *cases], env=variables))
        here = {"__name__": __name__}
        exec(CASES, here)
        for case in cases:
            np.testing.assert_allclose(results[case], here[case](), rtol=0, atol=1e-9, err_msg=case)
        return backend, warned

    return run


def test_the_installed_numba_takes_every_shortcut():
    """Or else the other tests would pass on a fallback, and only be slow."""
    self_check.run("inlining", backends.INLINING.kernel_options)  # it raises the reason
    assert backends.chosen() is backends.INLINING


def test_the_check_of_a_backend_calls_python(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.delattr(numba.core.pythonapi.PythonAPI, "call_function_objargs")
    with pytest.raises(Exception, match="call_function_objargs"):
        self_check.run("inlining", backends.INLINING.kernel_options)


@pytest.mark.parametrize("renamed", ["binop", "call", "getattr"])
def test_the_check_of_the_guards_notices_a_renamed_operation(renamed, monkeypatch, tmp_path):
    assert translation._guards_work()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.delitem(numba_internals._OPERATIONS, renamed)
    assert not translation._guards_work.__wrapped__()


@pytest.mark.slow
def test_without_any_of_the_internals(run_with):
    cases = ("particles_likelihood", "mix_of_two_jumps", "learner", "signal")
    backend, warned = run_with(HIDE.format(prefix="numba.core"), *cases)
    assert backend == "public"
    assert "The results are the same" in warned
    assert "Halves.update runs as plain Python" in warned


@pytest.mark.slow
def test_without_the_class_that_inlining_needs(run_with):
    assert run_with(HIDE.format(prefix="numba.core.codegen"), "heuristic") == ("not inlining", "")


@pytest.mark.slow
def test_when_calls_by_address_give_wrong_numbers(run_with):
    backend, _ = run_with(CALLS_GO_WRONG, "heuristic")
    assert backend == "public"


@pytest.mark.slow
def test_when_a_guard_is_left_out_and_code_cannot_be_saved(run_with):
    backend, warned = run_with(HOOKS_ARE_IGNORED, "learner")
    assert backend == "inlining"
    assert "cannot be made to check it" in warned
