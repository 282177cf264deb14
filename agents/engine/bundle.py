"""Hand a model's arrays to compiled code as one object.

Numba unpacks each array and generator argument on every call, which would cost `act` ten times
the trial itself. A bundle is unpacked once.
"""

from types import SimpleNamespace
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


def bundle(contents: tuple) -> Any:
    return SimpleNamespace(contents=contents) if numba.config.DISABLE_JIT else _pack(contents)


@compiled
def _pack(contents: tuple) -> Bundle:
    return Bundle(contents)
