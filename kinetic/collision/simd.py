"""The innermost loops of the rotations, written as vector instructions.

The compiler's own vectorisation needs each line copied into a padded buffer first, which costs as much
as the arithmetic. This code reads lines in place and keeps its sums in registers. Nothing is
bounds-checked.
"""

from typing import Any

from kinetic.numerics.compiled import intrinsic

BLOCK = 8
"""Outputs along a line for each call."""
LANES, SQUARE = 4, 6
"""The doubles in a vector register, and the side of a stencil in a plane."""


class _Lanes:
    """Writes instructions on vectors of `count` numbers, for an intrinsic with these array types."""

    def __init__(self, context: Any, builder: Any, count: int, kinds: Any, arrays: Any) -> None:
        from llvmlite import ir

        self._builder = builder
        self._size = kinds[0].dtype.bitwidth // 8
        self._vector = ir.VectorType(context.get_value_type(kinds[0].dtype), count)
        self._zeros = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), count)(None)
        pairs = zip(kinds, arrays, strict=True)
        self.data = [context.make_array(kind)(context, builder, one).data for kind, one in pairs]

    def element(self, data: Any, start: Any, step: int) -> Any:
        builder = self._builder
        return builder.load(builder.gep(data, [builder.add(start, start.type(step))]))

    def load(self, data: Any, index: Any) -> Any:
        return self._builder.load(self._at(data, index), align=self._size)

    def store(self, value: Any, data: Any, index: Any) -> None:
        self._builder.store(value, self._at(data, index), align=self._size)

    def add_product(self, total: Any, weight: Any, values: Any) -> Any:
        """total + weight·values, for a scalar weight. A `total` of None counts as zero."""
        builder = self._builder
        spread = builder.insert_element(self._vector(None), weight, self._zeros[0])
        spread = builder.shuffle_vector(spread, spread, self._zeros[1])
        product = builder.fmul(spread, values, flags=["contract"])
        return product if total is None else builder.fadd(total, product, flags=["contract"])

    def _at(self, data: Any, index: Any) -> Any:
        return self._builder.bitcast(self._builder.gep(data, [index]), self._vector.as_pointer())


@intrinsic
def stencil_block(
    _: Any,
    lanes: Any,
    taps: Any,
    weights: Any,
    source: Any,
    offsets: Any,
    target: Any,
    places: Any,
    add: Any,
) -> Any:
    """With places = (w, s, o, t, stride, count), for n < count ≤ BLOCK and each lane m:

        target[t + n·stride + m] (+)= Σ_k weights[w + k] · source[s + offsets[o + n + k] + m]

    `lanes` and `taps` are tuples: their lengths are part of their types, so known when compiling.
    `offsets` is read for a whole block.
    """
    from numba import types

    signature = types.void(lanes, taps, weights, source, offsets, target, places, add)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        code = _Lanes(context, builder, len(lanes), signature.args[2:6], arguments[2:6])
        weight_at, source_at, offset_at, target_at = code.data
        w, s, o, t, stride, count = (builder.extract_value(arguments[6], n) for n in range(6))
        sums = [None] * BLOCK
        for row in range(BLOCK + len(taps) - 1):
            values = code.load(source_at, builder.add(s, code.element(offset_at, o, row)))
            for n in range(max(row - len(taps) + 1, 0), min(row + 1, BLOCK)):
                sums[n] = code.add_product(sums[n], code.element(weight_at, w, row - n), values)
        with builder.if_else(arguments[7]) as branches:
            for branch, adding in zip(branches, (True, False), strict=True):
                with branch:
                    for n, value in enumerate(sums):
                        with builder.if_then(builder.icmp_signed(">", count, count.type(n)), True):
                            place = builder.add(t, builder.mul(stride, stride.type(n)))
                            if adding:
                                value = builder.fadd(code.load(target_at, place), value)
                            code.store(value, target_at, place)
        return context.get_dummy_value()

    return signature, generate


@intrinsic
def add_scaled(_: Any, lanes: Any, source: Any, target: Any, places: Any, factor: Any) -> Any:
    """With places = (s, t), for each lane m: target[t + m] += factor · source[s + m]."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        code = _Lanes(context, builder, len(lanes), (source, target), arguments[1:3])
        s, t = (builder.extract_value(arguments[3], n) for n in range(2))
        values = code.load(code.data[0], s)
        total = code.load(code.data[1], t)
        code.store(code.add_product(total, arguments[4], values), code.data[1], t)
        return context.get_dummy_value()

    from numba import types

    return types.void(lanes, source, target, places, factor), generate


@intrinsic
def stencil_square(_: Any, weights: Any, values: Any, result: Any, places: Any) -> Any:
    """With places = (w, s, down, across, t), for i, j < SQUARE and each of LANES lanes m:

    result[t + m] = Σ_ij weights[w + i] · weights[w + SQUARE + j] · values[s + i·down + j·across + m]
    """
    from numba import types

    signature = types.void(weights, values, result, places)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        code = _Lanes(context, builder, LANES, signature.args[:3], arguments[:3])
        weight_at, value_at, result_at = code.data
        w, s, down, across, t = (builder.extract_value(arguments[3], n) for n in range(5))
        total = None
        for i in range(SQUARE):
            row = None
            start = builder.add(s, builder.mul(down, w.type(i)))
            for j in range(SQUARE):
                node = code.load(value_at, builder.add(start, builder.mul(across, w.type(j))))
                row = code.add_product(row, code.element(weight_at, w, SQUARE + j), node)
            total = code.add_product(total, code.element(weight_at, w, i), row)
        code.store(total, result_at, t)
        return context.get_dummy_value()

    return signature, generate
