"""All that we use of numba beyond its public interface. No other module may name any of it.

Each section is a shortcut, and whoever takes it has a way round it:

- The cache: without it, code is compiled in every process (`cpenv.utils.compiling`).
- Inlining, and calls by address: `agents.compiler.backends` checks them on a known case first.
- Guards: so does `agents.compiler.learners.translation`.

Importing this module never fails. A name that numba no longer has fails only where it is used.
"""

import contextlib
import enum
import functools
import itertools
import math
import os
import pickle
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any, Protocol

from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

ONLY_PUBLIC = os.environ.get("CPENV_PUBLIC_NUMBA", "") not in ("", "0")
missing: list[str] = []


def _private(path: str) -> Any:
    """One of numba's private names. If it is gone, a class that can be inherited from, but not used."""
    if not ONLY_PUBLIC:
        with contextlib.suppress(ImportError, AttributeError):
            return pkgutil.resolve_name(path)
    missing.append(path)

    class Missing:
        def __init__(self, *arguments: Any, **keywords: Any) -> None:
            raise ImportError(f"numba has no {path}")

    return Missing


_cgutils = _private("numba.core.cgutils")
_ir = _private("numba.core.ir")
_ir_utils = _private("numba.core.ir_utils")
_dumps = _private("numba.core.serialize:dumps")
_normalize_signature = _private("numba.core.sigutils:normalize_signature")
_register_pass = _private("numba.core.compiler_machinery:register_pass")
_infer_global = _private("numba.core.typing.templates:infer_global")
_CodeLibrary: Any = _private("numba.core.codegen:JITCodeLibrary")
_CompileResult = _private("numba.core.compiler:CompileResult")
_Compiler: Any = _private("numba.core.compiler:Compiler")
_Intrinsic = _private("numba.core.extending:_Intrinsic")
_Lower: Any = _private("numba.core.lowering:Lower")
_NativeLowering: Any = _private("numba.core.typed_passes:NativeLowering")
_NullCache: Any = _private("numba.core.caching:NullCache")
_Template: Any = _private("numba.core.typing.templates:AbstractTemplate")

# Without numba's runtime an allocation fails to compile, and passing an array costs no reference count.
NO_RUNTIME = {"_nrt": False, "no_cfunc_wrapper": True}
NOT_FROM_PYTHON = {"no_cpython_wrapper": True}


# The cache


class CodeStore(Protocol):
    """Where one function's machine code is kept between processes."""

    def load(self, signature: Any, processor: Any) -> bytes | None: ...

    def missed(self) -> None: ...

    def save(self, code: bytes) -> None: ...


def keep_code(dispatcher: Any, store: CodeStore) -> None:
    """Make a jitted function look in `store` before it compiles."""
    with contextlib.suppress(Exception):
        dispatcher._cache = _Cache(store)


class _Cache(_NullCache):
    """Whatever goes wrong here is a miss, such as an entry that names a class that has since moved."""

    def __init__(self, store: CodeStore) -> None:
        super().__init__()
        self._store = store

    def load_overload(self, signature: Any, context: Any, *unknown: Any, **keywords: Any) -> Any:
        with contextlib.suppress(Exception):
            context.refresh()
            code = self._store.load(_normalize_signature(signature), context.codegen().magic_tuple())
            if code is not None:
                return _CompileResult._rebuild(context, *pickle.loads(code))
        self._store.missed()
        return None

    def save_overload(self, signature: Any, result: Any, *unknown: Any, **keywords: Any) -> None:
        with contextlib.suppress(Exception):
            holds_addresses = result.library.has_dynamic_globals
            if not holds_addresses:
                self._store.save(_dumps(result._reduce()))


def intrinsic_definition(value: Any) -> Callable | None:
    """The function that `numba.extending.intrinsic` made `value` from, if it did."""
    return value._defn if isinstance(value, _Intrinsic) else None


def jit_options(dispatcher: Any) -> dict[str, Any]:
    return dispatcher.targetoptions


