"""Explicit SIMD for numba: a vector type of one 64-byte block, such as 8 doubles, 16 floats or 64 bytes.

The operations are LLVM's portable ones. LLVM maps a block to one AVX-512 register, two AVX2 registers or four
SSE or NEON ones. Offsets count elements from the start of a contiguous array, and are not checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from bmsdp.numerics.kernels.jit import inlined, intrinsic

BLOCK_BYTES = 64
_INDEX = ir.IntType(32)


class Vector(types.Type):
    """One block of `dtype`."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = 8 * BLOCK_BYTES // dtype.bitwidth
        super().__init__(f"Vector({dtype})")


_SINGLES = Vector(types.float32)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def address(context: Any, builder: Any, signature: Any, args: Any, count: int = 0) -> Any:
    """A pointer to `count` elements, or else to a block, of the array `args[0]` from element `args[1]` on."""
    array = signature.args[0]
    if array.layout != "C":
        raise TypeError(f"a block needs an array in row order, not {array}")
    data = context.make_array(array)(context, builder, args[0]).data
    offset = context.cast(builder, args[1], signature.args[1], types.intp)
    block = ir.VectorType(context.get_value_type(array.dtype), count or Vector(array.dtype).lanes)
    return builder.bitcast(builder.gep(data, [offset]), block.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, len(picks)), picks))


def splat(builder: Any, value: Any, count: int) -> Any:
    """An LLVM vector with `value` in each of `count` lanes."""
    blank = ir.Constant(ir.VectorType(value.type, count), ir.Undefined)
    return _shuffle(builder, builder.insert_element(blank, value, _INDEX(0)), blank, [0] * count)


def _operands(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """The arguments, with each number turned into a vector of the result's type."""
    dtype, count = signature.return_type.dtype, signature.return_type.lanes
    return [
        value
        if isinstance(kind, Vector)
        else splat(builder, context.cast(builder, value, kind, dtype), count)
        for value, kind in zip(args, signature.args, strict=True)
    ]


def _llvm_call(name: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, operands = signature.return_type, _operands(context, builder, signature, args)
        shape = ir.FunctionType(operands[0].type, [operand.type for operand in operands])
        symbol = f"llvm.{name}.v{vector.lanes}f{vector.dtype.bitwidth}"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, symbol), operands)

    return generate


def _define_operator(symbol: Any, for_reals: str, for_integers: str) -> None:
    """Let `symbol` act lane by lane, on two vectors or on a vector and a number."""

    def result_type(a: Any, b: Any) -> Any:
        return next((kind for kind in (a, b) if isinstance(kind, Vector)), None)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        instruction = for_integers if isinstance(signature.return_type.dtype, types.Integer) else for_reals
        return getattr(builder, instruction)(*_operands(context, builder, signature, args))

    type_callable(symbol)(lambda _: result_type)
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(symbol, *kinds)(generate)


_define_operator(operator.add, "fadd", "add")
_define_operator(operator.sub, "fsub", "sub")
_define_operator(operator.mul, "fmul", "mul")
_define_operator(operator.truediv, "fdiv", "sdiv")


@intrinsic
def lanes(_: Any, array: Any) -> Any:
    """How many of the array's elements make a block; a constant of the compiled code."""
    return types.intp(array), lambda context, *_: context.get_constant(types.intp, Vector(array.dtype).lanes)


@intrinsic
def zeros(_: Any, array: Any) -> Any:
    """A block of zeros of the array's type."""
    vector = Vector(array.dtype)
    return vector(array), lambda context, *_: ir.Constant(context.get_value_type(vector), None)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The block at `offset`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args), align=4)

    return Vector(array.dtype)(array, offset), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write the block at `offset`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, signature, args), align=4)

    return types.void(array, offset, Vector(array.dtype)), generate


