"""Load the dice that a wrapper might throw, so that its rare events become common.

NumPy and Python both have a Mersenne Twister, whose next 624 outputs each follow from one word of its state. So a
state can be written that gives chosen outputs.
"""

import contextlib
import random
import sys
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from agents.wrapped.envs import WrappedEnvs

# The words that give the outputs 0x00001000 and 0xFFFFFFFF. An output of 0 would be drawn again by `integers`.
_LOW_WORD = 0x0C099132
_HIGH_WORD = 0x12DD9BB3
_N_WORDS = 624
_RUN = 4  # words of one sort in a row: a draw takes up to two, wherever it starts
_PYTHON_STATE_VERSION = 3

_Namespace = dict[str, Any]  # the attributes of an object, or the globals of a module


class _Dice:
    """One loaded state, in the forms that NumPy and Python take."""

    def __init__(self, rng: np.random.Generator) -> None:
        words = _loaded_words(rng)
        position = 0
        self.numpy_state = {"bit_generator": "MT19937", "state": {"key": words, "pos": position}}
        self.python_state = (_PYTHON_STATE_VERSION, (*words.tolist(), position), None)
        self.bits = np.random.MT19937(0)  # all the loaded generators of NumPy's draw from this one
        self.bits.state = self.numpy_state  # type: ignore[assignment]

    def replacements(self, namespace: _Namespace) -> _Namespace:
        """A loaded generator for each that is in the namespace, by name."""
        loaded: _Namespace = {}
        for name, member in namespace.items():
            if type(member) is np.random.Generator:
                loaded[name] = np.random.Generator(self.bits)
            elif type(member) is np.random.RandomState:
                loaded[name] = np.random.RandomState(self.bits)
            elif type(member) is random.Random:
                loaded[name] = random.Random()
                loaded[name].setstate(self.python_state)
        return loaded


@contextlib.contextmanager
def loaded_dice(envs: WrappedEnvs, rng: np.random.Generator) -> Iterator[None]:
    """Of the next few hundred uniform draws, a third are nearly 0 and a third nearly 1.

    This holds for the global generators of NumPy and Python and those in the wrappers' modules, which are put back
    afterwards, and for those that the layers of `envs` hold, which are not.
    """
    dice = _Dice(rng)
    _load_layers(envs, dice)
    with contextlib.ExitStack() as until_the_end:
        for module_globals in _modules_of(envs):
            until_the_end.enter_context(_loaded_module(module_globals, dice))
        until_the_end.enter_context(_loaded_global_generators(dice))
        yield


def _load_layers(envs: WrappedEnvs, dice: _Dice) -> None:
    for layer in envs.layers():
        attributes = vars(layer)
        attributes.update(dice.replacements(attributes))
        # An environment makes its generator on first use, so it may have had none to replace.
        if isinstance(layer, gymnasium.Env) and layer.unwrapped is layer:
            layer.np_random = np.random.Generator(dice.bits)


@contextlib.contextmanager
def _loaded_module(module_globals: _Namespace, dice: _Dice) -> Iterator[None]:
    replacements = dice.replacements(module_globals)
    originals = {name: module_globals[name] for name in replacements}
    try:
        module_globals.update(replacements)
        yield
    finally:
        module_globals.update(originals)


@contextlib.contextmanager
def _loaded_global_generators(dice: _Dice) -> Iterator[None]:
    numpy_state = np.random.get_state(legacy=False)  # noqa: NPY002
    python_state = random.getstate()
    try:
        random.setstate(dice.python_state)
        if numpy_state["bit_generator"] == "MT19937":  # a user may have chosen another
            np.random.set_state(dice.numpy_state)  # noqa: NPY002
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _modules_of(envs: WrappedEnvs) -> list[_Namespace]:
    """The globals of each module that defines one of its layers."""
    names = {type(layer).__module__ for layer in envs.layers()}
    return [vars(sys.modules[name]) for name in sorted(names) if name in sys.modules]


def _loaded_words(rng: np.random.Generator) -> np.ndarray:
    """Runs of low, high and fair words. The fair third lets a sampler that rejects extremes come to an end."""
    fair_words = rng.integers(2**32, size=_N_WORDS)
    choice_of_run = rng.integers(3, size=_N_WORDS // _RUN)
    choice_of_word = np.repeat(choice_of_run, _RUN)
    return np.choose(choice_of_word, [_LOW_WORD, _HIGH_WORD, fair_words]).astype(np.uint32)
