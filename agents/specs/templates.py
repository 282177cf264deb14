"""Read the spec of a model, such as "ParticleFilter(n_particles=9)+NoisyMax", whose parameters may be left out.

A parameter has a *name* in its own class, and a *label* in a whole model. They differ where two parts share a name.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from agents.engine.model import Model
from agents.inference.base import Inference
from agents.parameters import Domain, Part
from agents.selection.repeat import SmallStepRepeat
from agents.specs import human_like, registry, tuning
from agents.specs.importing import USERS_NAME, load_inference
from agents.specs.syntax import ModelCalls, PartCall, read_arguments, read_calls
from cpenv import Task
from cpenv.utils.limits import one_of

_LEARNED_NAMES = (*registry.SHIPPED, "Learned")
_RESERVED_LABELS = ("lapse", "model", "subject", "spec")  # columns of a table of fits


class Term(NamedTuple):
    """One part of a model, and what the spec says of it."""

    part: type[Part]
    arguments: dict[str, Any]  # the parameters that the spec gave, by name

    def left_out(self) -> dict[str, str]:
        """The label of each parameter that the spec did not give, by name."""
        return {name: label for name, label in self.part.labels().items() if name not in self.arguments}

    def build(self, values: dict[str, Any]) -> Any:
        """The part. What the spec left out comes from `values`, by label, or else is the class's default."""
        filled = {name: values[label] for name, label in self.left_out().items() if label in values}
        return self.part(**self.arguments, **filled)


@dataclass(frozen=True)
class Template:
    """A parsed model, some of whose parameters may be left out."""

    inference: Term
    selector: Term
    repeat: Term | None
    name: str  # of the inference, as it was typed: a user's class may not know what its module calls it

    @property
    def terms(self) -> tuple[Term, ...]:
        """In the order of the spec."""
        if self.repeat is None:
            return self.inference, self.selector
        return self.inference, self.selector, self.repeat

    @property
    def family(self) -> str:
        """The spec with every parameter left out."""
        later_names = [term.part.spec_name() for term in self.terms[1:]]
        return "+".join([self.name, *later_names])

    @property
    def sees_reward(self) -> bool:
        return issubclass(self.inference.part, Inference) and self.inference.part.sees_reward

    @property
    def input_names(self) -> tuple[str, ...]:
        """The further columns of the trials that it reads."""
        return self.inference.part.input_names() if issubclass(self.inference.part, Inference) else ()

    def spec(self, model: Model) -> str:
        """The text that names a model made from this template."""
        return model.spec(self.name)

    def labels(self) -> list[str]:
        """Of every parameter, given or not."""
        labels: list[str] = []
        for term in self.terms:
            labels.extend(term.part.labels().values())
        return labels

    def free(self) -> dict[str, Domain]:
        """The parameters left out, by label."""
        domains = {}
        for term in self.terms:
            for name, label in term.left_out().items():
                domains[label] = term.part.domains()[name]
        return domains

    def model(self, task: Task, values: dict[str, Any] | None = None) -> Model:
        """Fill the parameters left out from `values`, by label, or else with the paper's best fits or by tuning."""
        if values and self._free_labels.issubset(values):  # as in every step of a fit
            return _build_model(self.terms, values)
        filling = self._best_fits(task)
        if values:
            filling.update(values)
        is_complete = set(self.inference.left_out()) <= set(filling)
        if not is_complete:
            filling = tuning.best_values(self.inference.part, task, self.inference.arguments) | filling
        return _build_model(self.terms, filling)

    def parameters(self, model: Model) -> dict[str, Any]:
        """Every parameter of a model made from this template, by label."""
        values = {}
        for part in model.parts:
            for name, label in part.labels().items():
                values[label] = getattr(part, name)
        return values

    def idle(self, model: Model) -> list[str]:
        """The labels of the parameters that were left out, and have no effect on this model."""
        idle_labels = []
        for part in model.parts:
            idle_labels += [part.labels()[name] for name in part.idle_parameters()]
        return [label for label in idle_labels if label in self.free()]

    @cached_property
    def _free_labels(self) -> frozenset[str]:
        return frozenset(self.free())

    def _best_fits(self, task: Task) -> dict[str, Any]:
        """The values that stand in for the classes' defaults, by label, in the units of this task."""
        selector = self.selector.part.spec_name()
        pair = (self.inference.part.spec_name(), selector)
        pixel_size = task.screen.pixel_size
        best: dict[str, Any] = {}
        if pair in registry.BEST_PARTICLES:
            best["n_particles"] = registry.BEST_PARTICLES[pair]
        if pair in registry.BEST_NOISE_BY_PAIR:
            best["sigma"] = _three_digits(registry.BEST_NOISE_BY_PAIR[pair] * pixel_size)
        elif selector in registry.BEST_NOISE_BY_SELECTOR:
            best["sigma"] = _three_digits(registry.BEST_NOISE_BY_SELECTOR[selector] * pixel_size)
        if self.repeat is not None and self.repeat.part is SmallStepRepeat:
            best["decay"] = _three_digits(SmallStepRepeat.decay / pixel_size)
        return best


def parse(spec: str) -> Template:
    """Read "Inference[+Selector][+Repeat]". The selector defaults to Max.

    "module:Name" imports that module, so this is only for a spec that the user typed or passed.
    """
    users_name = USERS_NAME.match(spec.strip())
    if users_name is None:
        return parse_built_in(spec)
    calls = read_calls(spec, start=users_name.start("attribute"))
    name = users_name.group()
    return _checked_template(spec, name, load_inference(name), calls)


def parse_built_in(spec: str) -> Template:
    """`parse`, for the built-in models alone. It imports nothing, whatever the text."""
    calls = read_calls(spec)
    name = calls.inference.name
    if name in _LEARNED_NAMES:
        raise ValueError(f"a learned agent is one of {', '.join(registry.SHIPPED)} or Learned(path), on its own")
    if name == human_like.NAME:
        raise ValueError(
            f"{name} is a whole agent, whose parameters are set. To change or score its model, take the spec that "
            f"str(agents.make({name!r}, task)) gives"
        )
    inferences = registry.inferences()
    one_of("agent", name, [*inferences, *_LEARNED_NAMES, human_like.NAME])
    return _checked_template(spec, name, inferences[name], calls)


def _checked_template(spec: str, name: str, inference_class: type[Part], calls: ModelCalls) -> Template:
    inference = Term(inference_class, read_arguments(calls.inference, inference_class))
    selector = _registered_term(calls.selector, "selector", registry.SELECTORS)
    repeat = None
    if calls.repeat is not None:
        repeat = _registered_term(calls.repeat, "repeat stage", registry.REPEATS)
    template = Template(inference, selector, repeat, name)

    labels = template.labels()
    for label in labels:
        if labels.count(label) > 1 or label in _RESERVED_LABELS:
            raise ValueError(f"the name {label} is taken in {spec}: rename that parameter, or give it a label")
    _build_model(template.terms, values={})  # refuses bad values now
    return template


def _registered_term(call: PartCall, role: str, parts: dict[str, type[Part]]) -> Term:
    """The term for a call to one of these `parts`. `role` names them in the error."""
    one_of(role, call.name, parts)
    part = parts[call.name]
    return Term(part, read_arguments(call, part))


def _build_model(terms: tuple[Term, ...], values: dict[str, Any]) -> Model:
    parts = [term.build(values) for term in terms]
    return Model(*parts)


def _three_digits(number: float) -> float:
    return float(f"{number:.3g}")
