"""Eight floats that the processor handles at once: eight RBF nodes, or one row of a covariance.

Numba unrolls short loops without vectorising them, which makes the networks several times slower.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import models, overload, register_model

intrinsic: Any = extending.intrinsic  # its own type counts the typing context as an argument

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, row).data, _VECTOR.as_pointer())


def _spread(builder: Any, kind: Any, value: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


@intrinsic
def load(_: Any, row: Any) -> Any:
    """The lanes held in a contiguous row of WIDTH floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, row, values[0]), align=8)

    return _LANES(row), build


@intrinsic
def store(_: Any, row: Any, value: Any) -> Any:
    """Put lanes, or one float in every lane, into a contiguous row of WIDTH floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(_spread(builder, value, values[1]), _address(context, builder, row, values[0]), align=8)
        return context.get_dummy_value()

    return types.none(row, value), build


@intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum over the lanes, by halves, so that it rounds alike on every processor."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes, half = values[0], WIDTH // 2
        while half:
            order = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), [lane ^ half for lane in range(WIDTH)])
            lanes, half = builder.fadd(lanes, builder.shuffle_vector(lanes, lanes, order)), half // 2
        return builder.extract_element(lanes, ir.IntType(32)(0))

    return types.float64(value), build


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = _spread(builder, left, values[0]), _spread(builder, right, values[1])
            return getattr(builder, instruction)(*operands)

        return _LANES(left, right), build

    @overload(operation)
    def choose(left: Any, right: Any) -> Any:
        if _LANES in (left, right) and {left, right} <= {_LANES, types.float64}:

            def operate(left: Any, right: Any) -> Any:
                return apply(left, right)

            return operate
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
