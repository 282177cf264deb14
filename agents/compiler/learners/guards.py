"""Compile a function so that it raises wherever its result might differ from Python's.

Numba leaves out Python's checks: it reads past arrays, takes log(-1) for NaN, wraps whole numbers round, and cuts 0.5
to 0 when it stores it in a whole number. The caller of guarded code hands such a trial to Python.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils, ir, ir_utils
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

from agents.compiler.decorators import KernelCompiler, kernel_with
from agents.compiler.learners.record import LARGEST_WHOLE, NotCompilable

_COMPUTING = ("binop", "inplace_binop", "call")
_ON_TWO_TRUTHS = (operator.add, operator.iadd, operator.sub, operator.isub)


def guarded(function: Callable) -> Callable:
    """`function` as a kernel with the guards."""
    return kernel_with(function, _GuardedCompiler, boundscheck=True, error_model="python", fastmath=False)


class _GuardedLower(Lower):
    """Writes a check after each statement that needs one."""

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, ir.Print):
            raise NotCompilable("it prints")
        if isinstance(inst, ir.SetAttr):
            self._check_storing(inst)
        super().lower_inst(inst)

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        operation = inst.value.op if isinstance(inst.value, ir.Expr) else None
        self._refuse_what_differs(operation, inst)
        value = super().lower_assign(ty, inst)
        if isinstance(inst.value, ir.Var):  # a copy of what was checked already
            return value
        if isinstance(ty, types.Float):
            self._check_float(value, computed=operation in _COMPUTING)
        elif isinstance(ty, types.Integer):
            self._check_whole(value, ty, inst.value)
        return value

    def _refuse_what_differs(self, operation: str | None, inst: Any) -> None:
        if operation in ("null", "undef"):
            raise NotCompilable(f"{inst.target.unversioned_name} may be read before it is assigned")
        if operation == "call" and self._function_of(inst.value) is round and len(inst.value.list_vars()) > 2:
            raise NotCompilable("it rounds to a number of digits, which numba does differently")
        if operation == "unary" and inst.value.fn is operator.invert and self._is_truth(inst.value.value):
            raise NotCompilable("it applies ~ to a truth value, which Python and NumPy do differently")
        if operation == "inplace_binop" and self._may_overlap(inst.value.lhs, inst.value.rhs):
            raise NotCompilable("it changes an array in place by another, and the two may overlap")

    def _check_float(self, value: Any, computed: bool) -> None:
        """An infinity may be written down, as the start of a maximum, but where one is computed Python may raise."""
        self._give_up_if(self.builder.fcmp_unordered("uno", value, value))
        if computed:
            self._give_up_if(self.builder.fcmp_ordered("==", value, value.type(math.inf)))
            self._give_up_if(self.builder.fcmp_ordered("==", value, value.type(-math.inf)))

    def _check_whole(self, value: Any, ty: Any, source: Any) -> None:
        number = self.context.cast(self.builder, value, ty, types.float64)
        self._give_up_if(self.builder.fcmp_ordered(">=", number, number.type(LARGEST_WHOLE)))
        self._give_up_if(self.builder.fcmp_ordered("<=", number, number.type(-LARGEST_WHOLE)))
        if not isinstance(source, ir.Expr):
            return
        function = self._function_of(source)
        if function in (operator.pow, operator.ipow):  # 2 ** -1 and 2 ** 64 would both be 0
            power = self.context.get_function(math.pow, types.float64(types.float64, types.float64))
            exact = power(self.builder, [self._as_float(source.lhs), self._as_float(source.rhs)])
            self._give_up_if(self.builder.fcmp_unordered("!=", exact, number))
        elif function in (pow, operator.lshift, operator.ilshift):
            raise NotCompilable("it uses pow or << on whole numbers")
        elif function in _ON_TWO_TRUTHS and self._is_truth(source.lhs) and self._is_truth(source.rhs):
            raise NotCompilable("it adds two truth values, which Python and NumPy do differently")

    def _check_storing(self, inst: Any) -> None:
        field = self.typeof(inst.target.name).typeof(inst.attr)
        value = types.unliteral(self.typeof(inst.value.name))
        if isinstance(field, types.Array):
            if not self._changes_in_place(inst):
                raise NotCompilable(f"it replaces self.{inst.attr}, where self.{inst.attr}[:] = ... would fill it")
        elif not _holds(field, value):
            self._give_up_if(cgutils.true_bit)

    def _changes_in_place(self, inst: Any) -> bool:
        """Whether this is the end of `self.array *= ...`, or the like."""
        value = ir_utils.guard(ir_utils.get_definition, self.func_ir, inst.value)
        if not isinstance(value, ir.Expr) or value.op != "inplace_binop":
            return False
        changed = ir_utils.guard(ir_utils.get_definition, self.func_ir, value.lhs)
        return isinstance(changed, ir.Expr) and changed.op == "getattr" and changed.attr == inst.attr

    def _may_overlap(self, first: Any, second: Any) -> bool:
        """NumPy would copy one of them first. Two whole variables of the learner are either one or apart."""
        if not all(isinstance(self.typeof(variable.name), types.Array) for variable in (first, second)):
            return False
        return not (self._is_learners_variable(first) and self._is_learners_variable(second))

    def _is_learners_variable(self, variable: Any) -> bool:
        source = ir_utils.guard(ir_utils.get_definition, self.func_ir, variable)
        if not isinstance(source, ir.Expr) or source.op != "getattr":
            return False
        return isinstance(self.typeof(source.value.name), types.Record)

    def _function_of(self, expression: Any) -> Any:
        if expression.op == "call":
            return getattr(self.typeof(expression.func.name), "typing_key", None)
        return expression.fn if expression.op in ("binop", "inplace_binop") else None

    def _is_truth(self, variable: Any) -> bool:
        return isinstance(self.typeof(variable.name), types.Boolean)

    def _as_float(self, variable: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), types.float64)

    def _give_up_if(self, condition: Any) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.call_conv.return_user_exc(self.builder, ArithmeticError)


def _holds(field: Any, value: Any) -> bool:
    """Whether a field of this type keeps every value of that type."""
    by_width = (types.Boolean, types.Integer, types.Float)
    position = next(number for number, kind in enumerate(by_width) if isinstance(field, kind))
    return isinstance(value, by_width[: position + 1])


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(NativeLowering):
    _name = "guarded_lowering"

    @property
    def lowering_class(self) -> type:
        return _GuardedLower


class _GuardedCompiler(KernelCompiler):
    def define_pipelines(self) -> list:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (_GuardedLowering if step is NativeLowering else step, description) for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]
