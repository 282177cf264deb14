"""A learner in plain Python."""

import functools
import math
from typing import Any

import numpy as np

from cpenv.utils.blame import users_line


# Each is the error that Python raised, and also the one by which a fit knows that these parameters cannot be used.
class LearnerZeroDivisionError(ZeroDivisionError, FloatingPointError):
    pass


class LearnerOverflowError(OverflowError, FloatingPointError):
    pass


class LearnerValueError(ValueError, FloatingPointError):
    pass


_FAILED_ARITHMETIC = {
    ZeroDivisionError: LearnerZeroDivisionError,
    OverflowError: LearnerOverflowError,
    ValueError: LearnerValueError,
}


def state_of(learner: type, variables: dict[str, Any]) -> Any:
    """The `self` of `begin` and `update`: an instance of the learner's class whose variables can be assigned."""
    state: Any = object.__new__(_unfrozen(learner))
    vars(state).update(variables)
    return state


@functools.cache
def _unfrozen(learner: type) -> type:
    members = {"__setattr__": object.__setattr__, "__delattr__": object.__delattr__, "__module__": learner.__module__}
    return type(learner.__name__, (learner,), members)


@np.errstate(all="ignore")  # log(0) is a common way to a weight of 0
def update(state: Any, error: float) -> float:
    """Run the learner's `update`, and return its step, which is a finite number."""
    learner = type(state)
    try:
        step = learner.update(state, error)
    except (ZeroDivisionError, OverflowError, ValueError) as failure:
        marked = _FAILED_ARITHMETIC.get(type(failure))
        if marked is None:  # a subclass, which has a meaning of its own
            raise
        raise marked(f"{learner.__name__}.update gave no finite step: {failure}{users_line(failure)}") from failure
    if step is None:
        raise TypeError(f"{learner.__name__}.update returned nothing: it must return how far the estimate moves")
    if isinstance(step, complex) or not math.isfinite(step):
        raise FloatingPointError(
            f"{learner.__name__}.update gave no finite step, but {step}, for an error of {error:g}"
        )
    return float(step)
