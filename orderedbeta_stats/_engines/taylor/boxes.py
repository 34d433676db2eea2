"""The integral over the part of a box that is in order.

``H_k(x)`` integrates the first k components, within their limits and below x. Between
two neighbouring limits a fixed run of components is free, and ``H_k' = w_k H_(k-1)`` for
those. Series about 0 and 1 cover the outer stretches, and Taylor steps the others.
"""

import math
from bisect import bisect_left, bisect_right
from fractions import Fraction
from itertools import accumulate, pairwise

from .integrals import Integrals, both_sides
from .precision import Context, Number, number, numbers, positive

# The log of the integrand may change by this much in one step. The series then
# cancels by at most exp(2 * _GROWTH), which is about ten digits.
_GROWTH = 12


class Box:
    """A nonempty box, with limits that increase and are not all 0 and 1."""

    def __init__(self, whole: Integrals, lower: list[Fraction], upper: list[Fraction]) -> None:
        self._whole = whole
        self._points = sorted({*lower, *upper} - {0, 1})
        self._first = whole.head(bisect_right(lower, 0))
        self._last = whole.mirror.head(whole.n - bisect_left(upper, 1))
        self._stretches = [
            (start, stop, slice(bisect_left(upper, stop), bisect_right(lower, start)))
            for start, stop in pairwise(self._points)
        ]

    def work(self, digits: int) -> float:
        """Roughly the number of series terms in `integral`."""
        total = self._first.below_work(float(self._points[0]), digits)
        total += self._last.below_work(float(1 - self._points[-1]), digits)
        for start, stop, free in self._stretches:
            a, b = self._whole.a[free], self._whole.b[free]
            rise, fall = _log(stop / start), _log((1 - start) / (1 - stop))
            change = max(sum(a) * rise, sum(b) * fall)
            total += 6 * digits * len(a) * (0.3 + 2.5 * (rise + fall) + change / _GROWTH)
        return total

    def integral(self, ctx: Context) -> Number:
        n = self._whole.n
        values = self._first.below(ctx, *both_sides(ctx, self._points[0]))
        values += [ctx.zero] * (n - self._first.n)
        for start, stop, free in self._stretches:
            if free.start < free.stop:
                a, b = numbers(ctx, self._whole.a[free]), numbers(ctx, self._whole.b[free])
                run = slice(free.start, free.stop + 1)
                values[run] = _advance(ctx, a, b, values[run], start, stop)
        x, y = both_sides(ctx, self._points[-1])
        return positive(ctx, ctx.fdot(values[::-1], self._last.below(ctx, y, x)))


def _log(value: Fraction) -> float:
    return math.log(value.numerator) - math.log(value.denominator)


def _advance(
    ctx: Context,
    a: list[Number],
    b: list[Number],
    values: list[Number],
    start: Fraction,
    stop: Fraction,
) -> list[Number]:
    """Carry H from `start` to `stop`. The first of `values` is the one that stays."""
    x, y = both_sides(ctx, start)
    remaining = number(ctx, stop - start)
    sums = list(zip(accumulate(a), accumulate(b), strict=True))
    while remaining > 0 and not any(map(ctx.isnan, values)):
        slope = max(abs(a_sum * y - b_sum * x) for a_sum, b_sum in sums) / (x * y)
        bend = ctx.sqrt(_GROWTH * sum(sums[-1]) / (x * y))
        step = min(remaining, x / 2, y / 2, _GROWTH / max(slope, bend))
        terms, reached = [values[0]], [values[0]]
        for k, (a_sum, b_sum) in enumerate(sums):
            weight = x ** a[k] * y ** b[k]
            source = [weight * term for term in terms]
            terms = _expand(ctx, values[k + 1], source, a_sum, b_sum, x, y, step)
            factor = (1 + step / x) ** a_sum * (1 - step / y) ** b_sum
            reached.append(factor * ctx.fsum(terms))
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
