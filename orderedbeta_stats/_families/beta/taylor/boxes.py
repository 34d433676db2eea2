"""The integral over the part of a box that is in order.

``H_I(x)`` integrates the variables of a down-set I, within their limits and below x.
Between two neighbouring limits a fixed set of variables is free, and ``H_I'`` is the sum of
``w_m H_(I - m)`` over those. Series about 0 and 1 cover the outer stretches, and Taylor
steps the others.
"""

from collections.abc import Iterable
from fractions import Fraction
from itertools import pairwise

from .integrals import Integrals, both_sides
from .precision import Context, Number, number, numbers, positive
from .steps import advance


def _mask(flags: Iterable[bool]) -> int:
    return sum(1 << k for k, flag in enumerate(flags) if flag)


class Box:
    """A nonempty box, with limits that are in order and are not all 0 and 1."""

    def __init__(self, whole: Integrals, lower: list[Fraction], upper: list[Fraction]) -> None:
        self._whole = whole
        self._points = sorted({*lower, *upper} - {0, 1})
        self._first = whole.within(_mask(limit == 0 for limit in lower))
        self._last = whole.mirror.within(_mask(limit == 1 for limit in upper))
        # The sets that matter hold all that have reached their upper limit.
        self._stretches = [
            whole.sets.between(_mask(v <= start for v in upper), _mask(v <= start for v in lower))
            for start in self._points[:-1]
        ]

    def integral(self, ctx: Context) -> Number:
        values, (kept, first) = [ctx.zero] * len(self._whole.sets), self._first
        for i, value in zip(kept, first.below(ctx, *both_sides(ctx, self._points[0])), strict=True):
            values[i] = value
        a, b = numbers(ctx, self._whole.a), numbers(ctx, self._whole.b)
        stretches = zip(self._stretches, pairwise(self._points), strict=True)
        for (kept, sets), (start, stop) in stretches:
            if len(kept) > 1:
                span = both_sides(ctx, start), number(ctx, stop - start)
                reached = advance(ctx, sets, a, b, [values[i] for i in kept], *span)
                for i, value in zip(kept, reached, strict=True):
                    values[i] = value
        (x, y), (kept, last) = both_sides(ctx, self._points[-1]), self._last
        return positive(ctx, ctx.fdot([values[-1 - i] for i in kept], last.below(ctx, y, x)))
