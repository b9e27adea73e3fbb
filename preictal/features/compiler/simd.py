"""Explicit vectors for the loops that LLVM does not vectorise well by itself.

Everything here is generic LLVM IR, which each processor lowers to its own instructions. A vector
holds any constant number of float32 values, and takes as many registers as that needs. Only the
best sizes depend on the processor, and no result depends on a size. Nothing checks bounds.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen
from numba.extending import models, overload, register_model

# Its own annotations count the typing context, which callers do not pass, as an argument.
intrinsic: Any = extending.intrinsic(prefer_literal=True)


def _register_file() -> tuple[int, int]:
    chosen = getattr(numba.config, "CPU_FEATURES", None)
    features = (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")
    if "+avx512f" in features:
        return 32, 16
    return (16, 8) if "+avx" in features else (32, 4) if "+neon" in features else (16, 4)


REGISTERS, LANES = _register_file()
"""How many vector registers there are, and how many float32 values each holds."""
MASK_BITS = 64
GLANCE = 16

_INDEX = ir.IntType(32)


class Vector(types.Type):
    def __init__(self, size: int) -> None:
        self.size = size
        super().__init__(name=f"Vector{size}")

    @property
    def ir(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.size)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Vector) -> None:
        super().__init__(manager, numba_type, numba_type.ir)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, target: Any) -> Any:
    """A pointer to `target`, `at` items into a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), target.as_pointer())


def _shuffle(builder: Any, a: Any, b: Any, places: Any) -> Any:
    places = list(places)
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(places))(places))


def _repeat(builder: Any, value: Any, count: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(None), value, _INDEX(0))
    return _shuffle(builder, vector, vector, [0] * count)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    name = f"llvm.{name}.v{kind.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


@intrinsic
def item(_: Any, array: Any, at: Any) -> Any:
    """`array[at]`, without the instructions that would wrap a negative index round."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_data_type(array.dtype)
        return builder.load(_address(context, builder, array, values[0], values[1], kind))

    return array.dtype(array, types.intp), emit


@intrinsic
def load(_: Any, array: Any, at: Any, size: Any) -> Any:
    """`array[at : at + size]`."""
    vector = Vector(size.literal_value)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], vector.ir)
        return builder.load(address, align=4)

    return vector(array, types.intp, size), emit


@intrinsic
def load_every(_: Any, array: Any, at: Any, size: Any, stride: Any) -> Any:
    """Every `stride`th run of `LANES` values from `at` on. `size` is a power of two."""
    vector, run = Vector(size.literal_value), Vector(LANES).ir

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, step = _address(context, builder, array, values[0], values[1], run), values[3]
        offsets = (builder.mul(step, step.type(i)) for i in range(vector.size // LANES))
        parts = [builder.load(builder.gep(first, [offset]), align=4) for offset in offsets]
        while len(parts) > 1:
            a, b, *parts = parts
            parts.append(_shuffle(builder, a, b, range(2 * a.type.count)))
        return parts[0]

    return vector(array, types.intp, size, types.intp), emit


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], vector.ir)
        builder.store(values[2], address, align=4)

    return types.void(array, types.intp, vector), emit


@intrinsic
def zeros_like(_: Any, vector: Any) -> Any:
    return vector(vector), lambda *_: vector.ir(None)


@intrinsic
def multiply_add(_: Any, factor: Any, vector: Any, total: Any) -> Any:
    """The number `factor` times `vector`, plus `total`, fused where the processor can."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", _repeat(builder, values[0], vector.size), *values[1:])

    return vector(types.float32, vector, vector), emit


@intrinsic
def modulus(_: Any, real: Any, imaginary: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = values
        return _call(builder, "sqrt", _call(builder, "fmuladd", a, a, builder.fmul(b, b)))

    return real(real, real), emit


@intrinsic
def pop(_: Any, vector: Any) -> Any:
    """The first value, and the others moved down one place with a zero behind them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.extract_element(values[0], _INDEX(0))
        rest = _shuffle(builder, values[0], vector.ir(None), range(1, vector.size + 1))
        return context.make_tuple(builder, signature.return_type, [first, rest])

    return types.Tuple([types.float32, vector])(vector), emit


@intrinsic
def deal(_: Any, vector: Any, width: Any) -> Any:
    """Of the vector's runs of `width` values, the even ones and the odd ones."""
    run, half = width.literal_value, Vector(vector.size // 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        hands = ([i for i in range(vector.size) if i // run % 2 == odd] for odd in (0, 1))
        parts = [_shuffle(builder, values[0], values[0], hand) for hand in hands]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(half, 2)(vector, width), emit


def _define_operator(symbol: Any, instruction: Any) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, *values)

    apply = intrinsic(lambda _, a, b: (a(a, a), emit))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if isinstance(a, Vector) else None)


_define_operator(operator.add, ir.IRBuilder.fadd)
_define_operator(operator.sub, ir.IRBuilder.fsub)


@intrinsic
def in_range(_: Any, array: Any, at: Any, low: Any, width: Any) -> Any:
    """A mask whose bit i says whether `low <= array[at + i] < low + width`. Unsigned arrays."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(values[2].type, MASK_BITS)
        items = builder.load(
            _address(context, builder, array, values[0], values[1], vector), align=1
        )
        lows, widths = (_repeat(builder, value, MASK_BITS) for value in values[2:])
        # Items below `low` wrap round to large numbers, so one comparison tests both ends.
        inside = builder.icmp_unsigned("<", builder.sub(items, lows), widths)
        return builder.bitcast(inside, ir.IntType(MASK_BITS))

    return types.uint64(array, types.intp, array.dtype, array.dtype), emit


@intrinsic
def count_below(_: Any, array: Any, at: Any, origin: Any, limit: Any) -> Any:
    """How many of the `GLANCE` float64 items from `at` on have `item - origin < limit`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), GLANCE)
        address = _address(context, builder, array, values[0], values[1], vector)
        origins, limits = (_repeat(builder, value, GLANCE) for value in values[2:])
        below = builder.fcmp_ordered(
            "<", builder.fsub(builder.load(address, align=8), origins), limits
        )
        mask = builder.zext(builder.bitcast(below, ir.IntType(GLANCE)), values[1].type)
        return builder.ctpop(mask)

    return types.intp(array, types.intp, types.float64, types.float64), emit


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])
