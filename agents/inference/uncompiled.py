"""A learner whose `update` numba cannot compile, called back from compiled code."""

import ctypes
import math
import types
import warnings
from typing import Any

import numpy as np

from cpenv.utils.blame import users_line


class InPython:
    """Its `self` is a view of the record, with the learner's methods."""

    def __init__(self, learner: Any, current: np.ndarray) -> None:
        self._learner, self._current = learner, current

    def __call__(self, error: float) -> float:
        try:
            return float(self._learner.update(_Record(self._learner, self._current), error))
        except (ArithmeticError, ValueError):  # where compiled code would give NaN or infinity
            return math.nan
        except Exception as failure:  # none can pass through compiled code
            warnings.warn(f"{self._learner.__name__}.update failed: {failure!r}{users_line(failure)}", stacklevel=1)
            return math.nan

    def link(self) -> tuple[int, Any]:
        callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(self)
        return ctypes.cast(callback, ctypes.c_void_p).value or 0, callback


class _Record:
    def __init__(self, learner: type, current: np.ndarray) -> None:
        vars(self).update(_class=learner, _array=current)

    def __getattr__(self, name: str) -> Any:
        if name in self._array.dtype.names:
            return self._array[name][0]
        found = getattr(self._class, name)
        return found.__get__(self) if isinstance(found, types.FunctionType) else found

    def __setattr__(self, name: str, value: Any) -> None:
        self._array[name][0] = value
