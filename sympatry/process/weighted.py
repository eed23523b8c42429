"""A weighted sum that uses the processor's vectors, and yet rounds alike on every processor."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: Terms that are added side by side.
WIDTH = 4


@intrinsic
def weighted_blocks(typing: Any, weights: Any, positive: Any, negative: Any, blocks: Any) -> Any:
    """Σ weight × value over the first `blocks` × WIDTH terms.

    The value is from `positive` where the weight is, and from `negative` elsewhere.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), WIDTH)
        starts = [
            builder.bitcast(
                context.make_array(kind)(context, builder, each).data, vector.as_pointer()
            )
            for kind, each in zip(signature.args[:3], arguments, strict=False)
        ]
        zero = ir.Constant(vector, None)
        total = cgutils.alloca_once_value(builder, zero)
        with cgutils.for_range(builder, arguments[3]) as loop:
            w, a, b = (builder.load(builder.gep(start, [loop.index]), align=8) for start in starts)
            term = builder.fmul(w, builder.select(builder.fcmp_ordered(">=", w, zero), a, b))
            builder.store(builder.fadd(builder.load(total), term), total)
        p, q, r, s = (
            builder.extract_element(builder.load(total), cgutils.int32_t(k)) for k in range(WIDTH)
        )
        return builder.fadd(builder.fadd(p, q), builder.fadd(r, s))

    return types.float64(weights, positive, negative, types.int64), generate
