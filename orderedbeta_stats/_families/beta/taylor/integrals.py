"""Complete and incomplete integrals over a connected order, from positive series."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from math import comb

import numpy as np
from scipy.special import expit

from ...._tools import cached_property, paced, remembered
from .precision import CAUSE, Context, Number, number, numbers, positive
from .series import Series, expected_terms
from .sets import Sets
from .steps import GROWTH, advance

# Beyond this x, a series in x may be too slow.
_NEAR_ONE = 0.75


class Integrals:
    """The integrals of ``prod(x**(a - 1) * (1 - x)**(b - 1))`` over each of the `sets`.

    `a` and `b` are exact, and are indexed by the variables. With the pulls of smoothing in them
    they may be negative, but every set's sum of `a` is positive. Lists of results follow the
    sets, so that a list of the `mirror`'s, reversed, has each set's complement in its place.
    """

    def __init__(self, a: list[Fraction], b: list[Fraction], sets: Sets) -> None:
        self.a, self.b, self.sets = a, b, sets
        self._sums = sets.sums(a), sets.sums(b)
        self._floats = np.array(self._sums[0][1:], float), np.array(self._sums[1][1:], float)
        # Every variable's marginal asks for the same integrals at a point.
        self.splits = lru_cache(maxsize=64)(self._splits)

    @cached_property
    def mirror(self) -> Integrals:
        """The integrals of the reflected distribution, whose F at y is this one's G at x."""
        return Integrals(self.b, self.a, self.sets.mirror)

    def tilt(self, alpha: list[Fraction], beta: list[Fraction]) -> Integrals:
        """The integrals with `alpha` and `beta` added to the parameters."""
        a = [old + extra for old, extra in zip(self.a, alpha, strict=True)]
        b = [old + extra for old, extra in zip(self.b, beta, strict=True)]
        return Integrals(a, b, self.sets)

    def within(self, mask: int) -> tuple[list[int], Integrals]:
        """The indices of the subsets of one set, and the integrals over those."""
        if mask == self.sets.masks[-1]:
            return list(range(len(self.sets))), self
        kept, sets = self.sets.between(0, mask)
        return kept, Integrals(self.a, self.b, sets)

    @cached_property
    def _heads(self) -> list[tuple[list[int], Integrals]]:
        return [self.within(mask) for mask in paced(self.sets.masks[1:], CAUSE)]

    def _series(self, ctx: Context, x: Number, y: Number) -> Series:
        sums = zip(*(numbers(ctx, side) for side in self._sums), strict=True)
        return Series(ctx, self.sets, list(sums), x, y)

    def _series_work(self, x: float, digits: int) -> float:
        return expected_terms(*self._floats, x, digits)

    def _split_work(self, x: float, digits: int) -> float:
        return self._series_work(x, digits) + self.mirror._series_work(1 - x, digits)

    @cached_property
    def _split(self) -> float:
        """The point at which Proposition 1(ii) needs the fewest terms."""
        a, b = self._floats
        pooled = np.clip(np.log(a[-1] / b[-1]), -12, 12)
        return min(expit(pooled * np.linspace(0, 1, 9)), key=lambda x: self._split_work(x, 40))

    def _halves(self, ctx: Context) -> tuple[Series, Series]:
        x = ctx.mpf(float(self._split))
        return self._series(ctx, x, 1 - x), self.mirror._series(ctx, 1 - x, x)

    @remembered
    def total(self, ctx: Context) -> Number:
        """The generalized beta function, by Proposition 1(ii)."""
        if len(self.sets) <= 2:
            return beta_product(ctx, self._sums[0][1:], self._sums[1][1:])
        below, above = self._halves(ctx)
        return ctx.fdot(below.values, above.values[::-1])

    def raw_moments(self, ctx: Context, degree: int) -> list[list[Number]]:
        """``E[X_k**p]`` for each variable k, and p = 0, ..., `degree`."""
        below, above = self._halves(ctx)
        total = ctx.fdot(below.values, above.values[::-1])
        low = below.tilted(above.values[::-1], degree)
        high = above.tilted(below.values[::-1], degree)  # Powers of 1 - x.
        signs = [[(-1) ** i * comb(p, i) for i in range(p + 1)] for p in range(degree + 1)]
        return [
            [(low[k][p] + ctx.fdot(signs[p], high[k])) / total for p in range(degree + 1)]
            for k in self.sets.variables
        ]

    @remembered
    def means(self, ctx: Context) -> list[Number]:
        return [row[1] for row in self.raw_moments(ctx, 1)]

    def covariances(self, i: int, ctx: Context) -> list[Number]:
        """Those of X_i with each later X_j, from the mean of X_j after a success at i."""
        n, mean = len(self.a), self.means(ctx)
        after = self.tilt([Fraction(j == i) for j in range(n)], [Fraction(0)] * n)
        return [mean[i] * (after.means(ctx)[j] - mean[j]) for j in range(i + 1, n)]

    def below(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        """``F_I(x)`` for every set, given both x and ``y = 1 - x``, by the way with least work."""
        if len(self.sets) == 1:
            return [ctx.one]
        point, digits = float(x), ctx.dps
        if point <= _NEAR_ONE:
            return self._series(ctx, x, y).values
        work = {self._by_series: self._series_work(point, digits)}
        a, b = self._floats
        # Under smoothing, the integral over a set may have no limit at 1.
        if all(self.b[v] > 0 for v in self.sets.variables):
            mirrored = self.mirror._series_work(1 - point, digits)
            each = mirrored + self._split_work(self._split, digits)
            work[self._by_complements] = each * len(self.sets) / 2
        else:
            steps = -float(ctx.log(y)) * (2 + np.abs(b).max() / GROWTH)
            work[self._by_steps] = 5 * steps * len(self.sets) * digits
            if min(self.mirror._sums[0][1:]) > 0:
                work[self._by_last_complement] = expected_terms(a[:-1], b[:-1], point, digits)
        return min(work, key=work.__getitem__)(ctx, x, y)

    def _by_series(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        return self._series(ctx, x, y).values

    def _last(self, ctx: Context, x: Number, y: Number, others: list[Number]) -> Number:
        """F for the whole set from the `others`: Proposition 1(ii), solved for its last term."""
        above, total = self.mirror._series(ctx, y, x).values, self.total(ctx)
        return positive(ctx, total - ctx.fdot(others, above[:0:-1]), total)

    def _by_complements(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        values = [ctx.one]
        for kept, head in paced(self._heads, CAUSE):
            values.append(head._last(ctx, x, y, [values[i] for i in kept[:-1]]))
        return values

    def _by_last_complement(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        """Strong smoothing makes every series quick but the last."""
        proper = Sets(self.sets.masks[:-1], self.sets.sources[:-1])
        values = Integrals(self.a, self.b, proper)._by_series(ctx, x, y)
        return [*values, self._last(ctx, x, y, values)]

    def _by_steps(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        rest = 1 - ctx.mpf(_NEAR_ONE)
        values = self._by_series(ctx, 1 - rest, rest)
        a, b = numbers(ctx, self.a), numbers(ctx, self.b)
        while rest > y:  # Halving 1 - x keeps its digits.
            start, rest = rest, max(rest / 2, y)
            values = advance(ctx, self.sets, a, b, values, (1 - start, start), start - rest)
        return values

    def density_at_zero(self, ctx: Context, k: int, dragged: int) -> Number:
        """The limit of variable k's density, times the total, if it is neither 0 nor infinite.

        Then one set, with the index `dragged`, comes along to 0, and its sum of a is 1. For each
        subset J, ``F_J`` goes like ``x**A`` and the integral of the rest like ``x**(1 - A)``.
        """
        masks, sums = self.sets.masks, numbers(ctx, self._sums[0])
        kept = [i for i, mask in enumerate(masks) if mask | masks[dragged] == masks[dragged]]
        lower, upper = {0: ctx.one}, dict.fromkeys(kept, ctx.zero)
        for i in kept[1:]:
            lower[i] = ctx.fsum(lower[j] for j, _ in self.sets.sources[i]) / sums[i]
        upper[dragged] = self.mirror.within(masks[-1] ^ masks[dragged])[1].total(ctx)
        holding = [i for i in kept if masks[i] >> k & 1]
        for i in reversed(holding):
            upper[i] /= 1 if i == dragged else sums[i] - 1
            for j, _ in self.sets.sources[i]:
                upper[j] += upper[i]
        return ctx.fdot((lower[i], upper[i]) for i in holding)

    def _splits(self, ctx: Context, x: Number, y: Number) -> tuple[list[Number], list[Number]]:
        """For every set, the integral of its variables below x, and of the rest above."""
        return self.below(ctx, x, y), self.mirror.below(ctx, y, x)[::-1]


def beta_product(ctx: Context, a: list[Fraction], b: list[Fraction]) -> Number:
    """The integral over the whole cube: a product of beta functions."""
    pairs = zip(numbers(ctx, a), numbers(ctx, b), strict=True)
    return ctx.fprod(ctx.gamma(p) * ctx.gamma(q) / ctx.gamma(p + q) for p, q in pairs)


def both_sides(ctx: Context, x: Fraction) -> tuple[Number, Number]:
    """x and 1 - x, each to full relative precision."""
    return number(ctx, x), number(ctx, 1 - x)