def type_details(numba_type: Any) -> tuple:
    """What a type's name leaves out, such as the names of a tuple's fields."""
    if isinstance(numba_type, types.BaseNamedTuple):
        return numba_type.fields, numba_type.types
    if isinstance(numba_type, types.BaseTuple):
        return numba_type.types
    if isinstance(numba_type, types.Record):
        return (numba_type.fields,)
    return ()


# Inlining


class InliningCompiler(_Compiler):
    """Leaves a function as unoptimised LLVM code, for its callers to inline.

    Numba would optimise each kernel and emit its machine code, and again inside every caller, though only the
    outermost copy ever runs.
    """

    def compile_extra(self, function: Callable) -> Any:
        self.state.library = _InlineOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _InlineOnly(_CodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _NoMachineCode(self._codegen)

    def _get_module_for_linking(self) -> Any:
        """This function with all that it calls, each once. Only the outermost caller asks."""
        module = self._final_module.clone()
        called = self._all_called()
        for library in called:
            if isinstance(library, _InlineOnly):
                module.link_in(library._final_module, preserve=True)
        # Numba's own functions go last, since they are linked only where they are already called.
        for library in called:
            if not isinstance(library, _InlineOnly):
                module.link_in(library._get_module_for_linking(), preserve=True)
        for function in module.functions:
            if not function.is_declaration:
                function.linkage = "linkonce_odr"
        return module

    def _all_called(self) -> list[Any]:
        libraries: list[Any] = [self]
        for caller in libraries:  # the list grows
            if isinstance(caller, _InlineOnly):
                for library in caller._linking_libraries:
                    if library not in libraries:
                        libraries.append(library)
        return libraries[1:]


class _NoMachineCode:
    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def set_env(self, name: str, environment: Any) -> None:
        """There is no address at which to store it, and kernels make no Python objects that would need it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)


# Calls by address

WORD = 8  # bytes
GENERATOR_FIELDS = {  # NumPy's name for each, and numba's
    "state": "state",
    "next_uint64": "fnptr_next_uint64",
    "next_uint32": "fnptr_next_uint32",
    "next_double": "fnptr_next_double",
}


def tuple_type(tuple_class: type, member_types: list) -> Any:
    return types.BaseTuple.from_types(member_types, tuple_class)


@intrinsic
def unpack(typing_context: Any, address: Any, value_type: Any) -> Any:
    """In compiled code: the value of this numba type that `agents.compiler.packing` laid out at `address`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _WordReader(context, builder, arguments[0]).read(signature.return_type)

    return value_type.instance_type(types.int64, value_type), generate


class _WordReader:
    """Writes the code that loads one word after another."""

    def __init__(self, context: Any, builder: Any, address: Any) -> None:
        self._context = context
        self._builder = builder
        self._words = builder.inttoptr(address, address.type.as_pointer())
        self._indices: Iterator[int] = itertools.count()

    def read(self, value_type: Any) -> Any:
        if isinstance(value_type, types.BaseTuple):
            members = [self.read(member) for member in value_type]
            return self._context.make_tuple(self._builder, value_type, members)
        if isinstance(value_type, types.Array):
            return self._array(value_type)
        if isinstance(value_type, types.NumPyRandomGeneratorType):
            return self._generator(value_type)
        if value_type == types.none:
            return self._context.get_dummy_value()
        return self._number(value_type)

    def _array(self, array_type: Any) -> Any:
        array = self._context.make_array(array_type)(self._context, self._builder)
        array.data = self._word(array.data.type)
        array.nitems = self._word(_cgutils.intp_t)
        array.shape = self._integers(array_type.ndim)
        array.strides = self._integers(array_type.ndim)
        element = self._context.get_data_type(array_type.dtype)
        array.itemsize = _cgutils.intp_t(self._context.get_abi_sizeof(element))
        return array._getvalue()

    def _generator(self, generator_type: Any) -> Any:
        bits_type = types.NumPyRandomBitGeneratorType("bit_generator")
        bits = _cgutils.create_struct_proxy(bits_type)(self._context, self._builder)
        for name in GENERATOR_FIELDS.values():
            setattr(bits, name, self._word(_cgutils.intp_t))
        generator = _cgutils.create_struct_proxy(generator_type)(self._context, self._builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    def _number(self, number_type: Any) -> Any:
        stored = self._word(self._context.get_data_type(number_type))
        if number_type == types.complex128:  # it fills two words
            next(self._indices)
        return self._context.data_model_manager[number_type].from_data(self._builder, stored)

    def _integers(self, count: int) -> Any:
        integers = [self._word(_cgutils.intp_t) for _ in range(count)]
        return _cgutils.pack_array(self._builder, integers, _cgutils.intp_t)

    def _word(self, machine_type: Any) -> Any:
        pointer = self._builder.gep(self._words, [_cgutils.intp_t(next(self._indices))])
        return self._builder.load(self._builder.bitcast(pointer, machine_type.as_pointer()), align=WORD)


@intrinsic
def lightened(typing_context: Any, value: Any) -> Any:
    """In compiled code: the same value, with each vector in it made anew from its address and its length.

    Numba holds a vector in seven words. Handed on whole, they are stored one by one and loaded four at a time, which
    stalls a processor for longer than a simple stage takes.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _lightened(context, builder, signature.return_type, arguments[0])

    return value(value), generate


def _lightened(context: Any, builder: Any, value_type: Any, value: Any) -> Any:
    if isinstance(value_type, types.BaseTuple):
        members = zip(value_type, _cgutils.unpack_tuple(builder, value), strict=True)
        light = [_lightened(context, builder, member_type, member) for member_type, member in members]
        return context.make_tuple(builder, value_type, light)
    if value_type != types.float64[::1]:
        return value
    heavy = context.make_array(value_type)(context, builder, value)
    vector = context.make_array(value_type)(context, builder)
    vector.data = heavy.data
    vector.nitems = heavy.nitems
    vector.shape = _cgutils.pack_array(builder, [heavy.nitems])
    vector.itemsize = _cgutils.intp_t(WORD)
    vector.strides = _cgutils.pack_array(builder, [vector.itemsize])
    return vector._getvalue()


def code_address(dispatcher: Any, signature: Any) -> int:
    """Compile `function(tables_address, *arguments)`, with the arguments and the result of `signature`."""
    dispatcher.compile(_with_tables(signature))
    (result,) = dispatcher.overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _with_tables(signature: Any) -> Any:
    return signature.return_type(types.int64, types.StarArgTuple(signature.args))


def _call_at(context: Any, builder: Any, signature: Any, code: Any, tables: Any, arguments: Any) -> tuple[Any, Any]:
    """Write a call of the code at a `code_address`. Gives its status and its result."""
    called = _with_tables(signature)
    function_type = context.call_conv.get_function_type(called.return_type, called.args)
    function = builder.inttoptr(code, function_type.as_pointer())
    return context.call_conv.call_function(builder, function, called.return_type, called.args, [tables, arguments])


def compile_as_call(function: Callable, signature_of: Callable[[Any], Any]) -> None:
    """In compiled code, `function((code, tables), *arguments)` calls the code at that `code_address`.

    `signature_of` takes the type of the pair, and gives the code's signature, or None if it is no such pair.
    """

    class Typing(_Template):  # the public `type_callable` takes only a fixed number of arguments
        def generic(self, argument_types: tuple, keyword_types: dict) -> Any:
            called = signature_of(argument_types[0])
            if called is None or len(argument_types) != 1 + len(called.args):
                return None
            return called.return_type(argument_types[0], *called.args)

    with contextlib.suppress(Exception):  # then such a call fails to compile
        _infer_global(function)(Typing)

    @lower_builtin(function, types.NamedUniTuple, types.VarArg(types.Any))
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        called = signature_of(signature.args[0])
        code, tables = _cgutils.unpack_tuple(builder, values[0])
        arguments = context.make_tuple(builder, types.StarArgTuple(called.args), values[1:])
        status, result = _call_at(context, builder, called, code, tables, arguments)
        with _cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return _lightened(context, builder, called.return_type, result)


def compile_as_attempt(function: Callable, when: Callable[[], bool]) -> None:
    """In compiled code, `function(code, tables, number)` is such a call from float to float, or NaN if it raises."""
    called = types.float64(types.float64)

    @type_callable(function)
    def typing(context: Any) -> Callable:
        return lambda code, tables, number: types.float64 if when() else None

    @lower_builtin(function, types.int64, types.int64, types.float64)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        code, tables, number = values
        arguments = context.make_tuple(builder, types.StarArgTuple(called.args), [number])
        status, result = _call_at(context, builder, called, code, tables, arguments)
        return builder.select(status.is_error, context.get_constant(types.float64, math.nan), result)


def compile_as_python_call(function: Callable, when: Callable[[], bool]) -> None:
    """In compiled code, `function(id(callback), number)` is the float `callback(number)`, or raises as that does."""

    @type_callable(function)
    def typing(context: Any) -> Callable:
        return lambda callback, number: types.float64 if when() else None

    @lower_builtin(function, types.int64, types.float64)
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        callback = builder.inttoptr(values[0], python.pyobj)
        argument = python.float_from_double(values[1])
        returned = python.call_function_objargs(callback, [argument])
        python.decref(argument)
        with _cgutils.if_unlikely(builder, _cgutils.is_null(builder, returned)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        result = python.float_as_double(returned)
        python.decref(returned)
        python.gil_release(lock)
        return result


# Guards

LARGEST_WHOLE = 2**31  # below it no sum or product of two whole numbers overflows


class Operation(enum.Enum):
    """How a value comes about."""

    CALL = enum.auto()
    UNARY = enum.auto()
    BINARY = enum.auto()
    IN_PLACE = enum.auto()  # as in a += b
    ATTRIBUTE = enum.auto()
    COPY = enum.auto()  # of another variable
    UNASSIGNED = enum.auto()
    OTHER = enum.auto()


_OPERATIONS = {
    "call": Operation.CALL,
    "unary": Operation.UNARY,
    "binop": Operation.BINARY,
    "inplace_binop": Operation.IN_PLACE,
    "getattr": Operation.ATTRIBUTE,
    "null": Operation.UNASSIGNED,
    "undef": Operation.UNASSIGNED,
}
# Any that is not listed fails to compile, since it might be one of those above under a new name.
_OTHER_OPERATIONS = {
    *("getitem", "static_getitem", "typed_getitem", "arrayexpr", "cast", "phi", "make_function", "dummy"),
    *("build_tuple", "build_list", "build_set", "build_map"),
    *("getiter", "iternext", "exhaust_iter", "pair_first", "pair_second"),
}


class Check(enum.Enum):
    """What must hold of a value when the code runs, or else it raises `ArithmeticError`."""

    NOT_NAN = enum.auto()
    FINITE = enum.auto()
    SMALL = enum.auto()  # a whole number's size is below LARGEST_WHOLE
    EXACT_POWER = enum.auto()  # a power of whole numbers equals that of the same floats


class Value:
    """A value in a function that is being compiled: its numba `type`, and how it comes about."""

    def __init__(self, lower: Any, source: Any, value_type: Any) -> None:
        self._lower = lower
        self._source = source
        self.type = value_type
        self.operation = Operation.OTHER
        if isinstance(source, _ir.Var):
            self.operation = Operation.COPY
        elif isinstance(source, _ir.Expr) and source.op not in _OTHER_OPERATIONS:
            self.operation = _OPERATIONS[source.op]

    @classmethod
    def of_variable(cls, lower: Any, variable: Any) -> "Value":
        source = _ir_utils.guard(_ir_utils.get_definition, lower.func_ir, variable)
        return cls(lower, source, lower.typeof(variable.name))

    @property
    def function(self) -> Any:
        """What is called, or the operator that is applied, or None."""
        if self.operation is Operation.CALL:
            called = self._lower.typeof(self._source.func.name)
            return called.typing_key if isinstance(called, types.Function) else None
        if self.operation in (Operation.UNARY, Operation.BINARY, Operation.IN_PLACE):
            return self._source.fn
        return None

    @property
    def attribute(self) -> str | None:
        return self._source.attr if self.operation is Operation.ATTRIBUTE else None

    @property
    def operands(self) -> list["Value"]:
        """The arguments of a call or an operator, or the owner of an attribute."""
        variables = []
        if self.operation is Operation.CALL:
            variables = [variable for variable in self._source.list_vars() if variable is not self._source.func]
        elif self.operation in (Operation.BINARY, Operation.IN_PLACE):
            variables = [self._source.lhs, self._source.rhs]
        elif self.operation in (Operation.UNARY, Operation.ATTRIBUTE):
            variables = [self._source.value]
        return [Value.of_variable(self._lower, variable) for variable in variables]


class Guards(Protocol):
    """Is asked about each statement as it is compiled, and may refuse it by raising."""

    def checks_for(self, variable: str, value: Value) -> list[Check]: ...

    def may_store(self, attribute: str, attribute_type: Any, value: Value) -> bool:
        """If not, the code raises `ArithmeticError` when it gets there."""

    def on_print(self) -> None: ...


@functools.cache
def guarding_compiler(guards: Guards, base: Any = None) -> type:
    """The compiler `base`, or numba's own, with a last pass that also writes the checks of the `guards`."""

    class GuardedLowering(_NativeLowering):
        _name = f"guarded_lowering_{id(guards)}_{id(base)}"  # numba takes each name once
        lowering_class = staticmethod(functools.partial(_GuardedLower, guards))

    _register_pass(mutates_CFG=True, analysis_only=False)(GuardedLowering)

    class GuardingCompiler(base or _Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> list:
            (pipeline,) = super().define_pipelines()
            for index, (step, description) in enumerate(pipeline.passes):
                if step is _NativeLowering:
                    pipeline.passes[index] = (GuardedLowering, description)
            pipeline.finalize()
            return [pipeline]

    return GuardingCompiler


class _GuardedLower(_Lower):
    def __init__(self, guards: Guards, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._guards = guards

    def lower_inst(self, inst: Any) -> None:
        if isinstance(inst, _ir.Print):
            self._guards.on_print()
        if isinstance(inst, _ir.SetAttr):
            attribute_type = self.typeof(inst.target.name).typeof(inst.attr)
            if not self._guards.may_store(inst.attr, attribute_type, Value.of_variable(self, inst.value)):
                self._raise_if(_cgutils.true_bit)
        super().lower_inst(inst)

    def lower_assign(self, ty: Any, inst: Any) -> Any:
        checks = self._guards.checks_for(inst.target.unversioned_name, Value(self, inst.value, ty))
        result = super().lower_assign(ty, inst)
        for check in checks:
            number = self.context.cast(self.builder, result, ty, types.float64)
            self._raise_if(self._fails(check, number, inst.value))
        return result

    def _fails(self, check: Check, number: Any, source: Any) -> Any:
        if check is Check.NOT_NAN:
            return self.builder.fcmp_unordered("uno", number, number)
        if check is Check.EXACT_POWER:
            power = self.context.get_function(math.pow, types.float64(types.float64, types.float64))
            exact = power(self.builder, [self._as_float(source.lhs), self._as_float(source.rhs)])
            return self.builder.fcmp_unordered("!=", exact, number)
        limit = LARGEST_WHOLE if check is Check.SMALL else math.inf
        size = self.context.get_function(abs, types.float64(types.float64))(self.builder, [number])
        return self.builder.fcmp_unordered(">=", size, number.type(limit))  # so NaN fails too

    def _as_float(self, variable: Any) -> Any:
        return self.context.cast(self.builder, self.loadvar(variable.name), self.typeof(variable.name), types.float64)

    def _raise_if(self, condition: Any) -> None:
        with _cgutils.if_unlikely(self.builder, condition):
            self.call_conv.return_user_exc(self.builder, ArithmeticError)
