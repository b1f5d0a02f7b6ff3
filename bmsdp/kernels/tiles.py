"""The innermost loop of dense linear algebra, on tiles: 8×8 doubles, each column a SIMD block."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from bmsdp.kernels.jit import intrinsic

TILE = 8


def _has_avx512() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on every platform.
        return False


# Eight registers of sums keep the multipliers busy. They hold eight columns with AVX-512, and four without.
_COLUMNS_AT_ONCE = 8 if _has_avx512() else 4


@intrinsic
def subtract_products(_: Any, x: Any, tile: Any, blocks: Any, y: Any, at: Any, steps: Any, depth: Any) -> Any:
    """Take Σₖ (x's k-th block from `blocks`)·y[at + k·steps[0] + j·steps[1]] from column j of x's `tile`.

    The sum is over k < `depth`, term by term.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        x_data, y_data = (
            context.make_array(signature.args[k])(context, builder, args[k]).data for k in (0, 3)
        )
        tile = args[1]
        blocks = args[2]
        at = args[4]
        depth = args[6]
        down, across = cgutils.unpack_tuple(builder, args[5])
        block = ir.VectorType(ir.DoubleType(), TILE)
        whole = depth.type
        shape = ir.FunctionType(block, [block] * 3)
        fma = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{TILE}f64")
        blank = ir.Constant(block, None)
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), TILE), None)

        def address(start: Any, k: Any) -> Any:
            offset = builder.add(start, builder.mul(k, whole(TILE)))
            return builder.bitcast(builder.gep(x_data, [offset]), block.as_pointer())

        for left in range(0, TILE, _COLUMNS_AT_ONCE):
            columns = [whole(j) for j in range(left, left + _COLUMNS_AT_ONCE)]
            sums = [cgutils.alloca_once_value(builder, blank) for _ in columns]
            with cgutils.for_range(builder, depth) as loop:
                vector = builder.load(address(blocks, loop.index), align=8)
                row = builder.gep(y_data, [builder.add(at, builder.mul(loop.index, down))])
                for j, total in zip(columns, sums, strict=True):
                    number = builder.load(builder.gep(row, [builder.mul(j, across)]))
                    spread = builder.shuffle_vector(
                        builder.insert_element(blank, number, whole(0)), blank, everywhere
                    )
                    builder.store(builder.call(fma, [vector, spread, builder.load(total)]), total)
            for j, total in zip(columns, sums, strict=True):
                column = address(tile, j)
                builder.store(
                    builder.fsub(builder.load(column, align=8), builder.load(total)), column, align=8
                )

    whole = types.intp
    return types.void(x, whole, whole, y, whole, types.UniTuple(whole, 2), whole), generate
