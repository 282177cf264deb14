"""A job has one thread of BLAS or OpenMP unless the user chose otherwise, and the limits come back afterwards.

The libraries read their variables when they are loaded, so each test is a script in a process of its own.
"""

import os
import subprocess
import sys
import textwrap

import joblib
import pytest

from evaluation.running.threads import THREAD_VARIABLES

pytestmark = [pytest.mark.slow, pytest.mark.skipif(joblib.cpu_count() < 2, reason="one core has one thread anyway")]
PRELUDE = """
import os, sys, threading
import joblib, threadpoolctl
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner

TEST = Activity("test", "Testing")
def counts(_=None):
    import scipy.optimize  # as a job would, late
    return {library["num_threads"] for library in threadpoolctl.threadpool_info()}
def as_on_a_larger_machine():
    joblib._parallel_backends.cpu_count = lambda: 8  # or joblib itself would leave each of two workers one thread
BEFORE = {library["num_threads"] for library in threadpoolctl.threadpool_info()}
ENVIRONMENT = dict(os.environ)
"""


@pytest.fixture
def script(tmp_path):
    def run(source, **variables):
        unlimited = {name: text for name, text in os.environ.items() if name not in THREAD_VARIABLES}
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(source)]
        done = subprocess.run(command, cwd=tmp_path, env=unlimited | variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return run


def test_jobs_have_one_thread_and_their_caller_keeps_its_own(script):
    script("""
        assert min(BEFORE) > 1
        for inside in Runner().map(counts, range(3), TEST):
            assert (inside, counts()) == ({1}, BEFORE)

        def raising(error):
            raise error
        assert "ValueError" in next(Runner().map(raising, [ValueError], TEST)).message
        try:
            Runner().map_all(raising, [KeyboardInterrupt], TEST)
        except KeyboardInterrupt:
            pass

        def nesting(_):
            return Runner().map_all(counts, [0], TEST), counts()
        assert Runner().map_all(nesting, [0], TEST) == [([{1}], {1})]

        as_on_a_larger_machine()
        assert Runner(2).map_all(counts, range(4), TEST) == [{1}] * 4
        assert (counts(), dict(os.environ)) == (BEFORE, ENVIRONMENT)
    """)


def test_a_number_chosen_in_the_environment_is_kept(script):
    source = """
        as_on_a_larger_machine()
        assert Runner().map_all(counts, [0], TEST) == [{2}]
        assert Runner(2).map_all(counts, range(2), TEST) == [{2}] * 2
        assert (counts(), dict(os.environ)) == ({2}, ENVIRONMENT)
    """
    script(source, OMP_NUM_THREADS="2")


def test_a_number_chosen_in_python_is_kept(script):
    script("""
        unusual = max(BEFORE) + 1
        with threadpoolctl.threadpool_limits(unusual):
            assert Runner().map_all(counts, [0], TEST) == [{unusual}]
            assert counts() == {unusual}
        with threadpoolctl.threadpool_limits(1):
            assert Runner().map_all(counts, [0], TEST) == [{1}]
            assert counts() == {1}
        with joblib.parallel_config("loky", inner_max_num_threads=2):
            assert Runner(2).map_all(counts, range(2), TEST) == [{2}] * 2
        assert Runner().map_all(counts, [0], TEST) == [{1}]

        Runner().map_all(threadpoolctl.threadpool_limits, [unusual], TEST)  # by a job, and for good
        assert counts() == {unusual}
    """)


def test_overlapping_jobs_of_a_dask_worker_share_the_limit_until_the_last_ends(script):
    pytest.importorskip("distributed")
    script("""
        import distributed
        def job(number):
            from __main__ import both_began, first_ended
            both_began.wait(60)
            if number == 1:
                assert first_ended.wait(60)
            return counts()

        both_began, first_ended = threading.Barrier(2), threading.Event()
        options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
        with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
            for inside in Runner(scheduler=cluster.scheduler_address).map(job, range(2), TEST):
                first_ended.set()
                assert inside == {1}, inside
        assert counts() == BEFORE
    """)


def test_a_library_that_is_loaded_later_is_limited_too(script):
    pytest.importorskip("torch")
    script("""
        def torch_threads(_=None):
            import torch
            torch.ones(300, 300) @ torch.ones(300, 300)
            return torch.get_num_threads()

        Runner().map_all(counts, [0], TEST)
        import torch
        assert Runner().map_all(torch_threads, range(2), TEST) == [1, 1]
        assert torch_threads() >= joblib.cpu_count(only_physical_cores=True)
    """)


def test_the_libraries_are_not_sought_for_each_job(script):
    script("""
        from evaluation.running import threads
        searches = []
        threads.ThreadpoolController = lambda: searches.append(1) or threadpoolctl.ThreadpoolController()
        Runner().map_all(abs, range(100), TEST)
        assert 1 <= len(searches) <= 3
    """)


def test_a_command_is_limited_outside_its_jobs_too(script):
    script("""
        import evaluation
        from evaluation.cli import command
        from evaluation.running.output import Output

        seen, finish = [], Output.finish
        Output.finish = lambda *arguments, **facts: (seen.append(counts()), finish(*arguments, **facts))
        evaluation.simulate("Follow", ["HD"], 1, 1, 50).to_csv("people.csv", index=False)
        command(["analyze", "people.csv", "--agent", "Follow"], standalone_mode=False)
        assert (seen, counts(), dict(os.environ)) == ([{1}], BEFORE, ENVIRONMENT)
    """)


def test_the_public_functions_are_limited_where_they_multiply_matrices(script):
    script("""
        import numpy, evaluation
        from evaluation.analyses import regression
        from evaluation.benchmark import simulation

        trials = evaluation.simulate("DeltaRule+NoisyMax", ["HD"], 2, 3, 200)
        fits = evaluation.fit(trials, "OptimalInference+NoisyMax(5)", lapse=0.1)

        def counts_during(call, owner, name):
            seen, original = set(), getattr(owner, name)
            setattr(owner, name, lambda *values, **named: (seen.update(counts()), original(*values, **named))[1])
            call()
            setattr(owner, name, original)
            return seen

        for measure in (evaluation.scores, evaluation.curves, evaluation.adaptation):
            assert counts_during(lambda: measure(trials), numpy, "tensordot") == {1}
        assert counts_during(lambda: evaluation.rank(fits), numpy, "tensordot") == {1}
        assert counts_during(lambda: evaluation.quadratic_regression(trials), regression, "OLS") == {1}
        assert counts_during(lambda: evaluation.update_regression(trials), numpy.linalg, "lstsq") == {1}
        assert counts_during(lambda: evaluation.replay(trials, "Follow"), simulation, "respond") == {1}
        assert counts() == BEFORE
    """)
