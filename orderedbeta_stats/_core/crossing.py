"""The x at which a curve reaches a target, and the ratio of two such thresholds."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy.optimize import brentq

from .._tools import Array, paced
from .scalar.base import ScalarDistribution

# A distribution function is held as polynomials with this many nodes, to this error. A Gauss rule
# with as many nodes then integrates the product of two exactly.
_NODES, _ERROR, _MOST_HALVINGS = 8, 1e-7, 50
_POINTS = chebyshev.chebpts2(_NODES)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_GAUSS, _WEIGHTS = legendre.leggauss(_NODES)


class Crossing(ScalarDistribution):
    """Each case has one of the `tables`, and one of the `targets` that its curve is to reach.

    A tail is NaN outside the levels, and a quantile or a draw there is infinite.
    """

    extent = (-np.inf, np.inf)

    def __init__(self, tables: Array, targets: Array) -> None:
        tables, targets = np.broadcast_arrays(tables, targets)
        self.shape, self.tables, self.targets = tables.shape, tables.ravel(), targets.ravel()

    @property
    def support(self) -> Array:
        return np.broadcast_to(np.array(self.extent)[:, None], (2, len(self.tables)))

    def end(self, cases: Array, upper: Array) -> Array:
        """Bounds may keep it within the levels, so `quantile` takes a q of 0 too."""
        return self.quantile(cases, np.zeros(len(cases)), upper)

    @abstractmethod
    def kinks(self, case: int) -> Array:
        """Rising points from the least level to the greatest, between which the tail is smooth."""

    def ratios(self, cases: Array, other: Crossing, others: Array, tail: float) -> Array:
        """Two rows: the ends of the interval for each case over an independent case of the `other`.

        A threshold below its levels may lie anywhere down to 0, and one above them anywhere up to
        infinity. Each end takes the places that push it furthest out.
        """
        bases = {case: _Tabulated(other, case) for case in set(others.tolist())}
        result = np.empty((2, len(cases)))
        for i in paced(range(len(cases)), "each ratio of thresholds is an integral"):
            top, base = _Tabulated(self, cases[i]), bases[others[i]]
            result[:, i] = _quantile(top, base, tail, False), _quantile(top, base, 1 - tail, True)
        return result


class _Tabulated:
    """The distribution of one case: its masses beyond the levels, and polynomials between them."""

    def __init__(self, crossing: Crossing, case: int) -> None:
        kinks = crossing.kinks(case)
        at = crossing.cdf(np.full(len(kinks), case), kinks)
        self.below, self.above, self.least, self.most = at[0], 1 - at[-1], kinks[0], kinks[-1]
        ends, values = np.array([kinks[:-1], kinks[1:]]), np.array([at[:-1], at[1:]])
        lefts, series = [kinks[-1:]], [np.eye(_NODES, 1) * at[-1]]
        for halvings in range(_MOST_HALVINGS + 1):
            # A piece with next to no mass is a straight line.
            share = (_POINTS[:, None] + 1) / 2
            x, nodal = (low + share * (high - low) for low, high in (ends, values))
            has_mass = values[1] - values[0] > _ERROR
            inner = x[1:-1, has_mass]
            found = crossing.cdf(np.full(inner.size, case), inner.ravel())
            nodal[1:-1, has_mass] = found.reshape(inner.shape)
            own = _TO_SERIES @ nodal
            is_rough = (np.abs(own[-2:]).sum(axis=0) > _ERROR) & (halvings < _MOST_HALVINGS)
            lefts.append(ends[0, ~is_rough])
            series.append(own[:, ~is_rough])
            if not is_rough.any():
                break
            # Each is cut at a node near its middle, where the value is known.
            halves = [0, _NODES // 2], [_NODES // 2, -1]
            ends = np.hstack([x[half][:, is_rough] for half in halves])
            values = np.hstack([nodal[half][:, is_rough] for half in halves])
        order = np.concatenate(lefts).argsort()
        self.edges, self._series = np.concatenate(lefts)[order], np.hstack(series)[:, order]
        self._widths = np.append(np.diff(self.edges), 1)
        self._slopes = chebyshev.chebder(self._series) * 2 / self._widths
        self.median = np.interp((self.below + 1 - self.above) / 2, at, kinks)

    def _at(self, series: Array, x: Array) -> Array:
        x = np.clip(x, self.least, self.most)
        piece = self.edges.searchsorted(x, "right") - 1
        t = 2 * (x - self.edges[piece]) / self._widths[piece] - 1
        return chebyshev.chebval(t, series[:, piece], tensor=False)

    def density(self, x: Array) -> Array:
        return self._at(self._slopes, x)

    def cdf(self, x: Array, is_high: bool) -> Array:
        """With the masses beyond the levels as high as they may lie, or as low."""
        if is_high:
            return np.where(x < self.least, 0, self._at(self._series, x))
        return np.where(x < self.most, self._at(self._series, x), 1)


def _quantile(top: _Tabulated, base: _Tabulated, q: float, is_high: bool) -> float:
    """A quantile of the greatest ratio that is possible, or of the least."""

    def excess(log_ratio: float) -> Any:
        ratio = np.exp(log_ratio)
        edges = np.union1d(base.edges, np.clip(top.edges / ratio, base.least, base.most))
        half = np.diff(edges) / 2
        x = edges[:-1] + half * (_GAUSS[:, None] + 1)
        within = _WEIGHTS @ (top.cdf(ratio * x, is_high) * base.density(x)) @ half
        if is_high:  # A base below its levels may be 0, which leaves no bound on the ratio.
            return within + base.above * top.cdf(ratio * base.most, True) - q
        return within + base.below * top.cdf(ratio * base.least, False) + base.above - q

    # Widen a bracket about a guess, until it holds the quantile or has passed every float.
    guess = np.clip(np.nan_to_num(np.log(top.median / base.median)), -100, 100)
    side, reach, last = 1 if excess(guess) < 0 else -1, 0.5, guess
    while side * excess(end := guess + side * reach) < 0:
        if reach > 200:
            return np.inf if side > 0 else 0.0
        last, reach = end, 4 * reach
    return float(np.exp(brentq(excess, last, end, xtol=1e-12)))
