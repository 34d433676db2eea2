"""The results for tables that share one connected order, whose variables are numbered as they rise.

A point far in a tail, or a box, is one more table: this one, with tighter limits.
"""

from __future__ import annotations

import contextlib

import numpy as np

from ..._orders import Graph, Lattice, lattice, pass_limits
from ..._tools.blocks import LARGE, blocks
from ..._tools.caching import cached_property
from ..._tools.typing import Array
from .direct.tilts import underflows
from .panels.logits import expit, logit
from .recursion import Plan, Sizes
from .results import Request, Tables
from .router import Router

# Up to this many down-sets, they count the variables below a point faster than a tree does.
_FEW_DOWN_SETS = 500


class Part:
    """A request names its table by an index. See `Results` for the methods that it shares."""

    def __init__(self, tables: Tables, graph: Graph, plan: Plan) -> None:
        self.tables, self.graph, self.n, self._plan = tables, graph, plan.n, plan
        self.router, self._count = Router(tables, graph, plan), len(tables.a)
        self._statistics: dict[str, Array] = {}

    def _ask(self, name: str, tables: Array, *arrays: Array, **options: object) -> Array:
        """A result with one number for each request."""
        return self.router.answer(Request(name, tables, arrays, options), np.empty(len(tables)))

    @cached_property
    def log_order(self) -> Array:
        """Each table's log probability of the order and the limits."""
        return self.router.log_order()

    def statistics(self, name: str) -> Array:
        """A `statistic` for every variable, as ``(tables, n)``."""
        if name not in self._statistics:
            k = np.broadcast_to(np.arange(self.n), self.tables.a.shape)
            request = Request("statistic", np.arange(self._count), (k,), {"name": name})
            self._statistics[name] = self.router.answer(request, np.empty(k.shape))
        return self._statistics[name]

    def statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        if name in ("mean", "var") and 1 < self._count < len(tables):
            return self.statistics(str(name))[tables, k]
        request = Request("statistic", tables, (k,), {"name": name})
        return self.router.answer(request, np.empty(len(k)))

    def entropy(self) -> Array:
        """Each table's joint entropy."""
        return self.log_order - self.statistics("log_weight").sum(axis=1)

    def gradient(self) -> Array:
        request = Request("gradient", np.arange(self._count))
        return self.router.answer(request, np.empty((self._count, 1 + 2 * self.n)))

    def covariance(self, tables: Array, of_logs: bool) -> Array:
        size = self.n * (2 if of_logs else 1)
        result = np.empty((len(tables), size, size))
        if size > 1:
            self.router.answer(Request("covariance", tables, (), {"of_logs": of_logs}), result)
        if not of_logs:
            result[:, np.arange(size), np.arange(size)] = self.statistics("var")[tables]
        return result

    def _confined(self, tables: Array, limits: Array) -> Part:
        return Part(self.tables.take(tables)._replace(limits=limits), self.graph, self._plan)

    def _tightened(self, tables: Array, limits: Array) -> Array:
        """`limits` within the tables' own, passed along the order."""
        limits = np.clip(limits, *self.tables.ends()[:, tables])
        pass_limits(limits[0], limits[1], self.graph)
        return limits

    def _matter(self, tables: Array, limits: Array, exact: bool) -> Array:
        """Whether each box has any mass; or, unless its log must be `exact`, any that shows."""
        result = (limits[0] < limits[1]).all(axis=1)
        if not exact and result.any():
            result &= ~underflows(self.tables, self.graph, tables, logit(limits))
        return result

    def log_box(self, tables: Array, limits: Array, exact: bool = True) -> Array:
        """The log probability within `limits`, which are like those of `Tables`.

        Unless it must be `exact`, a log whose probability underflows may be ``-inf``.
        """
        result = np.empty(len(tables))
        for block in blocks(len(tables), LARGE // self.n):
            some = tables[block]
            box = self._tightened(some, limits[:, block])
            whole = (box == self.tables.ends()[:, some]).all(axis=(0, 2))
            result[block] = np.where(whole, 0, -np.inf)
            (rows,) = (self._matter(some, box, exact) & ~whole).nonzero()
            if len(rows):
                logs = self._confined(some[rows], box[:, rows]).log_order
                result[block][rows] = np.minimum(logs - self.log_order[some[rows]], 0)
        return result

    def log_all_below(self, tables: Array, z: Array) -> Array:
        """The log probability that every variable is below z in (0, 1)."""
        if len(self.graph.extremes()) == 1:
            return self.tail(tables, np.full(len(z), self.n - 1), z, upper=False, log=True)
        return self.log_box(tables, self._split(tables, z, np.ones(self.n, bool)))

    def _far_side(self, tables: Array, k: Array, x: Array) -> tuple[Array, Array]:
        """Whether each x is above its variable's median, and the limits that hold it beyond."""
        above = logit(x) > self.rough_logit(tables, k, np.full(len(k), 0.5))
        limits = self.tables.ends()[:, tables].copy()
        limits[1 - above, np.arange(len(x)), k] = x
        return above, limits

    def _far_points(self, request: Request, out: Array) -> Array:
        """Answer on one of the routes, and return the points that are better off confined."""
        left = self.router.attempt(request, out, patient=False)
        if left is not None and len(left) and self.router.prefers_confining(request.tables[left]):
            return left
        self.router.finish(request, left, out)
        return request.tables[:0]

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
        if len(far := self._far_points(Request("density", tables, (k, x), {"log": log}), result)):
            tables, k, x, logs = tables[far], k[far], x[far], np.full(len(far), -np.inf)
            limits = self._tightened(tables, self._far_side(tables, k, x)[1])
            # Near an end, a density can show though its tail does not.
            shows = self._matter(tables, limits, log) | (np.minimum(x, 1 - x) < 1e-12)
            roomy = (limits[0] < limits[1]).all(axis=1)
            (rows,) = (shows & roomy).nonzero()
            part = self._confined(tables[rows], limits[:, rows])
            logs[rows] = part._ask("density", np.arange(len(rows)), k[rows], x[rows], log=True)
            logs[rows] += part.log_order - self.log_order[tables[rows]]
            logs[~roomy] = self._ask("density", tables[~roomy], k[~roomy], x[~roomy], log=True)
            result[far] = logs if log else np.exp(logs)
        return result

    def tail(self, tables: Array, k: Array, x: Array, upper: bool, log: bool) -> Array:
        if self.tables.limits is None:
            return self._tail(tables, k, x, upper, log)
        low, high = self.tables.limits[:, tables, k]
        result, inside = np.where((x <= low) == upper, 1.0, 0.0), (x > low) & (x < high)
        result = np.log(result) if log else result
        result[inside] = self._tail(tables[inside], k[inside], x[inside], upper, log)
        return result

    def _tail(self, tables: Array, k: Array, x: Array, upper: bool, log: bool) -> Array:
        result, options = np.empty(len(x)), {"upper": upper, "log": log}
        if len(far := self._far_points(Request("tail", tables, (k, x), options), result)):
            above, limits = self._far_side(tables[far], k[far], x[far])
            small = self.log_box(tables[far], limits, exact=log and bool((above == upper).any()))
            logs = np.where(above == upper, small, np.log1p(-np.exp(small)))
            result[far] = logs if log else np.exp(logs)
        return result

    def quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        x = expit(self._ask("quantile", tables, k, q, upper=upper, rough=False))
        return x if self.tables.limits is None else np.clip(x, *self.tables.limits[:, tables, k])

    def rough_logit(self, tables: Array, k: Array, q: Array) -> Array:
        """The logit with the probability q below it, to a few digits."""
        return self._ask("quantile", tables, k, q, upper=False, rough=True)

    def logit_tail(
        self,
        tables: Array,
        k: Array,
        u: Array,
        floor: Array,
        upper: bool,
        rate: Array | None = None,
    ) -> Array:
        rates = () if rate is None else (rate,)
        return self._ask("logit_tail", tables, k, u, floor, *rates, upper=upper)

    @cached_property
    def _down_sets(self) -> Lattice | None:
        if isinstance(self._plan, Lattice):
            return self._plan
        with contextlib.suppress(ValueError):
            return lattice(self.graph, max(_FEW_DOWN_SETS, self.n + 1))
        return None

    def count_below(self, tables: Array, z: Array, sizes: Sizes) -> Array:
        """Rows of the chances that 0, 1, ... components lie below each z in (0, 1)."""
        result, sets = np.empty((len(z), sum(sizes) + 1)), self._down_sets
        request = Request("counts", tables, (z,), {"sizes": sizes, "sets": sets})
        limits = self.tables.limits if sets else None
        if limits is not None and (on := (limits[:, tables] == z[:, None]).any(axis=(0, 2))).any():
            # At a limit, some splits have no room, and only boxes give them exactly nothing.
            result[on], result[~on] = np.nan, self.count_below(tables[~on], z[~on], sizes)
            for row in on.nonzero()[0][:, None]:
                self._count_by_boxes(tables, z, np.array(sizes), row, result, always=True)
            return result
        left = self.router.attempt(request, result, patient=False)
        if left is None:
            return self.router.finish(request, left, result)
        result[left] = np.nan
        (left,) = np.nonzero(np.isnan(result).any(axis=1))
        if sets and len(left) and self.router.prefers_confining(tables[left]):
            for block in blocks(len(left), 16 * LARGE // (sets.size * self.n)):
                self._count_by_boxes(tables, z, np.array(sizes), left[block], result)
            (left,) = np.nonzero(np.isnan(result).any(axis=1))
        return self.router.finish(request, left, result)

    def _count_by_boxes(
        self, tables: Array, z: Array, sizes: Array, rows: Array, out: Array, always: bool = False
    ) -> None:
        """Fill the NaN in some `rows`, unless too many show. Each down-set below z is a box."""
        assert self._down_sets
        members = self._down_sets.members
        if members.size > 16 * LARGE and self.graph.is_chain:
            members = members[self._stretch(tables[rows], z[rows], members)]
        counts = members @ sizes
        row, which = np.isnan(out[rows][:, counts]).nonzero()
        row = rows[row]
        limits = self._split(tables[row], z[row], members[which])
        shows = self._matter(tables[row], limits, exact=False)
        # In a tree, a box takes far fewer functions than the down-sets do.
        cost = 2 * self._plan.size / self._down_sets.size
        if always or self.router.prefers_confining(tables[row[shows]], cost):
            chances = np.exp(self.log_box(tables[row[shows]], limits[:, shows]))
            out[rows] = np.nan_to_num(out[rows])
            np.add.at(out, (row[shows], counts[which[shows]]), chances)

    def _split(self, tables: Array, z: Array, below: Array) -> Array:
        """The limits that hold some variables `below` each z, and the others above it."""
        limits = np.where(below, 0, z[:, None]), np.where(below, z[:, None], 1)
        return self._tightened(tables, np.array(limits))

    def _stretch(self, tables: Array, z: Array, members: Array) -> Array:
        """For one point in a chain, the numbers of levels below it whose chances may show."""
        ends = []
        for side in 0, 1:
            # Bisect on the chance that at least so many are below, or above.
            low, high = 0, self.n + 1
            while high - low > 1:
                middle = (low + high) // 2
                limits = self._split(tables, z, members[[self.n - middle if side else middle]])
                limits[side] = self.tables.ends()[side, tables]
                (shows,) = self._matter(tables, limits, exact=False)
                low, high = (middle, high) if shows else (low, middle)
            ends.append(low)
        return np.arange(self.n - ends[1], ends[0] + 1)

    def draw(self, tables: Array, values: Array, anywhere: bool) -> None:
        """Turn rows of uniform `values` into draws, in place."""
        self.router.answer(Request("draw", tables, (values,), {"anywhere": anywhere}), values)
