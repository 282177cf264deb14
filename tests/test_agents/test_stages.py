from typing import NamedTuple

import numba
import numpy as np
import pytest

import agents
import cpenv
from agents.compiler import backends, by_address
from agents.compiler.stages import Role
from agents.kernels import kernel
from agents.kernels.exponential import exp_of_negative
from cpenv.utils.fingerprint import fingerprint


class Odd(NamedTuple):
    flag: bool
    small: np.float32
    wave: complex
    nothing: None
    strided: np.ndarray
    nested: tuple


@kernel
def read_all(tables, out):
    odd, rng = tables
    out[0], out[1], out[2], out[3] = odd.flag, odd.small, odd.wave.imag, odd.strided[1, 2]
    out[4], out[5] = odd.nested[1][0], rng.standard_normal()


@kernel
def exponentials(values, out):
    for i in range(len(values)):
        out[i] = exp_of_negative(values[i])


def test_packed_values_arrive_whole():
    odd = Odd(True, np.float32(0.5), 2 + 3j, None, np.arange(24, dtype=np.int16).reshape(4, 6)[::2, ::-1], (7, (8.5,)))
    out = np.zeros(6)
    backends.bind(read_all, (odd, np.random.default_rng(1)))(out)
    assert out.tolist() == [1, 0.5, 3, 15, 8.5, np.random.default_rng(1).standard_normal()]
    with pytest.raises(TypeError, match="not a dict"):
        backends.bind(read_all, {})


def test_the_exponential_is_exact_to_rounding():
    values = np.append(np.linspace(-707.9, 0, 100_001), [-1e-300, -750, -1e30])
    out = np.zeros(len(values))
    backends.bind(exponentials, values)(out)
    np.testing.assert_allclose(out, np.exp(values), rtol=5e-16)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")
def test_a_new_combination_compiles_nothing():
    task = cpenv.snowball("HD")
    for spec in ("TauMean+Max", "ParticleFilter+Sampling"):
        agents.make(spec, task).act(100.0)
    compilers = (by_address.stage_code, by_address._python_entry)
    n_compiled = [compiler.cache_info().misses for compiler in compilers]
    assert min(n_compiled) > 0
    for spec in ("TauMean+Sampling", "ParticleFilter+Max"):
        agents.make(spec, task).act(100.0)
    assert [compiler.cache_info().misses for compiler in compilers] == n_compiled


def test_a_role_with_another_signature_gives_its_callers_another_key_in_the_cache():
    def key(*arguments):
        addresses = by_address._addresses_class(Role("Edited", *arguments, returns=0.0))(0, 0)
        return fingerprint(numba.typeof(addresses))

    assert key(0.0) == key(0.0)
    assert key(0.0) != key(np.float32(0))
