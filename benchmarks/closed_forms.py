"""Ordered beta distributions whose results have closed forms, evaluated in mpmath.

Each class has the methods of `comparisons.TaylorReference` for which it knows a formula.
"""

from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from functools import cache
from itertools import accumulate, groupby
from typing import Any

import mpmath
import numpy as np

from workloads import Array

mp = mpmath.mp.clone()
mp.dps = 60
Number = Any


def log_beta(a: Number, b: Number) -> Number:
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def beta_density(a: Number, b: Number, x: Number) -> Number:
    return x ** (a - 1) * (1 - x) ** (b - 1) / mp.exp(log_beta(a, b))


@cache
def beta_tails(a: Number, b: Number, x: Number) -> tuple[Number, Number]:
    """Both tails of a beta distribution, by the incomplete beta's continued fraction."""
    y, mirrored = 1 - x, x > (a + 1) / (a + b + 2)
    if mirrored:
        a, b, x, y = b, a, y, x

    # The decimal module is far quicker than mpmath at the many terms of large shapes.
    with localcontext(Context(prec=50)):
        p, q, z = (Decimal(str(value)) for value in (a, b, x))

        def fraction(depth: int) -> Decimal:
            value = Decimal(1)
            for m in range(depth, 0, -1):
                r = p + 2 * m - 1
                value = 1 + m * (q - m) * z / (r * (r + 1)) / value
                value = 1 - (r - m) * (r - m + q) * z / ((r - 1) * r) / value
            return value

        depth, before, value = 32, fraction(16), fraction(32)
        while abs(value / before - 1) > 1e-32:
            depth *= 2
            before, value = value, fraction(depth)
    small = x**a * y**b / mp.exp(log_beta(a, b)) / a / mp.mpf(str(value))
    return (1 - small, small) if mirrored else (small, 1 - small)


class ClosedForm:
    def __init__(self, a: Array, b: Array) -> None:
        self.a, self.b, self.n = [mp.mpf(v) for v in a], [mp.mpf(v) for v in b], len(a)

    def _log_total(self) -> Number:
        raise NotImplementedError

    def log_normalizer(self) -> float:
        return float(self._log_total())

    def log_order_probability(self) -> float:
        return float(self._log_total() - mp.fsum(map(log_beta, self.a, self.b)))

    def logpdf(self, x: Array) -> float:
        terms = zip(self.a, self.b, map(mp.mpf, x), strict=True)
        kernel = mp.fsum((a - 1) * mp.log(v) + (b - 1) * mp.log1p(-v) for a, b, v in terms)
        return float(kernel - self._log_total())


class Equal(ClosedForm):
    """Equal components are the order statistics of a sample."""

    def _log_total(self) -> Number:
        return self.n * log_beta(self.a[0], self.b[0]) - mp.loggamma(self.n + 1)

    def _tails(self, x: float) -> tuple[Number, Number]:
        if x in (0, 1):
            return mp.mpf(x), mp.mpf(1 - x)
        return beta_tails(self.a[0], self.b[0], mp.mpf(x))

    def _counts(self, z: float) -> list[Number]:
        p, q = self._tails(z)
        return [mp.binomial(self.n, j) * p**j * q ** (self.n - j) for j in range(self.n + 1)]

    def count_below_pmf(self, z: float) -> Array:
        return np.array(self._counts(z), float)

    def marginal(self, k: int, z: float) -> list[float]:
        counts, (_, q) = self._counts(z), self._tails(z)
        density = counts[k] * (self.n - k) / q * beta_density(self.a[0], self.b[0], mp.mpf(z))
        return [
            float(mp.log(v)) for v in (density, mp.fsum(counts[k + 1 :]), mp.fsum(counts[: k + 1]))
        ]

    def log_disjoint_box(self, lower: Array, upper: Array) -> float:
        """A box whose sides are either the same interval or apart."""
        total = mp.loggamma(self.n + 1)
        for (low, high), run in groupby(zip(lower, upper, strict=True)):
            (p, q), (r, s), size = self._tails(low), self._tails(high), len(list(run))
            total += size * mp.log(r - p if p < 0.5 else q - s) - mp.loggamma(size + 1)
        return float(total)


class Powers(ClosedForm):
    """With b = 1, the ratios of neighbours are independent Beta(a_1 + ... + a_k, 1)."""

    def _log_total(self) -> Number:
        return -mp.fsum(map(mp.log, accumulate(self.a)))

    def _from_top(self, factor: Callable[[Number], Number]) -> list[Number]:
        factors = [factor(total) for total in accumulate(self.a)]
        return list(accumulate(factors[::-1], lambda p, q: p * q))[::-1]

    def moments(self) -> tuple[Array, Array, float]:
        first, second = (self._from_top(lambda s, p=p: s / (s + p)) for p in (1, 2))
        # For i <= j, X_i is X_j times an independent factor.
        ratios = [(s - m * m) / m for m, s in zip(first, second, strict=True)]
        mean = np.array(first, float)
        cov = np.triu(np.outer(mean, np.array(ratios, float)))
        logs = list(accumulate(-1 / total for total in list(accumulate(self.a))[::-1]))[::-1]
        entropy = self._log_total() - mp.fdot([a - 1 for a in self.a], logs)
        return mean, cov + np.triu(cov, 1).T, float(entropy)

    def marginal(self, k: int, z: float) -> list[float] | None:
        if k < self.n - 1:
            return None
        total, log_z = mp.fsum(self.a), mp.log(z)
        density = mp.log(total) + (total - 1) * log_z
        return [float(v) for v in (density, total * log_z, mp.log(-mp.expm1(total * log_z)))]


class Clusters(ClosedForm):
    """Runs of equal components, dozens of standard deviations apart, are independent."""

    def __init__(self, a: Array, b: Array) -> None:
        super().__init__(a, b)
        self._starts = np.flatnonzero(np.diff(a, prepend=0))
        sides = (np.split(side, self._starts[1:]) for side in (a, b))
        self._runs = [Equal(*run) for run in zip(*sides, strict=True)]

    def _log_total(self) -> Number:
        return mp.fsum(run._log_total() for run in self._runs)

    def marginal(self, k: int, z: float) -> list[float] | None:
        which = self._starts.searchsorted(k, side="right") - 1
        run = self._runs[which]
        # Farther out, the component would drag its neighbours along.
        if abs(z - run.a[0] / (run.a[0] + run.b[0])) > 0.2 / len(self._runs):
            return None
        return run.marginal(k - self._starts[which], z)

    def log_disjoint_box(self, lower: Array, upper: Array) -> float:
        sides = (np.split(side, self._starts[1:]) for side in (lower, upper))
        return sum(run.log_disjoint_box(*box) for run, *box in zip(self._runs, *sides, strict=True))
