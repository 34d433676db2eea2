"""The one interface for the distribution of a number."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from ..._numerics import Statistic, beyond_bounds, uniform
from ..._tools import Array, RandomState


class ScalarDistribution(ABC):
    """The distributions of a number in many *cases*, such as each level of each table.

    All arrays are flat, and `cases` has an index for each request. A subclass supplies `support`,
    `tail` and `quantile`, and if it has them `density` and `statistic`. It is asked only about
    cases that exist, and about points within their support.
    """

    #: The range of this kind of number.
    extent = (0.0, 1.0)

    @property
    @abstractmethod
    def support(self) -> Array:
        """The two ends of each case, as ``(2, cases)``. They are NaN if a case does not exist."""

    @abstractmethod
    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        """The probability below each x, or above it. No x is at an end."""

    @abstractmethod
    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        """The number with each probability ``0 < q < 1`` below it, or above it."""

    def density(self, cases: Array, x: Array, log: bool) -> Array:
        """The density at each x, which may be at an end."""
        raise NotImplementedError

    def statistic(self, cases: Array, name: Statistic) -> Array:
        """One statistic of each case."""
        raise NotImplementedError

    def draw(self, cases: Array, rng: RandomState) -> Array:
        """An exact, independent draw for each request."""
        return self.quantile(cases, uniform(rng, len(cases)), np.zeros(len(cases), bool))

    def joint_draws(self, cases: Array, size: int, rng: RandomState) -> Array:
        """Rows of draws of all the `cases` together."""
        raise NotImplementedError("for joint draws of the rates, use the distribution's `sample`")

    def end(self, cases: Array, upper: Array) -> Array:
        """The quantile with nothing below it, or nothing above it."""
        return self.support[upper.astype(np.intp), cases]

    def components(self, case: int) -> list[tuple[float, ScalarDistribution, int]]:
        """A case as a mixture: the log weight, the distribution and the case of each component."""
        return [(0.0, self, case)]

    def _ends_of(self, cases: Array) -> Array:
        return self.support[:, cases if cases.strides[0] else cases[:1]]

    def cdf(self, cases: Array, x: Array, upper: bool = False, log: bool = False) -> Array:
        """`tail` at any points."""
        low, high = self._ends_of(cases)
        result, inside = beyond_bounds(x, low, high, upper, log)
        if len(points := x[inside]):
            result[inside] = self.tail(cases[inside], points, upper, log)
        return result

    def pdf(self, cases: Array, x: Array, log: bool = False) -> Array:
        """`density` at any points."""
        low, high = self._ends_of(cases)
        inside = (x >= low) & (x <= high)
        if len(x) and inside.all():
            return self.density(cases, x, log)
        result = np.where(np.isnan(x), np.nan, -np.inf if log else 0.0)
        if inside.any():
            result[inside] = self.density(cases[inside], x[inside], log)
        return result

    def ppf(self, cases: Array, q: Array, upper: Array | bool = False) -> Array:
        """`quantile` at any q. It is NaN outside [0, 1]."""
        inside, upper = (q > 0) & (q < 1), np.broadcast_to(upper, len(q))
        if len(q) and inside.all():
            return self.quantile(cases, q, upper)
        result = np.full(len(q), np.nan)
        if inside.any():
            result[inside] = self.quantile(cases[inside], q[inside], upper[inside])
        if (at_end := (q == 0) | (q == 1)).any():
            result[at_end] = self.end(cases[at_end], (upper != (q == 1))[at_end])
        return result

    def interval(self, cases: Array, mass: Array) -> Array:
        """Two rows: the ends of the intervals that leave out as much below as above."""
        upper = np.arange(2 * len(cases)) >= len(cases)
        return self.ppf(np.tile(cases, 2), np.tile((1 - mass) / 2, 2), upper).reshape(2, -1)


def support_of_rates(ends: Array, count: int, absent: Array | None) -> Array:
    """The `support` of `count` rates. Their `ends`, and which are `absent`, repeat as needed."""
    if np.ptp(ends, axis=1).any():
        result = np.tile(ends, count // ends.shape[1])
    else:
        result = np.broadcast_to(ends[:, :1], (2, count))
    return result if absent is None else np.where(np.resize(absent, count), np.nan, result)
