"""Two steps that are written as LLVM's instructions, since Numba's own would be slower."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from approxnorm._math.primitives.base import ROW_TERMS

_PAIR, _LANE = ir.VectorType(ir.DoubleType(), 2), ir.IntType(32)


@intrinsic  # type: ignore[untyped-decorator]
def select(_: Any, condition: Any, yes: Any, no: Any) -> tuple[Any, Any]:
    """A choice with no jump, which would be mispredicted half the time for the sign of x."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        chosen = builder.select(*arguments)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return types.float64(types.boolean, types.float64, types.float64), emit


@intrinsic  # type: ignore[untyped-decorator]
def polynomial(_: Any, table: Any, row: Any, x: Any) -> tuple[Any, Any]:
    """The polynomial in a row of the table.

    Its even and its odd terms are summed in the two lanes of one vector, which halves the work.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, at = arguments
        rows, start = context.make_array(table)(context, builder, array), [index, index.type(0)]
        first = cgutils.get_item_pointer(
            context, builder, table, rows, start, boundscheck=context.enable_boundscheck
        )
        first_pair = builder.bitcast(first, _PAIR.as_pointer())
        total, *pairs = (
            builder.load(builder.gep(first_pair, [_LANE(k)]), align=8)
            for k in reversed(range(ROW_TERMS // 2))
        )
        square, squares = builder.fmul(at, at), _PAIR(None)
        for lane in range(2):
            squares = builder.insert_element(squares, square, _LANE(lane))
        for pair in pairs:
            total = builder.fadd(builder.fmul(total, squares), pair)
        even, odd = (builder.extract_element(total, _LANE(lane)) for lane in range(2))
        return builder.fadd(builder.fmul(odd, at), even)

    return types.float64(table, types.uint64, types.float64), emit
