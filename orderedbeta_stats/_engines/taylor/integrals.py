"""Complete and incomplete integrals over the ordered simplex, from positive series."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property, lru_cache
from math import comb

import numpy as np
from scipy.special import expit

from .precision import Context, Number, number, numbers, positive
from .series import Series, expected_terms


class Integrals:
    """The integrals of ``prod(x**(a - 1) * (1 - x)**(b - 1))`` for exact a and b."""

    def __init__(self, a: list[Fraction], b: list[Fraction]) -> None:
        self.a, self.b, self.n = a, b, len(a)
        self._floats = np.array(a, float), np.array(b, float)
        self._totals: dict[Context, Number] = {}
        # Every component's marginal asks for the same integrals at a point.
        self.splits = lru_cache(maxsize=64)(self._splits)

    @cached_property
    def mirror(self) -> Integrals:
        """The integrals of the reflected distribution, whose F at y is this one's G at x."""
        return Integrals(self.b[::-1], self.a[::-1])

    def tilt(self, alpha: list[Fraction], beta: list[Fraction]) -> Integrals:
        """The integrals with `alpha` and `beta` added to the parameters."""
        a = [old + extra for old, extra in zip(self.a, alpha, strict=True)]
        return Integrals(a, [old + extra for old, extra in zip(self.b, beta, strict=True)])

    def head(self, k: int) -> Integrals:
        """The integrals over the first `k` components."""
        return self if k == self.n else Integrals(self.a[:k], self.b[:k])

    @cached_property
    def _heads(self) -> list[Integrals]:
        return [self.head(k) for k in range(1, self.n + 1)]

    def _series(self, ctx: Context, x: Number, y: Number) -> Series:
        return Series(ctx, numbers(ctx, self.a), numbers(ctx, self.b), x, y)

    def _series_work(self, x: float, digits: int) -> float:
        return expected_terms(*self._floats, x, digits)

    def _split_work(self, x: float, digits: int) -> float:
        return self._series_work(x, digits) + self.mirror._series_work(1 - x, digits)

    @cached_property
    def _split(self) -> float:
        """The point at which Proposition 1(ii) needs the fewest terms."""
        a, b = self._floats
        pooled = np.clip(np.log(a.sum() / b.sum()), -12, 12)
        return min(expit(pooled * np.linspace(0, 1, 9)), key=lambda x: self._split_work(x, 40))

    def _halves(self, ctx: Context) -> tuple[Series, Series]:
        x = ctx.mpf(float(self._split))
        return self._series(ctx, x, 1 - x), self.mirror._series(ctx, 1 - x, x)

    def total_work(self, digits: int) -> float:
        """The number of series terms in `total`."""
        return self._split_work(self._split, digits)

    def total(self, ctx: Context) -> Number:
        """The generalized beta function, by Proposition 1(ii)."""
        if ctx not in self._totals:
            below, above = self._halves(ctx)
            self._totals[ctx] = ctx.fdot(below.values, above.values[::-1])
        return self._totals[ctx]

    def independent_total(self, ctx: Context) -> Number:
        """The integral over the whole cube: a product of beta functions."""
        pairs = zip(numbers(ctx, self.a), numbers(ctx, self.b), strict=True)
        return ctx.fprod(ctx.gamma(a) * ctx.gamma(b) / ctx.gamma(a + b) for a, b in pairs)

    def raw_moments(self, ctx: Context, degree: int) -> list[list[Number]]:
        """``E[X_k**p]`` for each component k, and p = 0, ..., `degree`."""
        below, above = self._halves(ctx)
        total = ctx.fdot(below.values, above.values[::-1])
        low = below.tilted(above.values[::-1], degree)
        high = above.tilted(below.values[::-1], degree)[::-1]  # Powers of 1 - x.
        signs = [[(-1) ** i * comb(p, i) for i in range(p + 1)] for p in range(degree + 1)]
        return [
            [(xs[p] + ctx.fdot(signs[p], ys)) / total for p in range(degree + 1)]
            for xs, ys in zip(low, high, strict=True)
        ]

    def _routes(self, x: float, digits: int) -> tuple[float, float]:
        """The work of `below` by its own series, and by way of the complement."""
        direct = self._series_work(x, digits)
        if x <= 0.75:
            return direct, np.inf
        each = self.mirror._series_work(1 - x, digits) + self.total_work(digits)
        return direct, each * (self.n + 1) / 2

    def below_work(self, x: float, digits: int) -> float:
        """The number of series terms in `below`."""
        return min(self._routes(x, digits)) if self.n else 0

    def below(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        """``F_0(x), ..., F_n(x)``, given both x and ``y = 1 - x``."""
        values = [ctx.one]
        if not self.n:
            return values
        direct, indirect = self._routes(float(x), ctx.dps)
        if direct <= indirect:
            return self._series(ctx, x, y).values
        # Near 1 the series is slow. Solve Proposition 1(ii) for its last term instead.
        for head in self._heads:
            above, total = head.mirror._series(ctx, y, x).values, head.total(ctx)
            values.append(positive(ctx, total - ctx.fdot(values, above[:0:-1]), total))
        return values

    def splits_work(self, x: float, digits: int) -> float:
        """The number of series terms in `splits`."""
        return self.below_work(x, digits) + self.mirror.below_work(1 - x, digits)

    def _splits(self, ctx: Context, x: Number, y: Number) -> tuple[list[Number], list[Number]]:
        """For j = 0, ..., n, the integrals of the first j below x and of the rest above."""
        return self.below(ctx, x, y), self.mirror.below(ctx, y, x)[::-1]


def both_sides(ctx: Context, x: Fraction) -> tuple[Number, Number]:
    """x and 1 - x, each to full relative precision."""
    return number(ctx, x), number(ctx, 1 - x)
