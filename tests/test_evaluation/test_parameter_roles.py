import pytest

import agents
import cpenv
from agents.parameters import ParameterRole
from agents.specs import registry, templates
from evaluation.fitting.space import spaces

LEARNING, MOTOR_NOISE, RESPONSE = ParameterRole.LEARNING, ParameterRole.MOTOR_NOISE, ParameterRole.RESPONSE
UNIT = agents.Real(0, 1)


class HasSigma(agents.Learner):
    sigma: float = agents.parameter(0.5, UNIT)

    def update(self, error):
        return self.sigma * error


class DeclaresNothing(agents.Max):
    bias: float = agents.parameter(0.5, UNIT)
    sigma: float = agents.parameter(0.5, UNIT, label="hand")


class Wobbles(agents.Max):
    motor_noise_parameter = "wobble"
    wobble: float = agents.parameter(0.25, UNIT)


def searched_roles(spec):
    (space,) = spaces(templates.parse(spec), cpenv.helicopter(), fits_lapse=True)
    return {axis.name: axis.role for axis in space.axes}


@pytest.mark.parametrize(
    ("spec", "roles"),
    [
        (
            "DeltaRule+AnchoredMax+FixedRepeat",
            {"rate": LEARNING, "sigma": MOTOR_NOISE, "growth": RESPONSE, "probability": RESPONSE},
        ),
        (f"{__name__}:HasSigma+Max", {"sigma": LEARNING}),
        (f"{__name__}:HasSigma+DeclaresNothing", {"sigma": LEARNING, "bias": RESPONSE, "hand": MOTOR_NOISE}),
        ("Follow+Wobbles", {"wobble": MOTOR_NOISE}),
    ],
)
def test_the_search_takes_each_role_from_its_part(monkeypatch, spec, roles):
    for selector in (DeclaresNothing, Wobbles):
        monkeypatch.setitem(registry.SELECTORS, selector.__name__, selector)
    assert searched_roles(spec) == roles | {"lapse": RESPONSE}


def test_the_declared_parameter_is_the_noise_of_the_hand():
    assert [part.motor_noise for part in (Wobbles(), DeclaresNothing(), agents.Max())] == [0.25, 0.5, 0]
