"""One component's distribution from Theorem 1(iii) and (iv), in floats."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import accumulate

import numpy as np

from ..._common import EVALUATIONS_PER_ENTROPY, EVALUATIONS_PER_QUANTILE
from ..._typing import Array
from .integrals import Integrals, both_sides
from .precision import Context, Job, Number, number, numbers, positive

#: Enough digits to fix a float.
FLOAT_DIGITS = 17

# Beyond these logits, x rounds to 0 or to 1.
_LOGITS = -750, 40

_NEWTON_STEPS = 200
_QUADRATURE_HALVINGS = 12


class TaylorMarginal:
    """See `Marginal` for the methods."""

    def __init__(
        self, whole: Integrals, k: int, central_moments: Callable[[], list[Number]]
    ) -> None:
        self._whole, self._k, self._central_moments = whole, k, central_moments
        self._before, self._after = whole.head(k), whole.mirror.head(whole.n - 1 - k)

    def _job(self, points: Array, repeats: int = 1) -> Job:
        def work(digits: int) -> float:
            sample = points[:: len(points) // 16 + 1]
            each = sum(self._whole.splits_work(x, digits) for x in sample) / max(len(sample), 1)
            return self._whole.total_work(digits) + each * len(points) * repeats

        return Job(FLOAT_DIGITS, work)

    def _weight(self, ctx: Context, x: Number, y: Number) -> Number:
        a, b = numbers(ctx, (self._whole.a[self._k], self._whole.b[self._k]))
        return x**a * y**b / self._whole.total(ctx)

    def _logit_density(self, ctx: Context, x: Number, y: Number) -> Number:
        others = self._before.below(ctx, x, y)[-1] * self._after.below(ctx, y, x)[-1]
        return self._weight(ctx, x, y) * others

    def _tails(self, ctx: Context, x: Number, y: Number) -> list[Number]:
        """The probabilities below and above x, and the density of the logit there."""
        below, above = self._whole.splits(ctx, x, y)
        k, total = self._k + 1, self._whole.total(ctx)
        lower, upper = ctx.fdot(below[k:], above[k:]), ctx.fdot(below[:k], above[:k])
        return [lower / total, upper / total, self._weight(ctx, x, y) * below[k - 1] * above[k]]

    def _end_density(self, job: Job, end: int) -> Number:
        """The limit at 0 or 1, near which the density goes like a power."""
        whole = self._whole.mirror if end else self._whole
        k = whole.n - 1 - self._k if end else self._k
        power = float(sum(whole.a[: k + 1]))
        if power != 1:
            return math.inf if power < 1 else 0.0

        def compute(ctx: Context) -> list[Number]:
            rest = whole.mirror.head(whole.n - 1 - k)
            sums = math.prod(accumulate(whole.a[:k]), start=Fraction(1))
            return [(rest.total(ctx) if rest.n else 1) / number(ctx, sums) / whole.total(ctx)]

        return job.settle(compute)[0]

    def density(self, x: Array, log: bool) -> Array:
        job = self._job(x[(x > 0) & (x < 1)])

        def one(point: float) -> float:
            def compute(ctx: Context) -> list[Number]:
                x, y = both_sides(ctx, Fraction(point))
                return [self._tails(ctx, x, y)[2] / (x * y)]

            inside = 0 < point < 1
            value = job.settle(compute)[0] if inside else self._end_density(job, int(point))
            return _log(value) if log else float(value)

        return np.array([one(point) for point in x.tolist()], float)

    def tail(self, x: Array, upper: bool, log: bool) -> Array:
        job = self._job(x)

        def one(point: float) -> float:
            if point in (0, 1):
                value = float(point != upper)
                return _log(value) if log else value
            tails = job.settle(lambda ctx: self._tails(ctx, *both_sides(ctx, Fraction(point))))
            if not log:
                return float(tails[upper])
            return _log(tails[upper]) if tails[upper] < 0.5 else math.log1p(-tails[not upper])

        return np.array([one(point) for point in x.tolist()], float)

    def _centre(self) -> tuple[float, float]:
        """A logit in the bulk, and a width that does not exceed the bulk's by much."""
        mean, variance = self._central_moments()[:2]
        width = float(variance**0.5 / (mean * (1 - mean))) if mean < 1 else 1
        return (_log(mean / (1 - mean)) if mean < 1 else _LOGITS[1]), min(width, 1)

    def quantile(self, q: Array, upper: bool) -> Array:
        job = self._job(np.full(len(q), self.stats()[0]), repeats=EVALUATIONS_PER_QUANTILE)
        return np.array([self._quantile(job, p, upper) for p in q.tolist()], float)

    def _quantile(self, job: Job, q: float, upper: bool) -> float:
        """Newton's method on the log of the smaller tail, which is concave in the logit."""
        if q > 0.5:
            q, upper = 1 - q, not upper
        if q == 0:
            return float(upper)
        u: Number = min(max(self._centre()[0], _LOGITS[0]), _LOGITS[1])
        for _ in range(_NEWTON_STEPS):
            tails = job.settle(lambda ctx, u=u: self._tails(ctx, *_expits(ctx, u)))  # type: ignore[misc]
            ctx = tails[0].context
            residual = ctx.log(tails[upper] / q)
            step = residual * tails[upper] / tails[2] * (1 if upper else -1)
            u, before = ctx.mpf(min(max(u + step, _LOGITS[0]), _LOGITS[1])), u
            if u == before or max(abs(residual), abs(step)) < 1e-10:
                return float(_expits(ctx, u)[0])
        raise ArithmeticError("a quantile did not converge")

    def stats(self) -> tuple[float, float, float, float]:
        mean, second, third, fourth = self._central_moments()
        return float(mean), float(second), float(third / second**1.5), float(fourth / second**2 - 3)

    def moment(self, order: int) -> float:
        zero = [Fraction(0)] * self._whole.n
        tilted = self._whole.tilt([*zero[: self._k], Fraction(order), *zero[self._k + 1 :]], zero)
        job = Job(FLOAT_DIGITS, lambda digits: 2 * tilted.total_work(digits))
        return float(job.settle(lambda ctx: [tilted.total(ctx) / self._whole.total(ctx)])[0])

    def entropy(self) -> float:
        """The trapezoidal rule in t, where the logit is ``centre + width * sinh(t)``."""
        job = self._job(np.array([self.stats()[0]]), repeats=EVALUATIONS_PER_ENTROPY)
        centre, width = self._centre()

        def sample(t: float) -> Array:
            def compute(ctx: Context) -> list[Number]:
                x, y = _expits(ctx, centre + width * (ctx.exp(t) - ctx.exp(-t)) / 2)
                density = positive(ctx, self._logit_density(ctx, x, y))
                return [density, density / (x * y)]

            of_logit, of_x = job.settle(compute)
            return float(of_logit) * width * math.cosh(t) * np.array([1, -_log(of_x)])

        # Walk out until the tails, which only fall from there on, are negligible.
        step, sums, ends = 0.5, sample(0), []
        for sign in -1, 1:
            t, last, size = 0.0, 0.0, np.inf
            while size > 1e-18 or size > last:
                t += sign * step
                value = sample(t)
                sums, last, size = sums + value, size, value[0]
            ends.append(t)

        estimate = sums[1] * step
        for _ in range(_QUADRATURE_HALVINGS):
            sums = sums + sum(sample(t) for t in np.arange(ends[0] + step / 2, ends[1], step))
            step, before = step / 2, estimate
            mass, estimate = sums * step
            # Each halving about squares the error, and the mass shows that it did.
            if abs(mass - 1) < 1e-13 and abs(estimate - before) < 1e-7 * max(1, abs(estimate)):
                return float(estimate)
        raise ArithmeticError("the quadrature for an entropy did not converge")


def _expits(ctx: Context, u: Number) -> tuple[Number, Number]:
    odds = ctx.exp(u)
    return odds / (1 + odds), 1 / (1 + odds)


def _log(value: Number) -> float:
    """The log of a number that may lie beyond the range of floats."""
    if isinstance(value, float):
        return math.log(value) if value else -math.inf
    return float(value.context.log(value))
