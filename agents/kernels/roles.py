"""The places in a trial that a kernel can take."""

import numpy as np

from agents.compiler.stages import Role
from agents.kernels.messages import Aim, Belief, Evidence

_ARRAY, _RNG = np.zeros(1), np.random.default_rng(0)
_EVIDENCE, _BELIEF, _AIM = Evidence(0.0, 0, _ARRAY, False), Belief(0, _ARRAY, 0.0), Aim(0.0, _ARRAY)
OBSERVE = Role("Observe", 0.0, False, returns=_EVIDENCE)
UPDATE = Role("Update", _EVIDENCE, _RNG)
BELIEVE = Role("Believe", 0, _EVIDENCE, _ARRAY, returns=_BELIEF)
CLONE = Role("Clone", 0, 0)
REPEAT = Role("Repeat", _BELIEF, _AIM, 0.0, returns=0.0)
AIM = Role("Aim", _BELIEF, returns=_AIM)
CLICK = Role("Click", _AIM, 0.0, 0.0, _RNG, returns=0.0)  # aim, stimulus, last click
LAND = Role("Land", _AIM, 0.0, 0, returns=0.0)  # aim, last click, pixel
