"""How functions are compiled, and how generic kernels call a model's own.

A plug-in is a compiled function of an agreed signature, called by its address. A kernel is then
compiled once for all models, and a model's function only when that model is first used.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from inar_engine.kernel.cache import DiskCache
from inar_engine.kernel.callees import Dispatcher

Function = TypeVar("Function", bound=Callable[..., Any])

FLOAT, INT, BOOL, VOID = numba.float64, numba.int64, numba.boolean, numba.void
FLOATS, INTS = FLOAT[::1], INT[::1]
FLOAT_ROWS, INT_ROWS = FLOAT[:, ::1], INT[:, ::1]
GENERATOR = numba.types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")


def _compiler(*fastmath: str, **options: bool) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        # Without the GIL, so that a worker can renew its lease meanwhile.
        usual = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
        dispatcher = Dispatcher(
            function, {}, usual | options | {"fastmath": {"contract", *fastmath}}
        )
        dispatcher._cache = DiskCache(function)
        return cast(Function, dispatcher)

    return decorate


def compiled(function: Function) -> Function:
    """Compile a function that Python, or other compiled code, calls."""
    return _compiler(_nrt=True)(function)


def in_place(function: Function) -> Function:
    """Like `compiled`, for one that makes no array and returns none, so counts no references."""
    return _compiler(_nrt=False)(function)


def inlined(function: Function) -> Function:
    """Like `in_place`, compiled into its callers' loops so that those can be vectorised."""
    return _compiler(_nrt=False, forceinline=True)(function)


def reduction(function: Function) -> Function:
    """Like `inlined`, for a sum or maximum free of NaN whose terms may be taken in any order."""
    return _compiler("reassoc", "nsz", "nnan", _nrt=False, forceinline=True)(function)


def uncompiled(function: Function) -> Function:
    """The Python original, for the checks of a request, which must not wait for a compiler."""
    return cast(Function, cast(Any, function).py_func)


class Plugin:
    """A signature. `address(function)` is for Python; `call(address, arguments)` for kernels."""

    def __init__(self, returns: Any, *takes: Any) -> None:
        returns = numba.types.Tuple(returns) if isinstance(returns, tuple) else returns
        signature = returns(*takes)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            convention = context.call_conv
            kind = convention.get_function_type(returns, takes)
            function = builder.inttoptr(values[0], kind.as_pointer())
            status, value = convention.call_function(
                builder, function, returns, takes, cgutils.unpack_tuple(builder, values[1])
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        def call(_context: Any, address: Any, arguments: Any) -> Any:
            return returns(INT, numba.types.Tuple(takes)), generate

        @functools.cache
        def address(function: Any) -> int:
            function.compile(signature)
            result = function.overloads[signature.args]
            if result.signature.return_type != returns:
                raise TypeError(f"{function} was compiled with another return type than {returns}")
            return int(result.library.get_pointer_to_function(result.fndesc.llvm_func_name))

        self.call: Callable[[Any, tuple[Any, ...]], Any] = intrinsic(call)
        self.address: Callable[[Callable[..., Any]], int] = address


def _reinterpret(source: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(target))

    return intrinsic(lambda _context, value: (target(source), generate))


bits_of: Callable[[float], int] = _reinterpret(FLOAT, INT)
from_bits: Callable[[int], float] = _reinterpret(INT, FLOAT)

# An unsigned index spares the test for negative ones, which would keep a loop from vectorising.
at: Callable[[int], int] = numba.uint64
