"""A job gives the same result, and the same warnings, in a worker as it would here."""

import importlib
import sys
import warnings

import numpy as np
import pytest

import evaluation
from evaluation.running.activity import Activity
from evaluation.running.jobs import Runner
from evaluation.running.store import Store

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]
TEST = Activity("test", "Testing")
SOURCE = """
import agents, numpy
PLACE = {place}
class Fixed(agents.BatchAgent):
    def step(self, stimuli, memory):
        return numpy.full_like(stimuli, PLACE + {offset}), None
"""


def clicks(agent):
    return set(evaluation.simulate([agent], ["HI", "HD"], 1, 1, 5, jobs=2)["response"])


@pytest.mark.parametrize("jobs", [1, 2])
def test_warnings_come_once_from_workers_and_again_from_the_store(tmp_path, jobs):
    def job(item):
        warnings.warn("from every job", RuntimeWarning, stacklevel=1)
        if item == 2:
            warnings.warn("from one job", stacklevel=1)
        return {"drawn": np.random.default_rng().random()}

    results = []
    for store in (None, Store(tmp_path), Store(tmp_path)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            results.append(Runner(jobs, store=store).map_all(job, range(4), TEST))
        found = [(str(warning.message), warning.category) for warning in caught]
        assert found == [("from every job", RuntimeWarning), ("from one job", UserWarning)]
    assert results[0] != results[1] == results[2]


def test_a_class_of_the_script_reaches_workers_as_it_is_now(monkeypatch):
    for place in (100, 200):
        script = {"__name__": "__main__"}
        exec(SOURCE.format(place=place, offset=0), script)
        monkeypatch.setattr(sys.modules["__main__"], "Fixed", script["Fixed"], raising=False)
        assert clicks("__main__:Fixed") == {place}


def test_workers_follow_a_module_through_edits(tmp_path, monkeypatch):
    path = tmp_path / "edited_agent.py"
    path.write_text(SOURCE.format(place=100, offset=0))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "edited_agent", raising=False)
    assert clicks("edited_agent:Fixed") == {100}

    path.write_text(SOURCE.format(place=100, offset=20))
    module = importlib.reload(sys.modules["edited_agent"])
    assert clicks("edited_agent:Fixed") == clicks(module.Fixed) == {120}

    path.write_text(SOURCE.format(place=100, offset=-50))  # and not reloaded
    with pytest.warns(UserWarning, match=r"edited_agent\.Fixed\.step.*reload"):
        assert clicks(module.Fixed) == {120}

    importlib.reload(module).PLACE = 200
    with pytest.warns(UserWarning, match=r"edited_agent\.PLACE"):
        assert clicks("edited_agent:Fixed") == {150}


@pytest.mark.parametrize(
    ("name", "place", "reading", "changed"),
    [
        ("in_a_dict", "{'x': 100}", "PLACE['x']", {"x": 200}),
        ("in_an_array", "numpy.array([100])", "PLACE[0]", np.array([200])),
        ("in_none", "100", "(PLACE or 200)", None),
    ],
)
def test_a_setting_that_workers_would_miss_is_noticed(tmp_path, monkeypatch, name, place, reading, changed):
    source = SOURCE.format(place=place, offset=0).replace("PLACE +", f"{reading} +")
    (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    importlib.import_module(name).PLACE = changed
    with pytest.warns(UserWarning, match=rf"{name}\.PLACE"):
        assert clicks(f"{name}:Fixed") == {200}
