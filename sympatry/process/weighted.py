"""A weighted sum that uses the processor's vectors, and yet rounds alike on every processor."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from sympatry.compiled import inlined
from sympatry.process.arithmetic import MUL

#: Terms that are added side by side.
WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO = ir.Constant(_VECTOR, None)


def _weighted_blocks(term: Callable[..., Any]) -> Any:
    """Σ weight × `term` of two values, over the first `blocks` × WIDTH of each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        starts = [
            builder.bitcast(
                context.make_array(kind)(context, builder, each).data, _VECTOR.as_pointer()
            )
            for kind, each in zip(signature.args[:3], arguments, strict=False)
        ]
        total = cgutils.alloca_once_value(builder, _ZERO)
        with cgutils.for_range(builder, arguments[3]) as loop:
            w, a, b = (builder.load(builder.gep(start, [loop.index]), align=8) for start in starts)
            weighted = builder.fmul(w, term(builder, w, a, b))
            builder.store(builder.fadd(builder.load(total), weighted), total)
        p, q, r, s = (
            builder.extract_element(builder.load(total), cgutils.int32_t(k)) for k in range(WIDTH)
        )
        return builder.fadd(builder.fadd(p, q), builder.fadd(r, s))

    @intrinsic
    def total(typing: Any, weights: Any, first: Any, second: Any, blocks: Any) -> Any:
        return types.float64(weights, first, second, types.int64), generate

    return total


#: The first value where the weight is positive, and the second elsewhere.
weighted_blocks = _weighted_blocks(
    lambda code, w, a, b: code.select(code.fcmp_ordered(">=", w, _ZERO), a, b)
)
_products = _weighted_blocks(lambda code, w, a, b: code.fmul(a, b))
_shares = _weighted_blocks(lambda code, w, a, b: code.fdiv(a, code.fadd(a, b)))


@inlined
def weighted_step(op: int, weights: Any, a: Any, b: Any) -> float:
    """Σ weight × (a `op` b) for MUL or SHARE, in one pass. NaN if any term needs more care."""
    blocks = len(a) // WIDTH
    total = _products(weights, a, b, blocks) if op == MUL else _shares(weights, a, b, blocks)
    for i in range(uint64(blocks * WIDTH), uint64(len(a))):
        total += weights[i] * (a[i] * b[i] if op == MUL else a[i] / (a[i] + b[i]))
    return total
