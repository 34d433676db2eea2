"""Every deterministic result of a distribution, to a requested number of digits."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..._common import diagonal_shape
from ..._typing import Array
from .boxes import Box
from .integrals import Integrals, both_sides
from .marginal import FLOAT_DIGITS, TaylorMarginal
from .precision import Context, Job, Number, context, number, numbers, positive, publish

# The adjoint pass and its sums cost about this many forward passes.
_MOMENT_PASSES = 4


def _exact(values: Array) -> list[Fraction]:
    return [Fraction(value) for value in values.tolist()]


class TaylorEngine:
    """See `Engine` for the methods."""

    def __init__(self, a: Array, b: Array, dps: int | None) -> None:
        self._parameters, self._dps, self.n = (a, b), dps, len(a)
        self._digits = max(dps or 0, FLOAT_DIGITS)
        self._marginals: dict[int, TaylorMarginal] = {}

    @cached_property
    def _whole(self) -> Integrals:
        return Integrals(*map(_exact, self._parameters))

    def _job(self, totals: float = 1, extra: Callable[[int], float] = lambda _: 0) -> Job:
        """A job that costs as much as `totals` normalizers, and `extra` terms."""
        return Job(self._digits, lambda d: totals * self._whole.total_work(d) + extra(d))

    def _output(self, values: Sequence[Number]) -> Array:
        if self._dps is None:
            kind = complex if any(hasattr(value, "_mpc_") for value in values) else float
            return np.array([kind(value) for value in values], kind)
        return np.array([publish(value) for value in values], object)

    def _settle_signed(
        self, job: Job, compute: Callable[[Context], Number], may_vanish: bool = True
    ) -> Number:
        """A log or an entropy. A float needs absolute accuracy near zero, and no more."""
        scale = None if self._dps else [1]
        return job.settle(lambda ctx: [compute(ctx)], scale, may_vanish)[0]

    def _settle(
        self, job: Job, compute: Callable[[Context], Number], log: bool, may_be_one: bool = True
    ) -> Number:
        """A positive number, or its log."""
        if log:
            return self._settle_signed(job, lambda ctx: ctx.log(compute(ctx)), may_be_one)
        return job.settle(lambda ctx: [compute(ctx)])[0]

    def _certainty(self, log: bool) -> Number:
        return context(self._digits).mpf(0 if log else 1)

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        constant = self._output([context(self._digits).mpf(value)])
        return np.full(size, constant[0], constant.dtype)

    def export(self, values: list[Any]) -> Array:
        return self._output(numbers(context(self._digits + 5), map(Fraction, values)))

    def order_probability(self, log: bool) -> Any:
        def compute(ctx: Context) -> Number:
            return self._whole.total(ctx) / self._whole.independent_total(ctx)

        if self.n == 1:
            return self._output([self._certainty(log)])[0]
        return self._output([self._settle(self._job(), compute, log, may_be_one=False)])[0]

    def incomplete_beta(self, z: Array, regularized: bool, log: bool) -> Array:
        whole, points = self._whole, _exact(z)

        def compute(point: Fraction, ctx: Context) -> Number:
            if point == 1:
                return whole.total(ctx)
            value = whole.below(ctx, *both_sides(ctx, point))[-1]
            return value / whole.total(ctx) if regularized else value

        job = self._job(
            regularized or 1 in points,
            lambda digits: sum(whole.below_work(float(x), digits) for x in points if x < 1),
        )
        return self._output(
            [
                self._certainty(log)
                if regularized and point == 1
                else self._settle(job, partial(compute, point), log, not regularized)
                for point in points
            ]
        )

    def density(self, x: Array, log: bool) -> Array:
        whole, job = self._whole, self._job(extra=lambda _: 10 * x.size)
        powers = [shape - 1 for shape in whole.a + whole.b]

        def one(row: list[Fraction]) -> Number:
            factors = list(zip(row + [1 - value for value in row], powers, strict=True))
            # The limit as all the components at an end approach it together.
            order = sum(power for base, power in factors if base == 0)
            if order:
                ctx = context(self._digits)
                return ctx.inf if order < 0 else ctx.ninf if log else ctx.zero

            def compute(ctx: Context) -> Number:
                kernel = (number(ctx, base) ** number(ctx, p) for base, p in factors if base)
                return ctx.fprod(kernel) / whole.total(ctx)

            return self._settle(job, compute, log)

        return self._output([one(_exact(row)) for row in x])

    def box(self, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        whole = self._whole
        boxes = [
            Box(whole, _exact(low), _exact(high)) if low[-1] > 0 or high[0] < 1 else None
            for low, high in zip(lower, upper, strict=True)
        ]
        job = self._job(extra=lambda digits: sum(box.work(digits) for box in boxes if box))

        def compute(box: Box, ctx: Context) -> Number:
            return box.integral(ctx) / whole.total(ctx)

        values = []
        for box, flip in zip(boxes, negative, strict=True):
            value = self._certainty(log)
            if box:
                value = self._settle(job, partial(compute, box), log, may_be_one=False)
            if flip:
                value = value.context.mpc(value, value.context.pi) if log else -value
            values.append(value)
        return self._output(values)

    def count_below(self, z: Array) -> Array:
        whole, points = self._whole, _exact(z)
        job = self._job(extra=lambda d: sum(whole.splits_work(float(x), d) for x in points))

        def compute(point: Fraction, ctx: Context) -> list[Number]:
            below, above = whole.splits(ctx, *both_sides(ctx, point))
            return [f * g / whole.total(ctx) for f, g in zip(below, above, strict=True)]

        values = [value for point in points for value in job.settle(partial(compute, point))]
        return self._output(values).reshape(-1, self.n + 1)

    @cached_property
    def _moments(self) -> list[list[Number]]:
        """For each component, the mean and the central moments of order 2 to 4."""

        def compute(ctx: Context) -> list[Number]:
            values = []
            for _, m1, m2, m3, m4 in self._whole.raw_moments(ctx, 4):
                second = positive(ctx, m2 - m1**2, m2)
                third = m3 - 3 * m1 * m2 + 2 * m1**3
                fourth = positive(ctx, m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4, m4)
                # The third may be zero, so it settles inside a sum that is positive.
                values += [m1, second, third + 2 * ctx.sqrt(second * fourth), fourth]
            return values

        flat = self._job(_MOMENT_PASSES).settle(compute)
        rows = [flat[i : i + 4] for i in range(0, len(flat), 4)]
        return [[m1, m2, m3 - 2 * m2.context.sqrt(m2 * m4), m4] for m1, m2, m3, m4 in rows]

    def mean(self) -> Array:
        return self._output([row[0] for row in self._moments])

    def spread(self, root: bool) -> Array:
        return self._output([row[1] ** 0.5 if root else row[1] for row in self._moments])

    def cov(self) -> Array:
        n, whole, job = self.n, self._whole, self._job(_MOMENT_PASSES * (self.n + 1))
        variances = [row[1] for row in self._moments]
        means: dict[Context, list[Number]] = {}

        def later_entries(i: int, ctx: Context) -> list[Number]:
            """``E[X_i X_j]`` is the mean of X_i times that of X_j after a success at i."""
            if ctx not in means:
                means[ctx] = [row[1] for row in whole.raw_moments(ctx, 1)]
            tilted = whole.tilt([Fraction(j == i) for j in range(n)], [Fraction(0)] * n)
            after, mean = tilted.raw_moments(ctx, 1), means[ctx]
            return [mean[i] * (after[j][1] - mean[j]) for j in range(i + 1, n)]

        result = self.full((n, n), 0)
        for i in range(n - 1):
            # A float needs accuracy relative to the standard deviations, and no more.
            scale = None if self._dps else [(variances[i] * v) ** 0.5 for v in variances[i + 1 :]]
            entries = self._output(job.settle(partial(later_entries, i), scale))
            result[i, i + 1 :] = result[i + 1 :, i] = entries
        result[np.diag_indices(n)] = self._output(variances)
        return result

    def entropy(self) -> Any:
        """``log Z - (log Z)'``, differentiating along the log of the density's kernel."""
        whole = self._whole

        def compute(ctx: Context) -> Number:
            # A central difference keeps two thirds of the digits. The smallest shape
            # is 1e-8, which this step stays well within.
            step = Fraction(1, 10 ** (ctx.dps // 3 + 8))
            up, down = (
                whole.tilt([t * (a - 1) for a in whole.a], [t * (b - 1) for b in whole.b])
                for t in (step, -step)
            )
            fine = context(ctx.dps + 8)
            slope = fine.log(up.total(fine) / down.total(fine)) / number(fine, 2 * step)
            return ctx.log(whole.total(ctx)) - slope

        return self._output([self._settle_signed(self._job(5), compute)])[0]

    def _settle_update(
        self,
        alpha: Array,
        beta: Array,
        log: bool,
        factor: Callable[[Context, Integrals], Number],
    ) -> Any:
        """`factor` times the ratio of normalizers, after and before adding to a and b."""
        whole, new = self._whole, self._whole.tilt(_exact(alpha), _exact(beta))

        def compute(ctx: Context) -> Number:
            return new.total(ctx) / whole.total(ctx) * factor(ctx, new)

        if not (alpha.any() or beta.any()):
            return self._output([self._certainty(log)])[0]
        return self._output([self._settle(self._job(extra=new.total_work), compute, log)])[0]

    def moment(self, alpha: Array, beta: Array) -> Any:
        return self._settle_update(alpha, beta, False, lambda ctx, _: ctx.one)

    def log_predictive(self, successes: Array, failures: Array) -> Any:
        def coefficients(ctx: Context, _: Integrals) -> Number:
            counts = zip(*(numbers(ctx, _exact(c)) for c in (successes, failures)), strict=True)
            gamma = ctx.gamma
            return ctx.fprod(gamma(s + f + 1) / gamma(s + 1) / gamma(f + 1) for s, f in counts)

        return self._settle_update(successes, failures, True, coefficients)

    def log_bayes_factor(self, successes: Array, failures: Array, common: bool) -> Any:
        def rival(ctx: Context, new: Integrals) -> Number:
            before, after = self._whole, new
            if common:
                before = Integrals(*([diagonal_shape(side)] for side in self._parameters))
                after = before.tilt([sum(_exact(successes))], [sum(_exact(failures))])  # type: ignore[list-item]
            return before.independent_total(ctx) / after.independent_total(ctx)

        if self.n == 1:
            return self._output([self._certainty(log=True)])[0]
        return self._settle_update(successes, failures, True, rival)

    def foresee(self, evaluations: int) -> None:
        self._job(evaluations)  # Near the bulk, each costs about one normalizer.

    def marginal(self, k: int) -> TaylorMarginal:
        if k not in self._marginals:
            self._marginals[k] = TaylorMarginal(self._whole, k, lambda: self._moments[k])
        return self._marginals[k]
