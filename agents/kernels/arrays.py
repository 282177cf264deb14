"""The few array loops that every model needs."""

import numpy as np

from agents.compiler.decorators import kernel, strict_kernel
from cpenv.utils.alignment import LINE_BYTES

LINE = LINE_BYTES // 8  # floats in a cache line
_STRIDE = 32  # of a search


@strict_kernel
def reciprocal(value: float) -> float:
    """Written as 1 / value, it would be folded into a slow division of every element that it scales."""
    return 1 / value


@kernel
def fill(values: np.ndarray, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@kernel
def copy_to(target: np.ndarray, source: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def add_scaled(target: np.ndarray, source: np.ndarray, factor: float) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@kernel
def scale(values: np.ndarray, factor: float) -> None:
    for i in range(len(values)):
        values[i] *= factor


@kernel
def total(values: np.ndarray) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result


@kernel
def dot(left: np.ndarray, right: np.ndarray) -> float:
    result = 0.0
    for i in range(len(left)):
        result += left[i] * right[i]
    return result


@kernel
def largest(values: np.ndarray) -> float:
    """The maximum of values that are not negative.

    Such floats order as their bits do, and the maximum of integers compiles to SIMD.
    """
    bits = 0
    for i in range(len(values)):
        bits = max(bits, np.float64(values[i]).view(np.int64))  # type: ignore[assignment]
    return np.int64(bits).view(np.float64)


@kernel
def invert(left: np.ndarray, right: np.ndarray, target: float) -> int:
    """The index at which the running sum of left * right passes `target`. Its product is never zero."""
    begin = 0
    while begin + _STRIDE < len(left):  # skip ahead in blocks, whose sums use SIMD
        block = dot(left[begin : begin + _STRIDE], right[begin : begin + _STRIDE])
        if block > target:
            break
        target -= block
        begin += _STRIDE
    index = begin
    while index < len(left) - 1:
        target -= left[index] * right[index]
        if target < 0:
            break
        index += 1
    while index > 0 and left[index] * right[index] == 0:  # only if rounding ran past the end
        index -= 1
    return index