@intrinsic
def load_singles(_: Any, array: Any, offset: Any) -> Any:
    """A block of floats, from as many numbers of any type at `offset`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        numbers = builder.load(address(context, builder, signature, args, _SINGLES.lanes), align=1)
        convert = builder.fptrunc
        if not isinstance(array.dtype, types.Float):
            convert = builder.sitofp if array.dtype.signed else builder.uitofp
        return convert(numbers, context.get_value_type(_SINGLES))

    return _SINGLES(array, types.intp), generate


@intrinsic
def accumulate(_: Any, doubles: Any, offset: Any, singles: Any) -> Any:
    """Add a block of floats to the doubles from `offset` on, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = address(context, builder, signature, args, _SINGLES.lanes)
        old = builder.load(pointer, align=8)
        builder.store(builder.fadd(old, builder.fpext(args[2], old.type)), pointer, align=8)

    return types.void(doubles, types.intp, _SINGLES), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start to bring the block at `offset` into the cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = builder.bitcast(address(context, builder, signature, args), cgutils.voidptr_t)
        shape = ir.FunctionType(ir.VoidType(), [pointer.type, _INDEX, _INDEX, _INDEX])
        for_reading, locality, as_data = _INDEX(0), _INDEX(3), _INDEX(1)
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [pointer, for_reading, locality, as_data])

    return types.void(array, offset), generate


@intrinsic
def fma(_: Any, a: Any, x: Any, y: Any) -> Any:
    """a·x + y, where `a` is a vector or a number."""
    return x(a, x, y), _llvm_call("fmuladd")


@intrinsic
def sqrt(_: Any, x: Any) -> Any:
    """The square root of every lane."""
    return x(x), _llvm_call("sqrt")


@intrinsic
def if_above(_: Any, x: Any, threshold: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where x > threshold, and `otherwise` in the rest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b, yes, no = _operands(context, builder, signature, args)
        compare = builder.icmp_signed if isinstance(x.dtype, types.Integer) else builder.fcmp_ordered
        return builder.select(compare(">", a, b), yes, no)

    return x(x, threshold, then, otherwise), generate


@inlined
def larger(x: Any, y: Any) -> Any:
    """The larger of two in every lane."""
    return if_above(x, y, x, y)


@intrinsic
def reversed_lanes(_: Any, x: Any) -> Any:
    """The lanes from the last to the first."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], args[0], list(reversed(range(x.lanes))))

    return x(x), generate


@intrinsic
def split_by_bit(_: Any, first: Any, second: Any, bit: Any) -> Any:
    """Of two blocks in a row, the lanes whose number has a 0 at this bit, and those with a 1."""
    pair = types.UniTuple(first, 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # A shuffle needs a constant pattern, so there is one case for each bit with 2^bit < lanes.
        result = cgutils.alloca_once(builder, context.get_value_type(pair))
        done = builder.append_basic_block()
        switch = builder.switch(args[2], done)
        for case in range(first.lanes.bit_length() - 1):
            block = builder.append_basic_block()
            switch.add_case(args[2].type(case), block)
            builder.position_at_end(block)
            picks = [[k for k in range(2 * first.lanes) if k >> case & 1 == value] for value in (0, 1)]
            halves = [_shuffle(builder, args[0], args[1], half) for half in picks]
            builder.store(context.make_tuple(builder, pair, halves), result)
            builder.branch(done)
        builder.position_at_end(done)
        return builder.load(result)

    return pair(first, first, bit), generate


@intrinsic
def total(_: Any, x: Any) -> Any:
    """The sum of the lanes, in double precision."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while (half := vector.type.count // 2) > 0:
            low = _shuffle(builder, vector, vector, list(range(half)))
            vector = builder.fadd(low, _shuffle(builder, vector, vector, list(range(half, 2 * half))))
        return context.cast(builder, builder.extract_element(vector, _INDEX(0)), x.dtype, types.float64)

    return types.float64(x), generate


@intrinsic
def totals(_: Any, array: Any, offset: Any) -> Any:
    """Lane k is the sum of the k-th block from `offset`: a third of the work of a `total` for each."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, count = address(context, builder, signature, args), vector.lanes
        blocks = [builder.load(builder.gep(first, [_INDEX(k)]), align=4) for k in range(count)]
        while (half := len(blocks) // 2) > 0:
            low = [k + count - half if k & half else k for k in range(count)]
            high = [k + half for k in low]
            blocks = [
                builder.fadd(_shuffle(builder, a, b, low), _shuffle(builder, a, b, high))
                for a, b in zip(blocks[:half], blocks[half:], strict=True)
            ]
        return blocks[0]

    return vector(array, offset), generate
