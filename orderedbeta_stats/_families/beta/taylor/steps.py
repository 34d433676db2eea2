"""Taylor steps of the differential equation ``H_I' = sum(w_m H_(I - m))``."""

from itertools import count

from ...._tools import paced
from .precision import CAUSE, Context, Number
from .series import added
from .sets import Sets

#: The log of the integrand may change by this much in one step. The series then
#: cancels by at most exp(2 * GROWTH), which is about ten digits.
GROWTH = 12


def advance(
    ctx: Context,
    sets: Sets,
    a: list[Number],
    b: list[Number],
    values: list[Number],
    start: tuple[Number, Number],
    remaining: Number,
) -> list[Number]:
    """Carry H on from x and 1 - x at the `start`. The first of `values` is the one that stays."""
    x, y = start
    sums = list(zip(sets.sums(a), sets.sums(b), strict=True))[1:]
    for _ in paced(count(), CAUSE):
        if not remaining > 0 or any(map(ctx.isnan, values)):
            break
        slope = max(abs(a_sum * y - b_sum * x) for a_sum, b_sum in sums) / (x * y)
        bend = ctx.sqrt(GROWTH * sum(sums[-1]) / (x * y))
        step = min(remaining, x / 2, y / 2, GROWTH / max(slope, bend))
        weights = {k: x ** a[k] * y ** b[k] for k in sets.variables}
        terms, reached = [[values[0]]], [values[0]]
        for value, ways, (a_sum, b_sum) in zip(values[1:], sets.sources[1:], sums, strict=True):
            source = added([[weights[k] * term for term in terms[i]] for i, k in ways])
            terms.append(_expand(ctx, value, source, a_sum, b_sum, x, y, step))
            factor = (1 + step / x) ** a_sum * (1 - step / y) ** b_sum
            reached.append(factor * ctx.fsum(terms[-1]))
        values, x, y, remaining = reached, x + step, y - step, remaining - step
    return values


def _expand(
    ctx: Context,
    value: Number,
    source: list[Number],
    a_sum: Number,
    b_sum: Number,
    x: Number,
    y: Number,
    step: Number,
) -> list[Number]:
    """Taylor terms at ``x + step`` of the f with ``x y f' + (A y - B x) f = source``.

    Here f is H over its dominant factor ``x**A y**B``, taken relative to the start.
    """
    scale = step / (x * y)
    linear, quadratic = a_sum * y - b_sum * x, (a_sum + b_sum - 1) * step
    terms, before, largest, difference = [value], ctx.zero, abs(value), y - x
    while True:
        j, last = len(terms) - 1, terms[-1]
        forcing = source[j] if j < len(source) else 0
        terms.append((forcing - linear * last + quadratic * before) * scale / (j + 1))
        before, linear, quadratic = last, linear + difference, quadratic + step
        size = abs(terms[-1])
        largest = max(largest, size)
        if j >= len(source) - 1 and size + abs(last) <= largest * ctx.eps:
            break
    while len(terms) > 1 and abs(terms[-1]) < largest * ctx.eps:
        terms.pop()
    return terms
