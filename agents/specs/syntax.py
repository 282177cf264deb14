"""The grammar of a model's spec: calls joined by "+". Python's parser reads it, and nothing is evaluated."""

import ast
from typing import Any, NamedTuple

from agents.parameters import Part
from agents.specs import registry
from cpenv.utils.limits import one_of

MAX_SPEC_LENGTH = 10_000


class PartCall(NamedTuple):
    """One term as it was typed, such as `NoisyMax(2)` or just `NoisyMax`."""

    name: str
    node: ast.expr


class ModelCalls(NamedTuple):
    inference: PartCall
    selector: PartCall
    repeat: PartCall | None = None


_DEFAULT_SELECTOR = PartCall("Max", ast.Name("Max"))


def read_calls(spec: str, start: int = 0) -> ModelCalls:
    """Read "Inference[+Selector][+Repeat]", which begins at `start` in the stripped spec."""
    if len(spec) > MAX_SPEC_LENGTH:
        raise ValueError(f"a spec may have at most {MAX_SPEC_LENGTH:,} characters")
    text = spec.strip()[start:]
    try:
        expression = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise _unreadable(spec) from None

    inference, *later = [_as_call(node, spec) for node in _summands(expression)]
    if not later or later[0].name in registry.REPEATS:
        later.insert(0, _DEFAULT_SELECTOR)
    if len(later) > 2:
        raise _unreadable(spec)
    return ModelCalls(inference, *later)


def read_arguments(call: PartCall, part: type[Part]) -> dict[str, Any]:
    """The values in the call's brackets, each under the name of its parameter of `part`."""
    node = call.node
    if not isinstance(node, ast.Call):
        return {}
    names = list(part.domains())
    expressions = dict(zip(names, node.args, strict=False))
    for keyword in node.keywords:
        name = one_of(f"parameter of {part.__name__}", keyword.arg, names)
        expressions[name] = keyword.value

    # A value is lost above if no parameter is left for it, or if its parameter is given twice.
    if len(expressions) < len(node.args) + len(node.keywords):
        raise ValueError(f"too many values for {part.__name__}, which takes: {', '.join(names) or 'none'}")
    try:
        return {name: ast.literal_eval(expression) for name, expression in expressions.items()}
    except (ValueError, TypeError):
        raise ValueError(f"the parameters in {ast.unparse(node)} must be numbers or lists of numbers") from None


def _summands(expression: ast.expr) -> list[ast.expr]:
    """The terms of a + b + c, from left to right. Python reads that as (a + b) + c."""
    from_the_right = []
    while isinstance(expression, ast.BinOp) and isinstance(expression.op, ast.Add):
        from_the_right.append(expression.right)
        expression = expression.left
    return [expression, *reversed(from_the_right)]


def _as_call(node: ast.expr, spec: str) -> PartCall:
    called = node.func if isinstance(node, ast.Call) else node
    if not isinstance(called, ast.Name):
        raise _unreadable(spec)
    return PartCall(called.id, node)


def _unreadable(spec: str) -> ValueError:
    return ValueError(
        f"cannot read the spec {spec!r}. Write Inference+Selector or Inference+Selector+Repeat, "
        "such as 'ParticleFilter(n_particles=9)+NoisyMax', or my_module:MyAgent"
    )
