"""Variables that are linked to nothing, which are plain betas."""

from functools import cache

import numpy as np
from scipy import special

from ...._numerics.panels.densities import ProductDensity
from ...._orders import Graph, parts
from ...._tools import Array, blocks, cached_property, mapped, paced
from .direct import independent_argmax
from .part import Part
from .recursion import Sizes
from .results import Tables, allowance

# SciPy's incomplete beta function meets the contract from this shape on, down to this tail, and up
# to this sum of shapes. Beyond that, it depends on the version and the platform.
_LEAST_SHAPE, _LEAST_TAIL, _SAFE_SIZE = 0.05, 1e-30, 300

# From this many points a table on, the shortcuts of the adaptive route are quicker than SciPy.
_MANY_POINTS = 2000

# Tables times variables in one block of `independent_winners`.
_BLOCK = 2**10


@cache
def _scipy_holds_at_any_size() -> bool:
    """Try it against the engine. Where it fails, it does so by tens of times the contract."""
    a, b = np.array([[9.3e9, 4.1e9, 7.7e8, 2.9e9], [8.9e9, 9.7e9, 3.3e9, 6.1e8]])
    ((_, graph, plan),), each = parts(Graph(1, ())), np.arange(4)
    engine = Part(Tables(a[:, None], b[:, None]), graph, plan)
    x = engine.quantile(each, 0 * each, np.array([0.01, 0.2, 0.7, 0.9]), upper=False)
    tails = [engine.tail(each, 0 * each, x, upper, log=False) for upper in (False, True)]
    error = np.log([special.betainc(a, b, x), special.betaincc(a, b, x)]) - np.log(tails)
    return bool((np.abs(error) < allowance(np.sqrt(a + b))).all())


def _scipy_holds(a: Array, b: Array) -> Array:
    small = a + b <= _SAFE_SIZE
    any_size = small.all() or _scipy_holds_at_any_size()
    return (np.minimum(a, b) >= _LEAST_SHAPE) & (small | any_size)


