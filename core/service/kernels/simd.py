"""A SIMD vector of sixteen single-precision numbers, as a type for compiled code."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR, _WHOLE = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(cgutils.int32_t, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"{__name__}.Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_LANES = _LanesType()


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _VECTOR.as_pointer())


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, place: Any) -> Any:
    """Load a vector from this flat index of a contiguous float32 array. Nothing checks the bounds."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LANES(array, types.intp), build


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.intp, lanes), build


def _operation(emit: Callable[..., Any]) -> Any:
    """Return an intrinsic of one, two or four vectors. A plain number stands for a vector of itself."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for kind, value in zip(signature.args, values, strict=True):
            if kind == _LANES:
                vectors.append(value)
            else:
                single = context.cast(builder, value, kind, types.float32)
                one = builder.insert_element(_VECTOR(None), single, cgutils.int32_t(0))
                vectors.append(builder.shuffle_vector(one, one, _WHOLE(None)))
        return emit(builder, *vectors)

    typers = {
        1: lambda _, a: (_LANES(a), build),
        2: lambda _, a, b: (_LANES(a, b), build),
        3: lambda _, a, b, c: (_LANES(a, b, c), build),
        4: lambda _, a, b, c, d: (_LANES(a, b, c, d), build),
    }
    return intrinsic(typers[emit.__code__.co_argcount - 1])


def _llvm(name: str) -> Any:
    def emit(builder: Any, lanes: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [lanes])

    return _operation(emit)


def _larger(builder: Any, one: Any, two: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", one, two), one, two)


def _smaller(builder: Any, one: Any, two: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", one, two), one, two)


fill = _operation(lambda _, lanes: lanes)
larger, smaller = _operation(_larger), _operation(_smaller)  # if the first is NaN, they give the second
clip = _operation(lambda builder, lanes, low, high: _smaller(builder, _larger(builder, lanes, low), high))
# if_above(a, b, x, y) is x in the lanes where a > b, and y in the others.
if_above = _operation(lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered(">", a, b), x, y))
sqrt, absolute, floor = _llvm("sqrt"), _llvm("fabs"), _llvm("floor")
# A number's bits read as an integer, and the reverse: nearly a logarithm and an exponential.
bits = _operation(lambda builder, lanes: builder.sitofp(builder.bitcast(lanes, _WHOLE), _VECTOR))
from_bits = _operation(lambda builder, lanes: builder.bitcast(builder.fptosi(lanes, _WHOLE), _VECTOR))


def _define(symbols: tuple[Callable[[Any, Any], Any], ...], instruction: str) -> None:
    apply = _operation(lambda builder, one, two: getattr(builder, instruction)(one, two, flags=["contract"]))
    for symbol in symbols:
        overload(symbol)(
            lambda one, two: (lambda one, two: apply(one, two)) if _LANES in (one, two) else None
        )


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")
