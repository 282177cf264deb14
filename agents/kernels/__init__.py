"""What most kernels need: the decorators, the messages between stages, and array loops.

Our own models also use `geometry` (lines and circles), `sensing` (the likelihood of a stimulus), `paying`
(the reward of a click) and `roles`.
"""

from agents.compiler.decorators import kernel, strict_kernel
from agents.kernels.arrays import (
    LINE,
    add_scaled,
    copy_to,
    dot,
    fill,
    invert,
    largest,
    reciprocal,
    scale,
    total,
)
from agents.kernels.messages import Aim, Belief, Evidence
from cpenv.utils.alignment import aligned_zeros

__all__ = [
    "LINE",
    "Aim",
    "Belief",
    "Evidence",
    "add_scaled",
    "aligned_zeros",
    "copy_to",
    "dot",
    "fill",
    "invert",
    "kernel",
    "largest",
    "reciprocal",
    "scale",
    "strict_kernel",
    "total",
]
