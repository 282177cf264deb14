"""What a figure calls a model, a parameter, a group or a unit, for a reader who does not know the specs."""

import math
import re
from typing import NamedTuple

from agents.specs import registry
from cpenv import Screen
from evaluation.fitting.space import LAPSE
from evaluation.tables.columns import TASK_VALUES
from evaluation.tables.levels import BLOCK_HALF
from evaluation.tables.tasks import ONLY_CONDITION

TASK_UNITS = "task units"

_TERM = r"\s*(?P<module>[\w.]+:)?(?P<name>\w+)\s*(?:\((?P<values>[^()]*)\))?\s*(?:\+|$)"
_HALVES = {"1": "first halves", "2": "second halves"}
_MODELS = {
    "OptimalInference": "Optimal observer",
    "IncorrectQ": "Observer with its own hazard",
    "TauMean": "Mean run-length observer",
    "TauNodes": "Observer with fixed run-lengths",
    "TauMaxProb": "Likeliest run-lengths observer",
    "TauSample": "Run-length sampler",
    "ParticleFilter": "Particle filter",
    "HazardLearner": "Hazard learner",
    "LastStimuli": "Observer of the last stimuli",
    "Follow": "Following the stimulus",
    "DeltaRule": "Delta rule",
    "MovingAverage": "Moving average",
    "Random": "Random clicks",
    "ReducedBayes": "Reduced Bayesian model",
    "RelativeUncertainty": "Relative uncertainty model",
    "HGF": "Hierarchical Gaussian filter",
    "Kalman": "Kalman filter",
    "VolatileKalman": "Volatile Kalman filter",
    "DeltaMixture": "Mixture of delta rules",
    "Cusum": "Cumulative-sum detector",
    "TunedAverage": "Tuned average",
    "FeedbackFilter": "Observer of rewards",
    "ToldState": "Observer told the state",
    "WinStay": "Win-stay rule",
}
_WAYS_OF_RESPONDING = {
    "Sampling": "sampling",
    "NoisyMax": "motor noise",
    "NoisySampling": "noisy sampling",
    "KappaSampling": "sharpened sampling",
    "RationalInattention": "rational inattention",
    "GrowingNoiseMax": "growing noise",
    "AnchoredMax": "anchored clicks",
    "FixedRepeat": "chance repeats",
    "InattentiveRepeat": "inattentive repeats",
    "SmallStepRepeat": "small steps skipped",
}


class Quantity(NamedTuple):
    """A panel's title, and the label of its axis."""

    title: str
    axis: str
    doubt: str = ""  # such as "not constrained", which must go wherever the figure goes


# Each parameter's meaning and unit. {} stands for the unit of positions.
_PARAMETERS = {
    "sigma": ("Motor noise", "{}"),
    "growth": ("Growth of the motor noise", "share of the step"),
    "base_rate": ("Base rate of repeating", "probability"),
    "decay": ("Fall in repeating with the step", "logit / {}"),
    "probability": ("Repeating", "probability"),
    "kappa": ("Sharpness of sampling", "exponent"),
    "cost": ("Cost of aiming", "points / nat"),
    "repeat_cost": ("Cost of moving", "points"),
    "lapse": ("Lapse rate", "probability"),
    "rate": ("Learning rate", "share of the error"),
    "hazard": ("Believed hazard", "per trial"),
    "sensitivity": ("Sensitivity to surprise", "exponent"),
    "underestimation": ("Underestimation of uncertainty", "log factor"),
    "omega": ("Tonic volatility", "log of variance ratio"),
    "meta_omega": ("Change in volatility", "log variance"),
    "drift": ("Believed drift", "variance ratio"),
    "volatility_rate": ("Rate of learning volatility", "share"),
    "slope": ("Steepness of the believed hazard", "per trial"),
    "mean_interval": ("Believed time between changes", "trials"),
    "allowance": ("Allowance", "noise sd"),
    "threshold": ("Threshold", "noise sd"),
    "span": ("Span", "trials"),
    "window": ("Window", "trials"),
}


def model(spec: str) -> str:
    """Such as "Delta rule with anchored clicks". What is no spec stays as it is, and nothing is imported."""
    terms = list(re.finditer(_TERM, spec))
    if "".join(term[0] for term in terms) != spec or not terms:
        return spec
    first, *later = terms
    if not first["module"] and first["name"] not in _MODELS:
        return spec
    subject = first["name"] if first["module"] else _MODELS[first["name"]]
    ways = [_with_values(_WAYS_OF_RESPONDING.get(term["name"], term["name"]), term) for term in later]
    ways = [way for way in ways if way != "Max"]
    title = _with_values(subject, first)
    return f"{title} with {' and '.join(ways)}" if ways else title


def models(specs: list[str], longest: int = 100) -> dict[str, str]:
    """The words for each. One keeps its spec if they would be cut short, or would read like another's."""
    titles = [model(spec) for spec in specs]
    title_of = {}
    for spec, title in zip(specs, titles, strict=True):
        is_clear = titles.count(title) == 1 and len(title) <= longest
        title_of[spec] = title if is_clear else spec
    return title_of


def parameter(name: str, spec: str, position_unit: str) -> Quantity:
    """A parameter of a user's learner may mean anything, whatever its name."""
    is_users = ":" in spec and name not in _labels_of_responding(spec)
    if is_users or name not in _PARAMETERS:
        return Quantity(name, name)
    meaning, its_unit = _PARAMETERS[name]
    return Quantity(meaning, f"{name} ({its_unit.format(position_unit)})")


def _labels_of_responding(spec: str) -> list[str]:
    """Of the parameters that follow the inference."""
    stages = registry.SELECTORS | registry.REPEATS
    labels = [LAPSE]
    _, *later = re.finditer(_TERM, spec)
    for term in later:
        if term["name"] in stages:
            labels += stages[term["name"]].labels().values()
    return labels


def unit(screen: Screen) -> str:
    """Of positions. Only a circle's size tells what they are."""
    if screen.circular and math.isclose(screen.width, 360):
        return "degrees"
    if screen.circular and math.isclose(screen.width, 2 * math.pi, rel_tol=1e-3):
        return "radians"
    return TASK_UNITS


def column(name: str) -> str:
    return name.replace("_", " ")


def label(of_column: str, value: object) -> str:
    """A code such as 2 or "b" says nothing without its column, and a name such as "patients" needs none."""
    text = str(value)
    if of_column == BLOCK_HALF:
        return _HALVES.get(text, text)
    if of_column == TASK_VALUES:  # such as "noise.sd=25"
        return re.sub(r"(?<=[a-z])[._=]", " ", text)
    is_a_code = len(text) == 1 or text in ("True", "False") or re.fullmatch(r"[-+\d.]+", text)
    return f"{column(of_column)} {text}" if is_a_code else text


def series(who: str, condition: str) -> str:
    """Such as "People, condition 2"."""
    if condition == ONLY_CONDITION:
        return who or "all trials"
    return f"{who}, {label('condition', condition)}" if who else label("condition", condition)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _with_values(words: str, term: re.Match[str]) -> str:
    return f"{words} ({term['values']})" if term["values"] else words
