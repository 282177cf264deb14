"""Compile a function so that it raises wherever its result might differ from Python's.

Numba leaves out Python's checks: it reads past arrays, takes log(-1) for NaN, wraps whole numbers round, and cuts 0.5
to 0 when it stores it in a whole number. The caller of guarded code hands such a trial to Python.
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import types

from agents.compiler import backends
from agents.compiler.decorators import kernel_with
from agents.compiler.learners.record import NotCompilable
from cpenv.utils.numba_internals import Check, Operation, Value, guarding_compiler

_COMPUTING = (Operation.BINARY, Operation.IN_PLACE, Operation.CALL)
_POWERS = (operator.pow, operator.ipow)
_UNCHECKED_ON_WHOLES = (pow, operator.lshift, operator.ilshift)
_SUMS = (operator.add, operator.iadd, operator.sub, operator.isub)


def guarded(function: Callable) -> Callable:
    """`function` as a kernel with the guards."""
    compiler = guarding_compiler(_GUARDS, backends.chosen().kernel_options.get("pipeline_class"))
    return kernel_with(function, pipeline_class=compiler, boundscheck=True, error_model="python", fastmath=False)


class _LikePython:
    """The `Guards`. What no check could catch, they refuse with `NotCompilable`."""

    def checks_for(self, variable: str, value: Value) -> list[Check]:
        _refuse_what_differs(variable, value)
        if value.operation is Operation.COPY:  # of what was checked already
            return []
        if isinstance(value.type, types.Float):
            return _checks_for_float(value)
        if isinstance(value.type, types.Integer):
            return _checks_for_whole(value)
        return []

    def may_store(self, attribute: str, attribute_type: Any, value: Value) -> bool:
        if not isinstance(attribute_type, types.Array):
            return _holds_every(attribute_type, value.type)
        ends_change_in_place = value.operation is Operation.IN_PLACE and value.operands[0].attribute == attribute
        if not ends_change_in_place:  # as `self.array *= 2` does
            raise NotCompilable(f"it replaces self.{attribute}, where self.{attribute}[:] = ... would fill it")
        return True

    def on_print(self) -> None:
        raise NotCompilable("it prints")


_GUARDS = _LikePython()


def _refuse_what_differs(variable: str, value: Value) -> None:
    if value.operation is Operation.UNASSIGNED:
        raise NotCompilable(f"{variable} may be read before it is assigned")
    if value.function is round and len(value.operands) > 1:
        raise NotCompilable("it rounds to a number of digits, which numba does differently")
    if value.operation is Operation.UNARY and value.function is operator.invert and _all_truths(value.operands):
        raise NotCompilable("it applies ~ to a truth value, which Python and NumPy do differently")
    if value.operation is Operation.IN_PLACE and _may_overlap(value.operands):
        raise NotCompilable("it changes an array in place by another, and the two may overlap")


def _checks_for_float(value: Value) -> list[Check]:
    """An infinity may be written down, as the start of a maximum, but where one is computed Python may raise."""
    return [Check.FINITE if value.operation in _COMPUTING else Check.NOT_NAN]


def _checks_for_whole(value: Value) -> list[Check]:
    if value.function in _UNCHECKED_ON_WHOLES:
        raise NotCompilable("it uses pow or << on whole numbers")
    if value.function in _SUMS and _all_truths(value.operands):
        raise NotCompilable("it adds two truth values, which Python and NumPy do differently")
    if value.function in _POWERS:  # 2 ** -1 and 2 ** 64 would both be 0
        return [Check.SMALL, Check.EXACT_POWER]
    return [Check.SMALL]


def _all_truths(values: list[Value]) -> bool:
    return all(isinstance(value.type, types.Boolean) for value in values)


def _may_overlap(operands: list[Value]) -> bool:
    """NumPy would copy one of two such arrays first. Two whole variables of the learner are either one or apart."""
    both_arrays = all(isinstance(operand.type, types.Array) for operand in operands)
    return both_arrays and not all(_is_learners_variable(operand) for operand in operands)


def _is_learners_variable(value: Value) -> bool:
    return value.operation is Operation.ATTRIBUTE and isinstance(value.operands[0].type, types.Record)


def _holds_every(field_type: Any, value_type: Any) -> bool:
    """Whether a field of this type keeps every value of that type."""
    if isinstance(field_type, types.Boolean):
        return isinstance(value_type, types.Boolean)
    if isinstance(field_type, types.Integer):
        return isinstance(value_type, types.Boolean | types.Integer)
    return isinstance(value_type, types.Boolean | types.Integer | types.Float)
