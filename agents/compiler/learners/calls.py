"""Calls from a kernel: to compiled code that may give up, and to Python."""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agents.compiler.stages import Role, call_at

STEP = Role("Step", 0.0, returns=0.0)


@intrinsic
def attempt(typing_context: Any, code: Any, tables: Any, error: Any) -> Any:
    """What the `STEP` at these addresses returns, or NaN if it raises anything."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = context.make_tuple(builder, types.StarArgTuple(STEP.signature.args), [values[2]])
        status, step = call_at(context, builder, STEP, values[0], values[1], arguments)
        return builder.select(status.is_error, context.get_constant(types.float64, math.nan), step)

    return types.float64(types.int64, types.int64, types.float64), generate


@intrinsic
def _call_python(typing_context: Any, function: Any, number: Any) -> Any:
    """Call the Python function with this `id`, from one float to another. Its exceptions pass up unchanged."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        argument = python.float_from_double(values[1])
        returned = python.call_function_objargs(builder.inttoptr(values[0], python.pyobj), [argument])
        python.decref(argument)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, returned)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        result = python.float_as_double(returned)
        python.decref(returned)
        python.gil_release(lock)
        return result

    return types.float64(types.int64, types.float64), generate


call_python: Callable = operator.call if numba.config.DISABLE_JIT else _call_python
