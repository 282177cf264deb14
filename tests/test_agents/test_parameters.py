import pytest

import agents
import cpenv


@pytest.mark.parametrize("search", [(0.9, 0.1), (0.1, 0.9), lambda task: (0.9, 0.1)])
def test_a_search_runs_from_its_lower_end(search):
    assert agents.Real(0, 1, search=search).bounds(cpenv.helicopter()) == (0.1, 0.9)


def test_an_unknown_scale_is_named():
    with pytest.raises(ValueError, match=r"scale.*logit"):
        agents.Real(0, 1, scale="foo").bounds(cpenv.helicopter())
