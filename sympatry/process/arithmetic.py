"""The operations of a rate, on numbers, on intervals and on derivatives.

This is plain Python that never raises, so the agents call it as it is and the kernels compile it.
A factor of zero makes a product zero whatever the other is, so N·log(K/N) is 0 at N = 0.
"""

import math
from math import inf, nan

#: SHARE is a/(a + b) for a ≥ 0 and b > 0. As one operation, its interval is as tight as can be.
ADD, SUB, MUL, DIV, SHARE, EXP, POW, MIN, MAX, LESS, AT_MOST, EQUAL, LOG, ABS, SIN, COS = range(16)
Pair = tuple[float, float]


def times(a: float, b: float) -> float:
    result = a * b
    return 0.0 if result != result and (a == 0 or b == 0) else result


def over(a: float, b: float) -> float:
    return a / b if b != 0 and a != 0 else times(a, inf)


def exp(a: float) -> float:
    return inf if a > 709 else math.exp(a)


def log(a: float) -> float:
    return math.log(a) if a > 0 else -inf if a == 0 else nan


def power(a: float, b: float) -> float:
    if b == 2 or b == 0:
        return a * a if b == 2 else 1.0
    if a != a or b != b or (a < 0 and (abs(b) == inf or b % 1 != 0)):
        return nan
    sign, size = -1.0 if a < 0 and b % 2 == 1 else 1.0, abs(a)
    if b == 0.5:
        return math.sqrt(size)
    return sign * (inf if times(b, log(size)) > 709 else math.pow(size, b))


def value(op: int, a: float, b: float) -> float:
    if op == MUL:
        return times(a, b)
    if op == ADD:
        return a + b
    if op == SHARE:
        return a / (a + b)
    if op == DIV:
        return over(a, b)
    if op == SUB:
        return a - b
    return exp(a) if op == EXP else rare_value(op, a, b)


def rare_value(op: int, a: float, b: float) -> float:
    if op == POW:
        return power(a, b)
    if a != a or b != b:
        return nan
    if op == MIN or op == MAX:
        return min(a, b) if op == MIN else max(a, b)
    if op == LOG or op == ABS:
        return log(a) if op == LOG else abs(a)
    if op == SIN or op == COS:
        return nan if abs(a) == inf else math.sin(a) if op == SIN else math.cos(a)
    return 1.0 if (a < b and op != EQUAL) or (a == b and op != LESS) else 0.0


def interval(op: int, a0: float, a1: float, b0: float, b1: float) -> Pair:
    """Bounds on the result for a from a0 to a1 and b from b0 to b1.

    Where it may be undefined they are infinite or NaN, either of which means "unknown".
    """
    if op == MUL:
        if a0 >= 0 and b0 >= 0 and a0 * b0 <= a1 * b1:
            return a0 * b0, a1 * b1
        return hull(times(a0, b0), times(a0, b1), times(a1, b0), times(a1, b1))
    if op == ADD:
        return a0 + b0, a1 + b1
    if op == SHARE:
        return a0 / (a0 + b1), a1 / (a1 + b0)
    if op == DIV and a0 >= 0 and b0 > 0:
        return a0 / b1, a1 / b0
    if op == SUB:
        return a0 - b1, a1 - b0
    return (exp(a0), exp(a1)) if op == EXP else rare_interval(op, a0, a1, b0, b1)


def hull(p: float, q: float, r: float, s: float) -> Pair:
    """The least and greatest of four numbers. A NaN among them spreads to both."""
    unknown = p != p or q != q or r != r or s != s
    low, high = min(min(p, q), min(r, s)), max(max(p, q), max(r, s))
    return (nan if unknown else low), (nan if unknown else high)


def rare_interval(op: int, a0: float, a1: float, b0: float, b1: float) -> Pair:
    if op == DIV:
        if b0 >= 0 or b1 < 0 or (a0 == 0 and a1 == 0):
            return hull(over(a0, b0), over(a0, b1), over(a1, b0), over(a1, b1))
        return -inf, inf
    if not (a0 <= a1 and b0 <= b1):
        return nan, nan
    if op == POW:
        return power_interval(a0, a1, b0, b1)
    if op == ABS:
        return max(a0, -a1, 0.0), max(-a0, a1)
    if op == SIN or op == COS:
        return wave_interval(op, a0, a1)
    if op == EQUAL:
        overlap = a0 <= b1 and b0 <= a1
        return 1.0 if a0 == b1 and a1 == b0 else 0.0, 1.0 if overlap else 0.0
    if op == LESS or op == AT_MOST:
        return rare_value(op, a1, b0), rare_value(op, a0, b1)
    return rare_value(op, a0, b0), rare_value(op, a1, b1)


def power_interval(a0: float, a1: float, b0: float, b1: float) -> Pair:
    low, high = hull(power(a0, b0), power(a0, b1), power(a1, b0), power(a1, b1))
    if a0 < 0 and (b0 != b1 or (a1 >= 0 and b0 < 0) or low != low):
        return nan, nan
    return (min(low, 0.0) if a0 < 0 < a1 and b0 != 0 else low), high


def wave_interval(op: int, a0: float, a1: float) -> Pair:
    if not a1 - a0 < 2 * math.pi:
        return (-1.0, 1.0) if a0 > -inf and a1 < inf else (nan, nan)
    first, last = rare_value(op, a0, 0.0), rare_value(op, a1, 0.0)
    # In turns since the last crest, a crest lies at 1 and troughs at 0.5 and 1.5.
    start = (a0 / (2 * math.pi) - (0.25 if op == SIN else 0.0)) % 1
    end = start + (a1 - a0) / (2 * math.pi)
    trough = start <= 0.5 <= end or end >= 1.5
    return -1.0 if trough else min(first, last), 1.0 if end >= 1 else max(first, last)


def slope(op: int, a: float, da: float, b: float, db: float) -> Pair:
    """The result and its derivative, from the arguments and theirs. At a kink, `a` decides."""
    result = value(op, a, b)
    if op == MUL:
        return result, times(da, b) + times(a, db)
    if op == ADD or op == SUB:
        return result, value(op, da, db)
    if op == SHARE:
        return result, (da * b - a * db) / ((a + b) * (a + b))
    if op == DIV:
        return result, over(da - times(result, db), b)
    return result, rare_slope(op, result, a, da, b, db)


def rare_slope(op: int, result: float, a: float, da: float, b: float, db: float) -> float:
    if op == EXP or op == LOG:
        return times(da, result) if op == EXP else over(da, a)
    if op == POW:
        return times(da, times(b, power(a, b - 1))) + times(db, times(result, log(a)))
    if op == MIN or op == MAX:
        return da if result == a else db
    if op == ABS:
        return da if a >= 0 else -da
    if op == SIN or op == COS:
        return times(da, rare_value(COS, a, 0.0) if op == SIN else -rare_value(SIN, a, 0.0))
    return 0.0
