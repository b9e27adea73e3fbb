"""Explicit vectors for the loops that LLVM does not vectorise well by itself.

Everything here is generic LLVM IR, which each processor lowers to its own instructions. Only
the width, `LANES`, depends on the target, and no result depends on the width.

A *row* is `LANES` float32 values: one register. A *tile* is `TILE` rows that are computed
together, so that enough independent multiply-adds are in flight to hide their latency.
Nothing checks bounds.
"""

import operator
from typing import Any

import numba
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils, codegen
from numba.extending import models, overload, register_model

# Its own annotations count the typing context, which callers do not pass, as an argument.
intrinsic: Any = extending.intrinsic


def _register_lanes() -> int:
    chosen = getattr(numba.config, "CPU_FEATURES", None)
    features = (codegen.get_host_cpu_features() if chosen is None else chosen).split(",")
    return 16 if "+avx512f" in features else 8 if "+avx" in features else 4


LANES = _register_lanes()
TILE = 4
MASK_BITS = 64

_INDEX = ir.IntType(32)
_ROW = ir.VectorType(ir.FloatType(), LANES)
_TILE = ir.ArrayType(_ROW, TILE)


class Tile(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Tile")


@register_model(Tile)
class _TileModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Tile) -> None:
        super().__init__(manager, numba_type, _TILE)


_tile = Tile()


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, target: Any) -> Any:
    """A pointer to `target`, `at` items into a contiguous array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), target.as_pointer())


def _row_addresses(context: Any, builder: Any, kind: Any, array: Any, row: Any, step: Any) -> Any:
    first = _address(context, builder, kind, array, builder.mul(row, row.type(LANES)), _ROW)
    return [builder.gep(first, [builder.mul(step, step.type(i))]) for i in range(TILE)]


def _repeat(builder: Any, value: Any, count: int) -> Any:
    vector = builder.insert_element(ir.VectorType(value.type, count)(None), value, _INDEX(0))
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INDEX, count)(None))


def _pack(builder: Any, rows: Any) -> Any:
    return cgutils.pack_array(builder, list(rows))


def _rows(builder: Any, *tiles: Any) -> Any:
    """Corresponding rows of the tiles."""
    return zip(*(cgutils.unpack_tuple(builder, tile, TILE) for tile in tiles), strict=True)


def _call(builder: Any, name: str, *rows: Any) -> Any:
    kind = ir.FunctionType(_ROW, [_ROW] * len(rows))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
    return builder.call(function, rows)


@intrinsic
def load(_: Any, array: Any, row: Any, step: Any) -> Any:
    """Rows `row`, `row + step`, ... of a (rows, LANES) array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _row_addresses(context, builder, array, *values)
        return _pack(builder, (builder.load(address, align=4) for address in addresses))

    return _tile(array, types.intp, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, tile: Any) -> Any:
    """Write `TILE` consecutive rows."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        addresses = _row_addresses(context, builder, array, values[0], values[1], values[1].type(1))
        for address, (value,) in zip(addresses, _rows(builder, values[2]), strict=True):
            builder.store(value, address, align=4)

    return types.void(array, types.intp, _tile), emit


@intrinsic
def spread(_: Any, array: Any, at: Any, step: Any) -> Any:
    """The tile whose row i is filled with `array[at + i * step]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _address(context, builder, array, values[0], values[1], ir.FloatType())
        offsets = (builder.mul(values[2], values[2].type(i)) for i in range(TILE))
        scalars = (builder.load(builder.gep(first, [offset])) for offset in offsets)
        return _pack(builder, (_repeat(builder, scalar, LANES) for scalar in scalars))

    return _tile(array, types.intp, types.intp), emit


@intrinsic
def zeros(_: Any) -> Any:
    return _tile(), lambda *_: _TILE(None)


def _rowwise(operation: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _pack(builder, (operation(builder, *rows) for rows in _rows(builder, *values)))

    return emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, fused where the processor can."""
    return _tile(a, b, c), _rowwise(lambda builder, *rows: _call(builder, "fmuladd", *rows))


@intrinsic
def modulus(_: Any, real: Any, imaginary: Any) -> Any:
    def operation(builder: Any, a: Any, b: Any) -> Any:
        return _call(builder, "sqrt", _call(builder, "fmuladd", a, a, builder.fmul(b, b)))

    return _tile(real, imaginary), _rowwise(operation)


def _define_operator(symbol: Any, instruction: Any) -> None:
    apply = intrinsic(lambda _, a, b: (_tile(a, b), _rowwise(instruction)))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if a == b == _tile else None)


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
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])
