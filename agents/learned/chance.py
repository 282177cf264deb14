"""Load the dice that a wrapper might throw, so that its rare events become common."""

import contextlib
import random
import sys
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

    This holds for the global generators of NumPy and Python and those in the wrappers' modules, which are put back
    afterwards, and for those that the layers of `venv` hold, which are not.
    """
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    python_state = random.getstate()
    words = _loaded_words(rng)
    twister = {"bit_generator": "MT19937", "state": {"key": words, "pos": 0}}
    python_twister = (3, (*words.tolist(), 0), None)
    bits = np.random.MT19937(0)
    bits.state = twister  # type: ignore[assignment]
    for layer in all_layers(venv):
        vars(layer).update(_stand_ins(vars(layer), bits, python_twister))
        if isinstance(layer, gymnasium.Env) and layer.unwrapped is layer:
            layer.np_random = np.random.Generator(bits)
    originals = []
    try:
        for namespace in _modules_of(venv):
            stand_ins = _stand_ins(namespace, bits, python_twister)
            originals.append((namespace, {name: namespace[name] for name in stand_ins}))
            namespace.update(stand_ins)
        random.setstate(python_twister)
        if numpy_state["bit_generator"] == "MT19937":
            np.random.set_state(twister)  # noqa: NPY002
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)
        for namespace, generators in originals:
            namespace.update(generators)


def _modules_of(venv: Any) -> list[dict[str, Any]]:
    """The globals of each module that defines one of its layers."""
    names = {type(layer).__module__ for layer in all_layers(venv)}
    return [vars(sys.modules[name]) for name in sorted(names) if name in sys.modules]


def _stand_ins(namespace: dict[str, Any], bits: np.random.MT19937, python_twister: tuple) -> dict[str, Any]:
    """A loaded generator for each that is in the namespace."""
    loaded: dict[str, Any] = {}
    for name, value in namespace.items():
        if type(value) is np.random.Generator:
            loaded[name] = np.random.Generator(bits)
        elif type(value) is np.random.RandomState:
            loaded[name] = np.random.RandomState(bits)
        elif type(value) is random.Random:
            loaded[name] = random.Random()
            loaded[name].setstate(python_twister)
    return loaded


def _loaded_words(rng: np.random.Generator) -> np.ndarray:
    """The fair third lets a sampler that rejects extremes come to an end."""
    fair = rng.integers(2**32, size=_N_WORDS)
    kinds = np.repeat(rng.integers(3, size=_N_WORDS // _RUN), _RUN)
    return np.choose(kinds, [_LOW, _HIGH, fair]).astype(np.uint32)
