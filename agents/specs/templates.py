"""Read the spec of a model, such as "ParticleFilter(n_particles=9)+NoisyMax". It is parsed, never evaluated."""

import ast
import importlib
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from agents.engine.model import Model
from agents.inference.base import Inference
from agents.parameters import Domain, Part
from agents.selection.repeat import SmallStepRepeat
from agents.specs import registry
from cpenv import Task
from cpenv.utils.blame import users_line
from cpenv.utils.limits import one_of

MAX_SPEC_LENGTH = 10_000
USERS_NAME = re.compile(r"([\w.]+):(\w+)")


class Term(NamedTuple):
    part: type[Part]
    given: dict[str, Any]  # the parameters that the spec gave


@dataclass(frozen=True)
class Template:
    """A parsed model, some of whose parameters may be left out."""

    terms: tuple[Term, ...]
    name: str  # of the inference, as it was typed: a user's class may not know what its module calls it

    @property
    def family(self) -> str:
        """The spec with every parameter left out."""
        return "+".join([self.name, *(term.part.spec_name() for term in self.terms[1:])])

    def spec(self, model: Model) -> str:
        """The text that names a model made from this template."""
        return model.spec(self.name)

    def labels(self) -> list[str]:
        return [label for term in self.terms for label in term.part.labels().values()]

    def free(self) -> dict[str, Domain]:
        """The parameters left out, by label."""
        return {
            label: part.domains()[name]
            for part, given in self.terms
            for name, label in part.labels().items()
            if name not in given
        }

    def model(self, task: Task, values: dict[str, Any] | None = None) -> Model:
        """Fill the parameters left out from `values`, and failing that with the paper's best fits."""
        values = self._best_fits(task) | (values or {})
        parts: list[Any] = [
            part(**{name: values[label] for name, label in part.labels().items() if label in values} | given)
            for part, given in self.terms
        ]
        return Model(*parts)

    def parameters(self, model: Model) -> dict[str, Any]:
        """Every parameter of a model made from this template, by label."""
        return {label: getattr(part, name) for part in model.parts for name, label in part.labels().items()}

    def idle(self, model: Model) -> list[str]:
        """The labels of the parameters that were left out, and have no effect on this model."""
        labels = [part.labels()[name] for part in model.parts for name in part.idle_parameters()]
        return [label for label in labels if label in self.free()]

    def _best_fits(self, task: Task) -> dict[str, Any]:
        selector = self.terms[1].part.spec_name()
        pair = (self.terms[0].part.spec_name(), selector)
        best: dict[str, Any] = {}
        if pair in registry.BEST_PARTICLES:
            best["n_particles"] = registry.BEST_PARTICLES[pair]
        pixels = registry.BEST_NOISE.get(pair) or registry.BEST_NOISE.get(selector)
        if pixels:
            best["sigma"] = float(f"{pixels * task.screen.pixel_size:.3g}")
        if self.terms[-1].part is SmallStepRepeat:
            best["decay"] = float(f"{SmallStepRepeat.decay / task.screen.pixel_size:.3g}")
        return best


def parse(spec: str) -> Template:
    """Read "Inference[+Selector][+Repeat]". The selector defaults to Max.

    "module:Name" imports that module, so this is only for a spec that the user typed or passed.
    """
    users = USERS_NAME.match(spec.strip())
    if not users:
        return parse_built_in(spec)
    calls = _calls(spec, spec.strip()[users.start(2) :])
    return _template(spec, users[0], _users_model(users[0]), calls)


def parse_built_in(spec: str) -> Template:
    """Imports nothing, whatever the text."""
    calls = _calls(spec, spec.strip())
    name = calls[0].name
    if name in (*registry.SHIPPED, "Learned"):
        raise ValueError(f"a learned agent is one of {', '.join(registry.SHIPPED)} or Learned(path), on its own")
    models = {name: part for kind in registry.MODELS for name, part in kind.items()}
    one_of("agent", name, [*models, *registry.SHIPPED, "Learned"])
    return _template(spec, name, models[name], calls)


class _Call(NamedTuple):
    name: str
    node: ast.expr


def _calls(spec: str, text: str) -> list[_Call]:
    """The inference, the selector and perhaps the repeat stage, from the spec's `text` after any module."""
    if len(spec) > MAX_SPEC_LENGTH:
        raise ValueError(f"a spec may have at most {MAX_SPEC_LENGTH:,} characters")
    try:
        node = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(spec) from None
    calls: list[_Call] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        calls.insert(0, _Call(_name(node.right, spec), node.right))
        node = node.left
    calls.insert(0, _Call(_name(node, spec), node))
    if len(calls) == 1 or calls[1].name in registry.REPEATS:
        calls.insert(1, _Call("Max", ast.Name("Max")))
    if len(calls) > 3:
        raise _unreadable(spec)
    return calls


def _template(spec: str, name: str, inference: type[Part], calls: list[_Call]) -> Template:
    terms = [Term(inference, _arguments(inference, calls[0].node))]
    kinds = (("selector", registry.SELECTORS), ("repeat stage", registry.REPEATS))
    for call, (kind, parts) in zip(calls[1:], kinds, strict=False):
        part = parts[one_of(kind, call.name, parts)]
        terms.append(Term(part, _arguments(part, call.node)))
    template = Template(tuple(terms), name)
    labels = template.labels()
    for label in labels:
        if labels.count(label) > 1 or label in ("lapse", "model", "subject", "spec"):
            raise ValueError(f"the name {label} is taken in {spec}: rename that parameter, or give it a label")
    Model(*(part(**given) for part, given in terms))  # type: ignore[arg-type]  # refuses bad values now
    return template


def load(name: str) -> Any:
    """What "module:name" stands for."""
    module, _, attribute = name.partition(":")
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:  # importing runs the user's code
        raise ValueError(f"cannot load the agent {name}: {type(error).__name__}: {error}{users_line(error)}") from error


def is_inference(thing: Any) -> bool:
    return isinstance(thing, type) and issubclass(thing, Inference)


def _users_model(name: str) -> type[Part]:
    if not is_inference(model := load(name)):
        raise ValueError(f"{name} takes no parameters or selector, since it is not a subclass of agents.Learner")
    try:
        model = model.declared()
        model.domains()
    except TypeError as error:
        raise ValueError(f"{name}: {error}") from None
    return model


def _name(node: ast.expr, spec: str) -> str:
    name = node.func if isinstance(node, ast.Call) else node
    if not isinstance(name, ast.Name):
        raise _unreadable(spec)
    return name.id


def _arguments(part: type[Part], call: ast.expr) -> dict[str, Any]:
    if not isinstance(call, ast.Call):
        return {}
    names = list(part.domains())
    pairs = list(zip(names, call.args, strict=False))
    pairs += [(one_of(f"parameter of {part.__name__}", word.arg, names), word.value) for word in call.keywords]
    if len(call.args) > len(names) or len(dict(pairs)) < len(pairs):
        raise ValueError(f"too many values for {part.__name__}, which takes: {', '.join(names) or 'none'}")
    try:
        return {name: ast.literal_eval(value) for name, value in pairs}
    except (ValueError, TypeError):
        raise ValueError(f"the parameters in {ast.unparse(call)} must be numbers or lists of numbers") from None


def _unreadable(spec: str) -> ValueError:
    return ValueError(
        f"cannot read the spec {spec!r}. Write Inference+Selector or Inference+Selector+Repeat, "
        "such as 'ParticleFilter(n_particles=9)+NoisyMax', or my_module:MyAgent"
    )
