"""The map from a parameter to the whole line."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cpenv
from agents import Real
from agents.specs import templates
from evaluation.fitting.space import Axis
from evaluation.population.scales import scale_of, scales_of

TASK = cpenv.helicopter()


def test_the_fields_parameters_have_their_usual_scales():
    template = templates.parse("RelativeUncertainty+AnchoredMax+SmallStepRepeat")
    assert [scale.formula for scale in scales_of(template, TASK, fits_lapse=True)] == [
        "logit(hazard)",
        "logit(sensitivity)",
        "underestimation",
        "log(sigma)",
        "log(growth)",
        "logit(base_rate)",
        "log(decay)",
        "logit(lapse)",
    ]


@given(
    low=st.sampled_from([-3.0, 0.0, 2.5]),
    width=st.sampled_from([0.5, 1.0, 49.0]),
    below=st.sampled_from([0.0, 0.1, 1000.0, math.inf]),
    above=st.sampled_from([0.0, 0.1, 1000.0, math.inf]),
    standard=st.floats(-0.9, 0.9),
)
def test_the_formula_that_is_shown_is_the_one_that_is_used(low, width, below, above, standard):
    domain = Real(low - below, low + width + above, search=(low, low + width), scale="linear")
    scale = scale_of(Axis("x", domain, TASK))
    functions = {"log": math.log, "logit": lambda share: math.log(share / (1 - share))}
    shown = eval(scale.formula, functions, {"x": float(scale.value(np.array(standard)))})
    assert shown == pytest.approx(scale.from_standard(standard), abs=1e-9)
    assert scale.value(np.array([-1e4, 1e4])).tolist() == pytest.approx([low, low + width])
