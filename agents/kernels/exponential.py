"""exp(x) in plain arithmetic, so that a loop over it uses SIMD. The library's takes one number at a time."""

import math

import numpy as np

from agents.compiler.decorators import kernel, strict_kernel

_SMALLEST = -708.0  # below this the result would be a subnormal number, which some CPUs handle very slowly
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10  # a small multiple of the first is exact
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the lowest bits
_EXPONENT_BIAS = 1023
_FRACTION_BITS = 52
_TAYLOR = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


@strict_kernel
def exp_of_negative(x: float) -> float:
    """exp(x) for x <= 0, to rounding error, as 2^k exp(r) with |r| <= ln 2 / 2."""
    rounded = x * (1 / _LN2_HIGH) + _ROUNDER
    k = rounded - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    # Shifting k's bits into the place of a float's exponent makes 2^k.
    biased_exponent = np.float64(rounded).view(np.int64) + _EXPONENT_BIAS
    power_of_two = np.int64(biased_exponent << _FRACTION_BITS).view(np.float64)
    result = power_of_two * _exp_near_zero(r)
    return result if x > _SMALLEST else 0.0


@kernel
def _exp_near_zero(r: float) -> float:
    """Taylor's series, as two sums that do not wait for each other."""
    square = r * r
    even, odd = 0.0, 0.0
    for n in range(0, len(_TAYLOR), 2):
        odd = odd * square + _TAYLOR[n]
        even = even * square + _TAYLOR[n + 1]
    return even + r * odd
