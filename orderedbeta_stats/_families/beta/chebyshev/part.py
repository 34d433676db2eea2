"""The results for tables that share one connected order, whose variables are numbered upward."""

import contextlib

import numpy as np

from ...._numerics import beyond_bounds
from ...._numerics.panels.logits import expit
from ...._orders import Lattice, lattice
from ...._tools import LARGE, Array, blamed, blocks, cached_property, pick, remembered
from .confining import Confining
from .recursion import Sizes
from .results import Request, of_density, of_order
from .router import Router

# Up to this many down-sets, they count the variables below a point faster than a tree does.
_FEW_DOWN_SETS = 500

# The time to see whether a box underflows, over that to solve it.
_COST_OF_A_TEST = 0.02

_FAR = (
    "some probabilities are so small, or their tables so hard, that their digits need a slower "
    "method, for each table and each component of a mixture"
)


class Part(Confining):
    """A request names its table by an index. See `Results` for the methods that it shares."""

    @remembered
    def statistics(self, name: str) -> Array:
        """A `statistic` for every variable, as ``(tables, n)``."""
        k = np.broadcast_to(np.arange(self.n), self.tables.a.shape)
        return self._statistic(np.arange(self._count), k, name)

    def statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        if name in ("mean", "var") and self._count > 1 and self._count * self.n <= len(tables):
            return self.statistics(str(name))[tables, k]
        return self._statistic(tables, k, name)

    def _statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        request = Request(lambda route, t, own: route.statistic(t, *own, name=name), tables, (k,))
        return self.router.answer(request, *k.shape[1:])

    def entropy(self) -> Array:
        """Each table's joint entropy."""
        return self.log_order - self.statistics("log_weight").sum(axis=1)

    def gradient(self) -> Array:
        request = Request(lambda route, t, _: route.gradient(t), np.arange(self._count))
        return self.router.answer(request, 1 + 2 * self.n)

    def covariance(self, tables: Array, of_logs: bool) -> Array:
        size = self.n * (2 if of_logs else 1)
        result = np.empty((len(tables), size, size))
        if size > 1:
            request = Request(lambda route, t, _: route.covariance(t, of_logs=of_logs), tables)
            self.router.answer(request._replace(kind="covariance"), out=result)
        if not of_logs:
            result[:, np.arange(size), np.arange(size)] = self.statistics("var")[tables]
        return result

    def log_moment_of_odds(self, powers: Array) -> Array:
        """For a row of `powers` of the odds for each table; NaN if the direct route is in doubt."""
        result, (some,) = np.zeros(self._count), np.nonzero(powers.any(axis=1))
        pulled = Router(self.tables.take(some)._replace(outer=powers[some]), self.graph, self.plan)
        logs = np.full(len(some), np.nan)
        pulled.attempt(of_order(len(some)), logs)
        result[some] = logs - self.log_order[some]
        return result

    def log_all_below(self, tables: Array, z: Array) -> Array:
        """The log probability that every variable is below z in (0, 1)."""
        if len(self.graph.extremes()) == 1:
            return self.tail(tables, np.full(len(z), self.n - 1), z, upper=False, log=True)
        return self.log_box(tables, self._split(tables, z, np.ones(self.n, bool)))

    def _far_points(self, request: Request, out: Array, log: bool) -> Array:
        """Answer on one of the routes, and return the points that are better off confined."""
        left = self.router.attempt(request, out, patient=False)
        if left is not None and len(left) and self._confines(request.take(left), log):
            return left
        with contextlib.nullcontext() if left is None else blamed(_FAR):
            self.router.finish(request, left, out)
        return request.tables[:0]

    def _confines(self, request: Request, log: bool) -> bool:
        """Unless logs are wanted, a box that underflows costs only the test for that."""
        _, tables, (k, x, *_), _ = request
        prefers = self.router.prefers_confining
        if prefers(tables, 1, k):
            return True
        if log or not prefers(tables, _COST_OF_A_TEST, k):
            return False
        shows = self._shows(tables, k, x)
        return prefers(tables[shows], 1, k[shows])

    def density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        if self.tables.limits is None:
            return self._density(tables, k, x, log)
        low, high = self.tables.limits[:, tables, k]
        result = np.full(len(x), -np.inf if log else 0.0)
        inside = (x >= low) & (x <= high)
        # At a limit that a neighbour shares, that one has no room.
        for i, j in self.graph.pairs if ((x == low) | (x == high)).any() else ():
            inside &= (k != j) | (x > self.tables.limits[0, tables, i])
            inside &= (k != i) | (x < self.tables.limits[1, tables, j])
        result[inside] = self._density(tables[inside], k[inside], x[inside], log)
        return result

    def _density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        result = np.empty(len(x))
        if len(far := self._far_points(of_density(tables, k, x, log), result, log)):
            logs = self._log_density_in_box(tables[far], k[far], x[far], exact=log)
            result[far] = logs if log else np.exp(logs)
        return result

    def tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        if self.tables.limits is None:
            return self._tail(tables, k, x, upper, log, floor)
        low, high = self.tables.limits[:, tables, k]
        result, on = beyond_bounds(x, low, high, upper, log)
        result[on] = self._tail(tables[on], k[on], x[on], upper, log, pick(floor, on))
        return result

    def _tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None
    ) -> Array:
        result, arrays = np.empty(len(x)), (k, x, floor)
        request = Request(lambda route, t, own: route.tail(t, *own, upper=upper, log=log), tables)
        if len(far := self._far_points(request._replace(arrays=arrays, kind="tail"), result, log)):
            logs = self._log_tail_in_box(tables[far], k[far], x[far], upper, exact=log)
            result[far] = logs if log else np.exp(logs)
        return result

    def quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        x = expit(self.logit(tables, k, q, upper=upper, rough=False))
        return x if self.tables.limits is None else np.clip(x, *self.tables.limits[:, tables, k])

    def logit_tail(
        self, tables: Array, k: Array, u: Array, floor: Array, upper: bool, rate: Array | None
    ) -> Array:
        request = Request(lambda route, t, own: route.logit_tail(t, *own, upper=upper), tables)
        return self.router.answer(request._replace(arrays=(k, u, floor, rate)))

    @cached_property
    def _down_sets(self) -> Lattice | None:
        if isinstance(self.plan, Lattice):
            return self.plan
        with contextlib.suppress(ValueError):
            return lattice(self.graph, max(_FEW_DOWN_SETS, self.n + 1))
        return None

    def count_below(self, tables: Array, z: Array, sizes: Sizes) -> Array:
        """Rows of the chances that 0, 1, ... levels lie below each z in (0, 1)."""
        result, sets = np.empty((len(z), sum(sizes) + 1)), self._down_sets
        request = Request(lambda on, t, own: on.counts(t, *own, sizes=sizes, sets=sets), tables)
        request = request._replace(arrays=(z,), kind="counts")
        on = np.zeros(len(z), bool)
        if self.tables.limits is not None:
            on = (self.tables.limits[:, tables] == z[:, None]).any(axis=(0, 2))
        if sets and on.any():
            # At a limit, some splits have no room, and only boxes give them exactly nothing.
            result[on], result[~on] = np.nan, self.count_below(tables[~on], z[~on], sizes)
            for row in on.nonzero()[0][:, None]:
                self._count_in_boxes(tables, z, sizes, sets, row, result, always=True)
            return result
        left = self.router.attempt(request, result, patient=False)
        if left is None:
            return self.router.finish(request, left, result)
        result[left] = np.nan
        (left,) = np.nonzero(np.isnan(result).any(axis=1))
        if sets and len(left) and self.router.prefers_confining(tables[left]):
            self.router.attempt_splits(tables, z, sets, sizes, left, result)
            left = left[np.isnan(result[left]).any(axis=1)]
            for block in blocks(len(left), 16 * LARGE // (sets.size * self.n)):
                self._count_in_boxes(tables, z, sizes, sets, left[block], result)
            (left,) = np.nonzero(np.isnan(result).any(axis=1))
        return self.router.finish(request, left, result)

    def draw(self, tables: Array, values: Array, anywhere: bool) -> None:
        """Turn rows of uniform `values` into draws, in place."""
        request = Request(lambda route, t, own: route.draw(t, *own, anywhere=anywhere), tables)
        self.router.answer(request._replace(arrays=(values,), kind="draw"), out=values)
