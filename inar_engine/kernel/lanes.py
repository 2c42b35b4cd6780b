"""`Four`: four numbers in one of the processor's vector registers, for compiled code only.

It can be added to, multiplied or divided by another or by a number, and indexed.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from inar_engine.arrays import Floats
from inar_engine.kernel.jit import FLOAT, INT, VOID

LANES = 4
Four: TypeAlias = Any
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _FourType(numba.types.Type):  # type: ignore[misc]
    pass


_FOUR = _FourType("Four")
register_model(_FourType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _packed(builder: Any, numbers: list[Any]) -> Any:
    vector = ir.Constant(_VECTOR, ir.Undefined)
    for lane, number in enumerate(numbers):
        vector = builder.insert_element(vector, number, ir.IntType(32)(lane))
    return vector


def _declare(function: Any, generate: Callable[..., Any], *cases: Any) -> None:
    template = type("Template", (templates.ConcreteTemplate,), {"key": function, "cases": cases})
    templates.infer_global(function)(template)
    for case in cases:
        lower_builtin(function, *case.args)(generate)


def _declare_arithmetic(instruction: str, *functions: Any) -> None:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        sides = (x if x.type == _VECTOR else _packed(builder, [x] * LANES) for x in values)
        return getattr(builder, instruction)(*sides, flags=["contract"])

    for function in functions:
        _declare(function, generate, _FOUR(_FOUR, _FOUR), _FOUR(FLOAT, _FOUR))


def _lane(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


_declare_arithmetic("fadd", operator.add, operator.iadd)
_declare_arithmetic("fmul", operator.mul)
_declare_arithmetic("fdiv", operator.truediv)
_declare(operator.getitem, _lane, FLOAT(_FOUR, INT))


def _four(_context: Any, _a: Any, _b: Any, _c: Any, _d: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _packed(builder, values)

    return _FOUR(*[FLOAT] * LANES), generate


def _pointer(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _load(_context: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=8)

    return _FOUR(array, INT), generate


def _store(_context: Any, array: Any, _index: Any, _four: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=8)

    return VOID(array, INT, _FOUR), generate


four: Callable[[float, float, float, float], Four] = intrinsic(_four)
# Four neighbours in a contiguous array, from an index that counts through its rows.
load: Callable[[Floats, int], Four] = intrinsic(_load)
store: Callable[[Floats, int, Four], None] = intrinsic(_store)
