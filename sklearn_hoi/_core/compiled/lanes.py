"""A numba type that holds eight numbers, one per *lane*, and computes on them all at once.

numba vectorises only long innermost loops, and ours are short. With this type a kernel is written
for one set and runs on eight. LLVM maps it onto whatever vector registers the processor has.

Arithmetic takes a plain number on either side. A comparison gives an integer with a bit per lane,
which is clear where a value is NaN. numba's cache does not notice a change to this file: after
one, delete ``__pycache__``.
"""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8  # two AVX2 registers, so that one computes while the other waits
_ALIGNMENT = 8 * LANES
# Kernels allocate nothing, so they need no counting of references.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_jit: Any = partial(cast(Any, njit), **_OPTIONS)

# numba compiles these again for each bare constant that they get; pass np.intp(0), not 0.
inlined = _jit(forceinline=True, no_cpython_wrapper=True)
subroutine = _jit(no_cpython_wrapper=True)
_intrinsic: Any = (
    intrinsic  # callers leave out its first argument, which a type checker cannot know
)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point on its first call, and keep it on disk where that can be done."""
    try:
        return _jit(cache=True)(function)
    except RuntimeError:  # there is no folder to write to
        return _jit()(function)


def empty_lanes(*shape: int, dtype: type = np.float64) -> NDArray[Any]:
    """An array with one more axis for the lanes, aligned as ``lanes_at`` needs."""
    n_bytes = math.prod(shape) * _ALIGNMENT
    memory = np.empty(n_bytes + _ALIGNMENT, dtype=np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + n_bytes].view(dtype).reshape(*shape, LANES)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, LANES))


def _repeat(builder: Any, number: Any, count: int = LANES) -> Any:
    vector = ir.VectorType(number.type, count)
    first = builder.insert_element(vector(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), count)(None))


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: Lanes) -> Any:
    if isinstance(kind, Lanes):
        return value
    return _repeat(builder, context.cast(builder, value, kind, lanes.dtype))


def _define(symbol: Any, on_floats: Any, on_integers: Any = None, result: Any = None) -> None:
    def lanes_among(*kinds: Any) -> Any:
        return next((kind for kind in kinds if isinstance(kind, Lanes)), None)

    def typer(left: Any, right: Any) -> Any:
        lanes = lanes_among(left, right)
        return lanes and (result or lanes)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = lanes_among(*signature.args)
        pairs = zip(arguments, signature.args, strict=True)
        emit = on_floats if lanes.dtype == types.float64 else on_integers
        return emit(builder, *(_as_lanes(context, builder, *pair, lanes) for pair in pairs))

    type_callable(symbol)(lambda context: typer)
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(symbol, *kinds)(lower)


def _fusable(instruction: str) -> Any:
    """A product and a sum may become one instruction. NaN and infinity keep their meaning."""
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(relation: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(relation, a, b), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return emit


for _symbols, _on_floats, _on_integers in (
    ((operator.add, operator.iadd), _fusable("fadd"), ir.IRBuilder.add),
    ((operator.sub, operator.isub), _fusable("fsub"), ir.IRBuilder.sub),
    ((operator.mul, operator.imul), _fusable("fmul"), None),
    ((operator.truediv, operator.itruediv), ir.IRBuilder.fdiv, None),
    ((operator.and_,), None, ir.IRBuilder.and_),
):
    for _symbol in _symbols:
        _define(_symbol, _on_floats, _on_integers)
_define(operator.lt, _comparison("<"), result=types.int64)
_define(operator.gt, _comparison(">"), result=types.int64)


@_intrinsic
def in_all_lanes(typing: Any, number: Any) -> Any:
    lanes = Lanes(types.float64 if isinstance(number, types.Float) else types.int64)
    return lanes(lanes.dtype), lambda context, builder, _, values: _repeat(builder, values[0])


@_intrinsic
def nan_unless(typing: Any, bits: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        low_bits = builder.trunc(arguments[0], ir.IntType(LANES))
        mask = builder.bitcast(low_bits, ir.VectorType(ir.IntType(1), LANES))
        return builder.select(mask, arguments[1], _repeat(builder, ir.DoubleType()(math.nan)))

    return values(types.int64, values), emit


@_intrinsic
def any_negative(typing: Any, several: Any) -> Any:
    """A bit for each lane in which one of a tuple has its sign set. Cheaper than comparisons."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), LANES)
        parts = (builder.bitcast(part, words) for part in cgutils.unpack_tuple(builder, *arguments))
        negative = builder.icmp_signed("<", reduce(builder.or_, parts), words(None))
        return builder.zext(builder.bitcast(negative, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(several), emit


@_intrinsic
def lanes_at(typing: Any, array: Any, index: Any) -> Any:
    """``array[index]`` of an array from ``empty_lanes``, as a flat run of lanes. Unchecked."""
    pointer = types.CPointer(Lanes(array.dtype))

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        indices = cgutils.unpack_tuple(builder, arguments[1])
        indices += [context.get_constant(types.intp, 0)] * (array.ndim - len(indices))
        view = context.make_array(array)(context, builder, arguments[0])
        item = cgutils.get_item_pointer(context, builder, array, view, indices)
        return builder.bitcast(item, context.get_value_type(pointer))

    return pointer(array, types.UniTuple(types.intp, len(index))), emit


@_intrinsic
def local_block(typing: Any, lags: Any) -> Any:
    """Room for ``len(lags) ** 2`` lanes within a function, which can stay in registers."""
    lanes = Lanes(types.float64)

    def emit(context: Any, builder: Any, *_: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(lanes), size=len(lags) ** 2)

    return types.CPointer(lanes)(lags), emit


@_intrinsic
def count_bits(typing: Any, words: Any) -> Any:
    """How many bits are set in each lane."""

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        kind, name = arguments[0].type, f"llvm.ctpop.v{LANES}i64"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), name
        )
        return builder.call(function, arguments)

    return words(words), emit


@_intrinsic
def look_up(typing: Any, table: Any, positions: Any) -> Any:
    """``table[positions]``, lane by lane. Unchecked."""
    lanes = Lanes(table.dtype)

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        found = context.get_value_type(lanes)(None)
        for lane in map(ir.IntType(32), range(LANES)):
            entry = builder.gep(data, [builder.extract_element(arguments[1], lane)])
            found = builder.insert_element(found, builder.load(entry), lane)
        return found

    return lanes(table, positions), emit


@_intrinsic
def bits_of_state(typing: Any, rows: Any, start: Any, state: Any) -> Any:
    """For each lane, a bit for each of the 64 rows from ``start`` in which it has this state.

    A row is eight bytes, one per lane. The bits are in a fixed order, though not that of the rows.
    """

    def emit(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(rows)(context, builder, arguments[0]).data
        byte, square = ir.IntType(8), ir.VectorType(ir.IntType(8), 64)
        squares = builder.bitcast(builder.gep(data, [arguments[1]]), square.as_pointer())
        wanted, bits = _repeat(builder, builder.trunc(arguments[2], byte), 64), square(None)
        for bit in range(8):
            codes = builder.load(builder.gep(squares, [ir.IntType(32)(bit)]), align=1)
            equal = builder.sext(builder.icmp_unsigned("==", codes, wanted), square)
            bits = builder.sub(builder.add(bits, bits), equal)
        transposition = ir.VectorType(ir.IntType(32), 64)([i % 8 * 8 + i // 8 for i in range(64)])
        by_lane = builder.shuffle_vector(bits, bits, transposition)
        return builder.bitcast(by_lane, ir.VectorType(ir.IntType(64), LANES))

    return Lanes(types.int64)(rows, types.intp, types.intp), emit
