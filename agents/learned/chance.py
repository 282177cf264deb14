"""Load the dice that a wrapper might throw, so that its rare events become common."""

import contextlib
import random
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from agents.learned.vec_stacks import all_layers

# The words of a Mersenne Twister's state that give the outputs 0x00001000 and 0xFFFFFFFF. An output of 0 would be
# drawn again by `integers`.
_LOW, _HIGH = 0x0C099132, 0x12DD9BB3
_N_WORDS = 624
_RUN = 4  # one draw takes up to two words, wherever it starts


@contextlib.contextmanager
def loaded_dice(venv: Any, rng: np.random.Generator) -> Iterator[None]:
    """Of the next few hundred uniform draws, a third are nearly 0 and a third nearly 1.

    This holds for the global generators of NumPy and Python, which are put back afterwards, and for those that the
    layers of `venv` hold, which are not.
    """
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    python_state = random.getstate()
    words = _loaded_words(rng)
    twister = {"bit_generator": "MT19937", "state": {"key": words, "pos": 0}}
    python_twister = (3, (*words.tolist(), 0), None)
    bits = np.random.MT19937(0)
    bits.state = twister  # type: ignore[assignment]
    for layer in all_layers(venv):
        for name, value in list(vars(layer).items()):
            if isinstance(value, np.random.Generator):
                setattr(layer, name, np.random.Generator(bits))
            elif isinstance(value, np.random.RandomState):
                setattr(layer, name, np.random.RandomState(bits))
            elif type(value) is random.Random:
                value.setstate(python_twister)
        if isinstance(layer, gymnasium.Env) and layer.unwrapped is layer:
            layer.np_random = np.random.Generator(bits)
    try:
        random.setstate(python_twister)
        if numpy_state["bit_generator"] == "MT19937":
            np.random.set_state(twister)  # noqa: NPY002
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _loaded_words(rng: np.random.Generator) -> np.ndarray:
    """The fair third lets a sampler that rejects extremes come to an end."""
    fair = rng.integers(2**32, size=_N_WORDS)
    kinds = np.repeat(rng.integers(3, size=_N_WORDS // _RUN), _RUN)
    return np.choose(kinds, [_LOW, _HIGH, fair]).astype(np.uint32)
