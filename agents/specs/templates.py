"""Read the spec of a model, such as "ParticleFilter(n_particles=9)+NoisyMax". It is parsed, never evaluated."""

import ast
import importlib
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

from agents.engine.model import Model
from agents.inference.base import Inference
from agents.inference.learner import Learner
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
        inference, selector = (term.part.__name__ for term in self.terms[:2])
        pair = (inference, selector)
        best: dict[str, Any] = {}
        if pair in registry.BEST_PARTICLES:
            best["n_particles"] = registry.BEST_PARTICLES[pair]
        if pixels := registry.BEST_NOISE.get(pair) or registry.BEST_NOISE.get(selector):
            best["sigma"] = float(f"{pixels * task.screen.pixel_size:.3g}")
        if self.terms[-1].part is SmallStepRepeat:
            best["decay"] = float(f"{SmallStepRepeat.decay / task.screen.pixel_size:.3g}")
        return best


def parse(spec: str) -> Template:
    """Read "Inference[+Selector][+Repeat]". The selector defaults to Max."""
    if len(spec) > MAX_SPEC_LENGTH:
        raise ValueError(f"a spec may have at most {MAX_SPEC_LENGTH:,} characters")
    own = USERS_NAME.match(spec.strip())
    try:
        node = ast.parse(spec.strip()[own.start(2) if own else 0 :], mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(spec) from None
    calls: list[tuple[str, ast.expr]] = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        calls.insert(0, (_name(node.right, spec), node.right))
        node = node.left
    calls.insert(0, (_name(node, spec), node))
    if len(calls) == 1 or calls[1][0] in registry.REPEATS:
        calls.insert(1, ("Max", ast.Name("Max")))
    if len(calls) > 3:
        raise _unreadable(spec)

    models = (
        {own[2]: _users_model(own[0])}
        if own
        else {name: part for kind in registry.MODELS for name, part in kind.items()}
    )
    if not own and calls[0][0] in (*registry.SHIPPED, "Learned"):
        raise ValueError(f"a learned agent is one of {', '.join(registry.SHIPPED)} or Learned(path), on its own")
    one_of("agent", calls[0][0], [*models, *registry.SHIPPED, "Learned"])
    kinds = (("agent", models), ("selector", registry.SELECTORS), ("repeat stage", registry.REPEATS))
    terms = []
    for (name, call), (kind, parts) in zip(calls, kinds, strict=False):
        part = parts[one_of(kind, name, parts)]
        terms.append(Term(part, _arguments(part, call)))
    template = Template(tuple(terms))
    labels = [label for part, _ in terms for label in part.labels().values()]
    if twice := [
        label for label in labels if labels.count(label) > 1 or label in ("lapse", "model", "subject", "spec")
    ]:
        raise ValueError(f"the name {twice[0]} is taken in {spec}: rename that parameter, or give it a label")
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
        model = model.declared() if issubclass(model, Learner) else model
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
