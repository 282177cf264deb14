"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable)


class _InlineOnly(JITCodeLibrary):
    """Holds a kernel as unoptimised LLVM code, for its callers to inline.

    Numba would optimise each kernel and emit its machine code, and again inside every caller. That is
    two thirds of the compile time, and only the outermost copy ever runs.
    """

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """This kernel with all that it calls, each once. Only the outermost caller asks."""
        libraries: list[Any] = [self]
        for library in libraries:  # the list grows
            if isinstance(library, _InlineOnly):
                libraries += [own for own in dict.fromkeys(library._linking_libraries) if own not in libraries]
        module = self._final_module.clone()
        # Numba's own functions go last, since they are linked only where they are already called.
        for library in sorted(libraries[1:], key=lambda own: not isinstance(own, _InlineOnly)):
            code = library._final_module if isinstance(library, _InlineOnly) else library._get_module_for_linking()
            module.link_in(code, preserve=True)
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        return module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(self._codegen)


class _NoMachineCode:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: Any) -> None:
        """There is no address at which to store it, and kernels make no Python objects that would need it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


class KernelCompiler(Compiler):
    """Numba's compiler, writing into a library that is only ever inlined."""

    def compile_extra(self, function: Callable) -> Any:
        self.state.library = _InlineOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},  # sums may be reordered for SIMD; NaN and inf keep their meaning
    "forceinline": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: _Function) -> _Function:
    """Make a function callable from compiled code, where it cannot allocate.

    With numba's runtime off, an allocation fails to compile, and passing arrays costs no reference counts.
    """
    return kernel_with(function, KernelCompiler)


def strict_kernel(function: _Function) -> _Function:
    """A kernel whose arithmetic the compiler must leave in the order written."""
    return kernel_with(function, KernelCompiler, fastmath=False)


def kernel_with(function: _Function, compiler: type[KernelCompiler], **changes: Any) -> _Function:
    """A kernel that is compiled by `compiler`, with some of numba's options changed."""
    options = _OPTIONS | changes
    register_jitable(**options, pipeline_class=compiler)(function)
    vars(function)["options"] = options  # for its fingerprint
    return function
