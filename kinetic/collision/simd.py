"""The innermost loop of a shear, written as vector instructions.

The compiler's own vectorisation needs each line copied into a padded buffer first, which costs as
much as the arithmetic. This code reads periodic lines in place and keeps its sums in registers.
"""

from typing import Any

from kinetic.numerics.compiled import intrinsic

BLOCK = 8
"""Outputs along a line for each call."""


def _stencil_block(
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
    Nothing is bounds-checked, and `offsets` is read for a whole block.
    """
    from llvmlite import ir
    from numba import types

    signature = types.void(lanes, taps, weights, source, offsets, target, places, add)
    vector = ir.VectorType(
        ir.DoubleType() if source.dtype.bitwidth == 64 else ir.FloatType(), len(lanes)
    )
    size = source.dtype.bitwidth // 8
    fused = ["contract"]

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        weight_at, source_at, offset_at, target_at = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args[2:6], arguments[2:6], strict=True)
        )
        w, s, o, t, stride, count = (builder.extract_value(arguments[6], n) for n in range(6))

        def element(data: Any, start: Any, step: int) -> Any:
            return builder.load(builder.gep(data, [builder.add(start, start.type(step))]))

        def lanes_at(data: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        def spread(value: Any) -> Any:
            first = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(
                first, first, ir.VectorType(ir.IntType(32), len(lanes))(None)
            )

        sums = [vector(None)] * BLOCK
        for row in range(BLOCK + len(taps) - 1):
            index = builder.add(s, element(offset_at, o, row))
            values = builder.load(lanes_at(source_at, index), align=size)
            for n in range(max(row - len(taps) + 1, 0), min(row + 1, BLOCK)):
                product = builder.fmul(spread(element(weight_at, w, row - n)), values, flags=fused)
                sums[n] = product if n == row else builder.fadd(sums[n], product, flags=fused)

        def store(n: int, adding: bool) -> None:
            place = lanes_at(target_at, builder.add(t, builder.mul(stride, stride.type(n))))
            value = builder.fadd(builder.load(place, align=size), sums[n]) if adding else sums[n]
            builder.store(value, place, align=size)

        with builder.if_else(arguments[7]) as branches:
            for branch, adding in zip(branches, (True, False), strict=True):
                with branch:
                    for n in range(BLOCK):
                        with builder.if_then(builder.icmp_signed(">", count, count.type(n)), True):
                            store(n, adding)
        return context.get_dummy_value()

    return signature, generate


stencil_block: Any = intrinsic(_stencil_block)
