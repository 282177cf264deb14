"""Arrays that begin on a cache line. Loads and stores that straddle two lines cost double."""

import math

import numpy as np
from numpy.typing import DTypeLike

LINE_BYTES = 64


def aligned_zeros(*shape: int, dtype: DTypeLike = float) -> np.ndarray:
    """`np.zeros`, beginning on a cache line."""
    size = math.prod(shape)
    itemsize = np.dtype(dtype).itemsize
    with_room = np.zeros(size + LINE_BYTES // itemsize, dtype)
    bytes_to_next_line = -with_room.ctypes.data % LINE_BYTES
    start = bytes_to_next_line // itemsize
    return with_room[start : start + size].reshape(shape)
