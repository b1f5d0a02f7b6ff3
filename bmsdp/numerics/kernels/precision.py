"""Operations between a block of singles and the two blocks of doubles that hold as many numbers."""

from typing import Any

from llvmlite import ir
from numba import types

from bmsdp.numerics.kernels.jit import intrinsic
from bmsdp.numerics.kernels.simd import Vector

_SINGLES = Vector(types.float32)
_DOUBLES = ir.VectorType(ir.DoubleType(), _SINGLES.lanes)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _DOUBLES.as_pointer())


@intrinsic
def load_rounded(_: Any, doubles: Any, offset: Any) -> Any:
    """The doubles from `offset` on, rounded to a block of singles."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = builder.load(_address(context, builder, signature, args), align=8)
        return builder.fptrunc(values, context.get_value_type(_SINGLES))

    return _SINGLES(doubles, types.intp), generate


@intrinsic
def accumulate(_: Any, doubles: Any, offset: Any, singles: Any) -> Any:
    """Add a block of singles to the doubles from `offset` on, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        sums = builder.fadd(builder.load(address, align=8), builder.fpext(args[2], _DOUBLES))
        builder.store(sums, address, align=8)

    return types.void(doubles, types.intp, _SINGLES), generate
