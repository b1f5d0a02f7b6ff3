"""The innermost loop of dense linear algebra, on tiles: 8×8 doubles, each column a SIMD block."""

from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils

from bmsdp.numerics.kernels.jit import intrinsic
from bmsdp.numerics.kernels.simd import splat

TILE = 8


def _has_avx512() -> bool:
    try:
        return bool(binding.get_host_cpu_features().get("avx512f"))
    except RuntimeError:  # LLVM cannot tell on every platform.
        return False


# The columns of sums that the registers hold: for two tiles with AVX-512, and for half of one without.
_COLUMNS_AT_ONCE = 16 if _has_avx512() else 4


@intrinsic
def subtract_products(_: Any, x: Any, tile: Any, blocks: Any, y: Any, at: Any, steps: Any, depth: Any) -> Any:
    """Take Σₖ (x's k-th block from `blocks`)·y[at + k·steps[0] + j·steps[1]] from column j of x's `tile`.

    The sum is over k < `depth`, term by term. `tile` and `blocks` may be pairs, for two tiles that then share
    each load from y.
    """
    is_pair = isinstance(tile, types.BaseTuple)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        x_data = context.make_array(x)(context, builder, args[0]).data
        y_data = context.make_array(y)(context, builder, args[3]).data
        tiles, factors = (cgutils.unpack_tuple(builder, each) if is_pair else [each] for each in args[1:3])
        at = args[4]
        down, across = cgutils.unpack_tuple(builder, args[5])
        depth = args[6]
        block = ir.VectorType(ir.DoubleType(), TILE)
        whole = depth.type
        shape = ir.FunctionType(block, [block] * 3)
        fma = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fmuladd.v{TILE}f64")
        blank = ir.Constant(block, None)

        def address(start: Any, k: Any) -> Any:
            offset = builder.add(start, builder.mul(k, whole(TILE)))
            return builder.bitcast(builder.gep(x_data, [offset]), block.as_pointer())

        columns = [(t, j) for t in range(len(tiles)) for j in range(TILE)]
        for first in range(0, len(columns), _COLUMNS_AT_ONCE):
            held = columns[first : first + _COLUMNS_AT_ONCE]
            sums = [cgutils.alloca_once_value(builder, blank) for _ in held]
            with cgutils.for_range(builder, depth) as loop:
                vectors = [builder.load(address(start, loop.index), align=8) for start in factors]
                row = builder.gep(y_data, [builder.add(at, builder.mul(loop.index, down))])
                spread = {}
                for j in sorted({j for _, j in held}):
                    number = builder.load(builder.gep(row, [builder.mul(whole(j), across)]))
                    spread[j] = splat(builder, number, TILE)
                for (t, j), total in zip(held, sums, strict=True):
                    builder.store(builder.call(fma, [vectors[t], spread[j], builder.load(total)]), total)
            for (t, j), total in zip(held, sums, strict=True):
                column = address(tiles[t], whole(j))
                rest = builder.fsub(builder.load(column, align=8), builder.load(total))
                builder.store(rest, column, align=8)

    whole = types.intp
    offsets = types.UniTuple(whole, 2) if is_pair else whole
    return types.void(x, offsets, offsets, y, whole, types.UniTuple(whole, 2), whole), generate
