"""The places in a trial that a kernel can take: what it is given after its tables, and what it returns."""

import numpy as np

from agents.compiler.stages import Role
from agents.kernels.messages import Aim, Belief, Evidence, Feedback

# An example of each, from which a role takes its type.
_STIMULUS = _CLICK = _LAST_CLICK = _PROBABILITY = _LOG_PROBABILITY = 0.0
_COPY = _SOURCE_COPY = _TARGET_COPY = _PIXEL = 0
_IS_FIRST = False
_BUFFER = np.zeros(1)
_RNG = np.random.default_rng(0)
_EVIDENCE = Evidence(stimulus=0.0, start=0, likelihood=_BUFFER, first=False)
_BELIEF = Belief(start=0, mass=_BUFFER, anchor=0.0)
_AIM = Aim(start=0.0, mass=_BUFFER)
_FEEDBACK = Feedback(click=0.0, reward=0.0, state=0.0)

OBSERVE = Role("Observe", _STIMULUS, _IS_FIRST, returns=_EVIDENCE)
UPDATE = Role("Update", _EVIDENCE, _RNG)
BELIEVE = Role("Believe", _COPY, _EVIDENCE, _BUFFER, returns=_BELIEF)
CLONE = Role("Clone", _SOURCE_COPY, _TARGET_COPY)
AIM = Role("Aim", _BELIEF, returns=_AIM)
REPEAT = Role("Repeat", _BELIEF, _AIM, _LAST_CLICK, returns=_PROBABILITY)
CLICK = Role("Click", _AIM, _STIMULUS, _LAST_CLICK, _RNG, returns=_CLICK)
HEAR = Role("Hear", _FEEDBACK, returns=_PROBABILITY)
LAND = Role("Land", _AIM, _LAST_CLICK, _PIXEL, returns=_LOG_PROBABILITY)