class Unlinked(Part):
    """One variable with no limits. What has no closed form that is accurate is left to `Part`."""

    @cached_property
    def log_order(self) -> Array:
        return np.zeros(len(self.tables.a))

    def _shapes(self, tables: Array) -> tuple[Array, Array]:
        return self.tables.a[tables, 0], self.tables.b[tables, 0]

    def statistics(self, name: str) -> Array:
        if name not in ("mean", "var"):
            return super().statistics(name)
        each = np.arange(self._count)
        return self.statistic(each, 0 * each, name)[:, None]

    def statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        a, b = self._shapes(tables)
        size = a + b
        if name == "mean":
            return a / size
        if name == "var":
            return a * b / (size * size * (size + 1))
        if name == "skew":
            return 2 * (b - a) * np.sqrt((size + 1) / (a * b)) / (size + 2)
        if name == "kurtosis":
            return 6 * ((a - b) ** 2 * (size + 1) / (a * b * (size + 2)) - 1) / (size + 3)
        return super().statistic(tables, k, name)

    def gradient(self) -> Array:
        a, b = self.tables[:2]
        result = np.hstack((0 * a, special.digamma(a), special.digamma(b)))
        whole = special.digamma(a + b)
        result[:, 1:] -= whole
        # Where one shape is far below the other, the difference has lost too many digits.
        (rows,) = np.nonzero(-result[:, 1:].max(axis=1) < 1e-5 * (1 + np.abs(whole[:, 0])))
        result[rows] = Part(self.tables.take(rows), self.graph, self.plan).gradient()
        return result

    def density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        if len(self.tables.a) == 1:
            tables = tables[:1]
        logs = ProductDensity(self.tables.a[tables], self.tables.b[tables])(x[:, None])
        return logs if log else np.exp(logs)

    def _suits_scipy(self, tables: Array) -> bool:
        return len(tables) < _MANY_POINTS or len(tables) < _MANY_POINTS * (1 + np.ptp(tables))

    def tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        if not self._suits_scipy(tables):
            return super().tail(tables, k, x, upper, log)
        a, b = self._shapes(tables)
        above, small = x > a / (a + b), np.empty(len(x))
        for side, function in (~above, special.betainc), (above, special.betaincc):
            small[side] = function(a[side], b[side], x[side])
        result = np.where(above == upper, small, 1 - small)
        if log:  # A log near 0 keeps its relative accuracy too.
            result = np.where(above == upper, np.log(small), np.log1p(-small))
        (left,) = (~((small > _LEAST_TAIL) & _scipy_holds(a, b))).nonzero()
        result[left] = super().tail(tables[left], k[left], x[left], upper, log)
        return result

    def quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        if not self._suits_scipy(tables):
            return super().quantile(tables, k, q, upper)
        (a, b), small, above = self._shapes(tables), np.minimum(q, 1 - q), (q > 0.5) != upper
        x, tail = np.empty((2, len(q)))
        for side, inverse, function in (
            (~above, special.betaincinv, special.betainc),
            (above, special.betainccinv, special.betaincc),
        ):
            x[side] = inverse(a[side], b[side], small[side])
            tail[side] = function(a[side], b[side], x[side])
        # SciPy's inverse can be well off, so it only starts a step of Newton's method.
        step = np.where(above, -1, 1) * (tail - small) / self.density(tables, k, x, log=False)
        good = (np.abs(tail / small - 1) < 1e-8) & (small > _LEAST_TAIL) & (x > 1e-300) & (x < 1)
        (left,) = (~(good & _scipy_holds(a, b))).nonzero()
        x -= step
        x[left] = super().quantile(tables[left], k[left], q[left], upper)
        return x

    def rough_logit(self, tables: Array, k: Array, q: Array) -> Array:
        a, b = self._shapes(tables)
        turned = a > b  # The smaller of x and 1 - x has the more digits.
        a, b, level = np.minimum(a, b), np.maximum(a, b), np.where(turned, 1 - q, q)
        x = special.betaincinv(a, b, level)
        good = np.abs(special.betainc(a, b, x) - level) < 1e-3 * np.minimum(q, 1 - q)
        result = np.where(turned, -1, 1) * special.logit(x)
        if len(left := np.flatnonzero(~(good & (x > 1e-300) & (x < 1)))):
            result[left] = super().rough_logit(tables[left], k[left], q[left])
        return result

    def logit_tail(
        self, tables: Array, k: Array, u: Array, floor: Array, upper: bool, rate: Array | None
    ) -> Array:
        if rate is not None:
            return super().logit_tail(tables, k, u, floor, upper, rate)
        (a, b), turned, x = self._shapes(tables), u > 0, special.expit(-np.abs(u))
        a, b = np.where(turned, b, a), np.where(turned, a, b)
        tails, other = special.betainc(a, b, x), turned != upper
        tails = np.where(other, 1 - tails, tails)
        if len(small := np.flatnonzero(other & (tails < 0.1) & (floor < -2))):
            tails[small] = special.betaincc(a[small], b[small], x[small])
        result = np.log(tails)
        good = (np.maximum(result, floor) > np.log(_LEAST_TAIL)) & (x > 1e-300) & _scipy_holds(a, b)
        if len(bad := np.flatnonzero(~good)):
            result[bad] = super().logit_tail(tables[bad], k[bad], u[bad], floor[bad], upper, None)
        return result

    def count_below(self, tables: Array, z: Array, sizes: Sizes) -> Array:
        result = np.zeros((len(z), sizes[0] + 1))
        for count, upper in (0, True), (-1, False):
            result[:, count] = self.tail(tables, 0 * tables, z, upper, log=False)
        return result


def independent_winners(tables: Tables, lowest: bool) -> Array:
    """The results of `direct.independent_argmax`, with NaN where they are in doubt."""

    def solve(block: slice) -> Array:
        result = np.full((block.stop - block.start, tables.a.shape[1] + 1), np.nan)
        for fineness in 1, 2, 4:
            if len(left := np.flatnonzero(np.isnan(result).any(axis=1))):
                some = tables.take(block.start + left)
                values, excess = independent_argmax.solve(some, lowest, fineness)
                result[left] = np.where(excess <= 1, np.clip(values, 0, 1), result[left])
        return result

    spans = list(blocks(len(tables.a), _BLOCK // tables.a.shape[1]))
    found = paced(mapped(solve, spans), "the batch is large", len(spans))
    return np.concatenate([np.empty((0, tables.a.shape[1] + 1)), *found])
