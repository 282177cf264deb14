"""Hand a model's arrays to compiled code as one object.

Numba unpacks each array and generator argument on every call, which would cost `act` ten times
the trial itself. A bundle is unpacked once.
"""

import functools
from typing import Any

import numba
from numba.experimental import structref

from cpenv.utils.compiling import compiled


@structref.register
class BundleType(numba.types.StructRef):
    pass


class Bundle(structref.StructRefProxy):
    """Its `contents` share their memory with the arrays from which it was made."""


structref.define_proxy(Bundle, BundleType, ["contents"])


def bundle(contents: tuple, key: str) -> Bundle:
    """`key` names the type of the contents."""
    return _packer(key)(contents)


@functools.cache
def _packer(key: str) -> Any:
    def pack(contents: tuple) -> Bundle:
        return Bundle(contents)

    return compiled(pack, key)
