"""Every deterministic result of one table, to a requested number of digits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ...._orders import Graph, pass_limits
from ...._tools import Array, cached_property, paced, remembered
from .boxes import Box
from .integrals import Integrals, beta_product, both_sides
from .marginal import FLOAT_DIGITS, TaylorMarginal
from .precision import CAUSE, Context, Number, context, number, numbers, positive, settle
from .sets import of_parts

Exact = list[Fraction]


def _plus(values: Exact, more: Iterable[Fraction]) -> Exact:
    return [old + extra for old, extra in zip(values, more, strict=True)]


def _pooled(values: Exact, variables: list[int]) -> Exact:
    result = [Fraction(0)] * (max(variables) + 1)
    for value, variable in zip(values, variables, strict=True):
        result[variable] += value
    return result


class ExactTable:
    """One row of `Engine`'s results, as numbers of a private context. Parts are independent.

    The `bounds` have a row of the lower ends and one of the upper ends, as fractions.
    """

    def __init__(
        self, a: Exact, b: Exact, graph: Graph, pulls: Exact, dps: int | None, bounds: Array
    ) -> None:
        self._a, self._b, self._graph, self._dps, self.n = a, b, graph, dps, len(a)
        self._bounds = self._passed_along(*bounds)
        self._is_free = not (graph.pairs or bounds[0].any() or (bounds[1] < 1).any())
        self._digits = max(dps or 0, FLOAT_DIGITS)
        # The `pulls` of the smoothing are powers of the odds, so they move from b to a.
        a, b = _plus(a, pulls), _plus(b, (-pull for pull in pulls))
        self._pulls, self._kernel = pulls, [shape - 1 for shape in a + b]
        self._parts = [
            (members, Integrals([a[v] for v in members], [b[v] for v in members], sets))
            for members, sets in of_parts(graph)
        ]
        self._total = self._within(self._bounds)

    def _passed_along(self, lower: Any, upper: Any) -> Array:
        bounds = np.array([lower, upper], object)
        pass_limits(bounds[:1], bounds[1:], self._graph)
        return bounds

    def _within(self, bounds: Array) -> Callable[[Context], Number]:
        """The integral of the kernel over the order, between some `bounds`."""
        each = []
        for members, part in self._parts:
            low, high = bounds[:, members].tolist()
            each.append(Box(part, low, high).integral if any(low) or min(high) < 1 else part.total)
        return lambda ctx: ctx.fprod(integral(ctx) for integral in each)

    def _tilt(self, alpha: Iterable[Fraction], beta: Iterable[Fraction]) -> ExactTable:
        a, b = _plus(self._a, alpha), _plus(self._b, beta)
        return ExactTable(a, b, self._graph, self._pulls, self._dps, self._bounds)

    def _if_won(self, winner: int, lowest: bool) -> ExactTable:
        graph = self._graph.with_winner(winner, lowest)
        return ExactTable(self._a, self._b, graph, self._pulls, self._dps, self._bounds)

    def _rivals(self, lowest: bool) -> list[int]:
        low, high = -self._bounds[::-1] if lowest else self._bounds
        return [v for v in self._graph.extremes(lowest) if high[v] > low.max()]

    def _holds(self, ctx: Context) -> Number:
        return self._total(ctx) / beta_product(ctx, self._a, self._b)

    def _settle_signed(
        self, compute: Callable[[Context], Number], may_vanish: bool = True
    ) -> Number:
        """A log or an entropy. A float needs absolute accuracy near zero, and no more."""
        scale = None if self._dps else [1]
        return settle(self._digits, lambda ctx: [compute(ctx)], scale, may_vanish)[0]

    def _settle(
        self, compute: Callable[[Context], Number], log: bool, may_be_one: bool = True
    ) -> Number:
        """A positive number, or its log."""
        if log:
            return self._settle_signed(lambda ctx: ctx.log(compute(ctx)), may_be_one)
        return settle(self._digits, lambda ctx: [compute(ctx)])[0]

    def _certainty(self, log: bool) -> Number:
        return context(self._digits + 5).mpf(0 if log else 1)

    @cached_property
    def _zero(self) -> Number:
        return context(self._digits).zero

    def order_probability(self, log: bool) -> Number:
        if self._is_free:
            return self._certainty(log)
        return self._settle(self._holds, log, may_be_one=False)

    def probability(self, other: ExactTable, log: bool) -> Number:
        """The chance of the stricter order of an `other` table with the same shapes."""
        return self._settle(lambda ctx: other._total(ctx) / self._total(ctx), log, may_be_one=False)

    def incomplete_beta(self, z: Fraction, regularized: bool, log: bool) -> Number:
        def compute(ctx: Context) -> Number:
            if z == 1:
                return self._total(ctx)
            value = ctx.fprod(part.below(ctx, *both_sides(ctx, z))[-1] for _, part in self._parts)
            return value / self._total(ctx) if regularized else value

        if regularized and z == 1:
            return self._certainty(log)
        return self._settle(compute, log, not regularized)

    def density(self, x: Exact, log: bool) -> Number:
        factors = list(zip(x + [1 - value for value in x], self._kernel, strict=True))
        # The limit as all the variables at an end approach it together.
        order = sum(power for base, power in factors if base == 0)
        if order:
            ctx = context(self._digits)
            return ctx.inf if order < 0 else ctx.ninf if log else ctx.zero

        def compute(ctx: Context) -> Number:
            kernel = (number(ctx, base) ** number(ctx, p) for base, p in factors if base)
            return ctx.fprod(kernel) / self._total(ctx)

        return self._settle(compute, log)

    def box(self, lower: Any, upper: Any, negative: bool, log: bool) -> Number:
        low, high = self._bounds
        bounds = self._passed_along(np.maximum(low, lower), np.minimum(high, upper))
        if (bounds[0] >= bounds[1]).any():
            return self._zero.context.ninf if log else self._zero
        value = self._certainty(log)
        if (bounds != self._bounds).any():
            inner = self._within(bounds)
            value = self._settle(lambda ctx: inner(ctx) / self._total(ctx), log, may_be_one=False)
        if negative:
            return value.context.mpc(value, value.context.pi) if log else -value
        return value

    def count_below(self, z: Fraction, sizes: list[int]) -> list[Number]:
        possible: list[int] = []  # The counts that the ties allow.

        def compute(ctx: Context) -> list[Number]:
            result = {0: ctx.one}
            for members, part in self._parts:
                counts, before, result = part.sets.sums([sizes[v] for v in members]), result, {}
                for count, f, g in zip(counts, *part.splits(ctx, *both_sides(ctx, z)), strict=True):
                    share = f * g / part.total(ctx)
                    for earlier, chance in before.items():
                        result[earlier + count] = result.get(earlier + count, 0) + chance * share
            possible[:] = result
            return list(result.values())

        chances = settle(self._digits, compute)
        found = dict(zip(possible, chances, strict=True))
        return [found.get(count, self._zero) for count in range(sum(sizes) + 1)]

    @remembered
    def _moments(self, part: Integrals) -> list[list[Number]]:
        """For each variable of a part, the mean and the central moments of order 2 to 4."""

        def compute(ctx: Context) -> list[Number]:
            values = []
            for _, m1, m2, m3, m4 in part.raw_moments(ctx, 4):
                second = positive(ctx, m2 - m1**2, m2)
                third = m3 - 3 * m1 * m2 + 2 * m1**3
                fourth = positive(ctx, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, m4)
                # The third may be zero, so it settles inside a sum that is positive.
                values += [m1, second, third + 2 * ctx.sqrt(second * fourth), fourth]
            return values

        flat = settle(self._digits, compute)
        rows = (flat[i : i + 4] for i in range(0, len(flat), 4))
        return [[m1, m2, m3 - 2 * m2.context.sqrt(m2 * m4), m4] for m1, m2, m3, m4 in rows]

    def _gather(self, of: Callable[[Integrals], Sequence[Any]]) -> list[Any]:
        found: dict[int, Any] = {}
        for members, part in self._parts:
            found.update(zip(members, of(part), strict=True))
        return [found[v] for v in range(self.n)]

    def mean(self) -> list[Number]:
        return [row[0] for row in self._gather(self._moments)]

    def spread(self, root: bool) -> list[Number]:
        return [row[1] ** 0.5 if root else row[1] for row in self._gather(self._moments)]

    def cov(self) -> list[Number]:
        """The matrix, row after row."""
        result = [self._zero] * self.n**2
        for members, part in self._parts:
            variances, n = [row[1] for row in self._moments(part)], len(members)
            for i in paced(range(n), CAUSE):
                # A float needs accuracy relative to the standard deviations, and no more.
                scale = [] if self._dps else [(variances[i] * v) ** 0.5 for v in variances[i + 1 :]]
                later = settle(self._digits, partial(part.covariances, i), scale)
                for v, entry in zip(members[i:], [variances[i], *later], strict=True):
                    result[members[i] * self.n + v] = result[v * self.n + members[i]] = entry
        return result

    def _slope(self, ctx: Context, direction: Exact) -> Number:
        """The derivative of the log normalizer along a `direction` in a and then b."""
        # A central difference keeps two thirds of the digits. The smallest shape
        # is 1e-8, which this step stays well within.
        step = Fraction(1, 10 ** (ctx.dps // 3 + 8))
        moves = ([t * entry for entry in direction] for t in (step, -step))
        up, down = (self._tilt(move[: self.n], move[self.n :]) for move in moves)
        fine = context(ctx.dps + 8)
        return fine.log(up._total(fine) / down._total(fine)) / number(fine, 2 * step)

    def entropy(self) -> Number:
        """``log Z - (log Z)'``, differentiating along the log of the density's kernel."""
        return self._settle_signed(
            lambda ctx: ctx.log(self._total(ctx)) - self._slope(ctx, self._kernel)
        )

    def gradient(self) -> list[Number]:
        """The derivatives in a, and then those in b."""
        units = [[Fraction(i == j) for j in range(2 * self.n)] for i in range(2 * self.n)]
        return settle(self._digits, lambda ctx: [self._slope(ctx, u) for u in paced(units, CAUSE)])

    def extreme(self, sizes: list[int], lowest: bool) -> list[Number]:
        result = [self._zero] * self.n
        for v in paced(rivals := self._rivals(lowest), CAUSE):
            winning = self._if_won(v, lowest)
            chance = self.probability(winning, False) if rivals != [v] else self._certainty(False)
            result[v] = chance / sizes[v]
        return result

    def _means(self, ctx: Context) -> list[Number]:
        return self._gather(lambda part: part.means(ctx))

    def expected_loss(self, lowest: bool) -> list[Number]:
        rivals, zero = self._rivals(lowest), [Fraction(0)] * self.n
        # The mean of a variable where it wins is a normalizer after one success.
        given = [
            self._if_won(winner, lowest)._tilt([Fraction(v == winner) for v in range(self.n)], zero)
            for winner in rivals
        ]
        # Only a variable that always wins loses nothing.
        losers = [v for v in range(self.n) if [v] != rivals]

        def compute(ctx: Context) -> list[Number]:
            best = ctx.fsum(table._total(ctx) for table in given) / self._total(ctx)
            means = self._means(ctx)
            return [means[v] - best if lowest else best - means[v] for v in losers]

        # A float needs accuracy relative to the largest mean, and no more.
        scale = None if self._dps else [max(self.mean())] * len(losers)
        found = dict(zip(losers, settle(self._digits, compute, scale), strict=True))
        return [max(found[v], self._zero) if v in found else self._zero for v in range(self.n)]

    def _settle_update(
        self, alpha: Exact, beta: Exact, log: bool, factor: Callable[[Context, ExactTable], Number]
    ) -> Number:
        """`factor` times the ratio of normalizers, after and before adding to a and b."""
        if not any(alpha + beta):
            return self._certainty(log)
        new = self._tilt(alpha, beta)
        return self._settle(lambda ctx: new._total(ctx) / self._total(ctx) * factor(ctx, new), log)

    def moment(self, alpha: Exact, beta: Exact) -> Number:
        return self._settle_update(alpha, beta, False, lambda ctx, _: ctx.one)

    def log_predictive(self, won: Exact, lost: Exact, variables: list[int]) -> Number:
        def coefficients(ctx: Context, _: ExactTable) -> Number:
            counts, gamma = zip(numbers(ctx, won), numbers(ctx, lost), strict=True), ctx.gamma
            return ctx.fprod(gamma(s + f + 1) / gamma(s + 1) / gamma(f + 1) for s, f in counts)

        alpha, beta = _pooled(won, variables), _pooled(lost, variables)
        return self._settle_update(alpha, beta, True, coefficients)

    def log_bayes_factor(
        self, won: Exact, lost: Exact, a: Exact, b: Exact, variables: list[int], rates: list[int]
    ) -> Number:
        """Against independent `rates` with the shapes `a` and `b`."""
        if self._is_free and variables == rates:
            return self._certainty(log=True)
        after = _plus(a, _pooled(won, rates)), _plus(b, _pooled(lost, rates))

        def rival(ctx: Context, _: ExactTable) -> Number:
            return beta_product(ctx, a, b) / beta_product(ctx, *after)

        return self._settle_update(_pooled(won, variables), _pooled(lost, variables), True, rival)

    def log_odds_change(self, won: Exact, lost: Exact) -> Number:
        def rival(ctx: Context, new: ExactTable) -> Number:
            """The ratio of the integrals over where the order fails."""
            old_cube, cube = (beta_product(ctx, table._a, table._b) for table in (self, new))
            before = positive(ctx, old_cube - self._total(ctx), old_cube)
            return before / positive(ctx, cube - new._total(ctx), cube)

        return self._settle_update(won, lost, True, rival)

    @remembered
    def marginal(self, v: int) -> TaylorMarginal:
        k, part = next((m.index(v), part) for m, part in self._parts if v in m)
        return TaylorMarginal(part, k, lambda: self._moments(part)[k])
