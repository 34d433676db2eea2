"""A whole order, from its connected parts, which are independent."""

from collections.abc import Callable, Iterator

import numpy as np

from ...._numerics.panels import densities
from ...._orders import Graph, Smoothing, has_room, or_whole, parts, put_in_order
from ...._tools import (
    BLOCK,
    LARGE,
    Array,
    CachePolicy,
    Index,
    blocks,
    cached_property,
    groups,
    pick,
    warn,
)
from .complement import log_complement
from .part import Part
from .results import LEAST_SIZE, Tables, allowance
from .unlinked import Unlinked

# The rounding of more parts than this can add up to the contract, if they all nearly hold.
_MANY_PARTS = 100

# Weaker smoothing than this allows steps so long that its rounding may show.
_WEAK = 1e-3


def log_order(
    a: Array,
    b: Array,
    graph: Graph,
    bounds: Array | None = None,
    smoothing: Smoothing | None = None,
) -> Array:
    """The log probability of an order and its bounds, for each row of shapes."""
    if not has_room(bounds):
        return np.full(len(a), -np.inf)
    return Composition(a, b, graph, bounds, smoothing).log_holds


def _checked_pulls(smoothing: Smoothing, a: Array, b: Array) -> Array:
    """The pulls; with a warning if their rounding, times the mean steps, may miss the contract."""
    if ((smoothing.values > 0) & (smoothing.values < _WEAK)).any():
        steps = 1 / (smoothing.values + np.minimum(a, b).min(axis=1, keepdims=True))
        error = (np.abs(smoothing.rounding(a.shape[1])) * steps).sum(axis=1)
        if (error > allowance(LEAST_SIZE * np.maximum(smoothing.largest(), 1))).any():
            warn(
                "such weak smoothing loses digits beside the strongest, which matters with shapes "
                f"so small: logs may be off by {error.max():.1g}. Set it to 0, or raise it"
            )
    return smoothing.pulls(a.shape[1])


def _log_order_near_zero(part: Part) -> Array:
    """A part's log probability, to relative accuracy."""
    if part.n == 1 or part.tables.limits is not None or part.tables.pulls is not None:
        return part.log_order
    a, b = part.tables.a, part.tables.b
    fails = log_complement(a, b, part.graph, None, part.log_order, log_order)
    return np.where(fails < -2, np.log1p(-np.exp(fails)), part.log_order)


class Composition:
    """The results of `Engine`, and some more, that the parts give among them.

    Parts of one shape are solved together, as so many more tables: with c such parts, those
    of table t are the tables ``c t`` to ``c t + c - 1`` of one `Part`.
    """

    def __init__(
        self,
        a: Array,
        b: Array,
        graph: Graph,
        bounds: Array | None,
        smoothing: Smoothing | None,
        keep: CachePolicy = CachePolicy.LITTLE,
    ) -> None:
        self._bounds, self.smoothing, self._keep = bounds, smoothing, keep
        self._pulls = pulls = smoothing and _checked_pulls(smoothing, a, b)
        self.a, self.b, self.graph, self._tables = a, b, graph, len(a)
        self._parts: list[tuple[Array, Part]] = []  # Each with the variables of its copies.
        # If the order is connected and its variables rise, nothing has to be rearranged.
        self._plain = False
        for members, shape, plan in parts(graph):
            self._plain = shape == graph
            own_a = a if self._plain else a[:, members].reshape(-1, shape.n)
            own_b = b if self._plain else b[:, members].reshape(-1, shape.n)
            limits = None
            if bounds is not None and (bounds[0, members].any() or (bounds[1, members] < 1).any()):
                limits = np.tile(bounds[:, members], (1, len(a), 1))
            own_pulls = None
            if pulls is not None and pulls[:, members].any():
                own_pulls = pulls if self._plain else pulls[:, members].reshape(-1, shape.n)
            kind = Unlinked if shape.n == 1 and limits is None else Part
            part = kind(Tables(own_a, own_b, limits, own_pulls), shape, plan)
            part.router.keep = keep
            self._parts.append((members, part))

    def block_size(self) -> int:
        """How many tables like these can keep all that is solved of them."""
        share = sum(len(own) * part.router.grids.share_of_memory() for own, part in self._parts)
        return max(int(1 / share), 1) if share else 1

    def _copies(self, tables: Array, members: Array) -> Array:
        """The tables of a part that belong to each of `tables` in turn."""
        if len(members) == 1:
            return tables
        return (len(members) * tables[:, None] + np.arange(len(members))).ravel()

    def _sum(self, of: Callable[[Part], Array]) -> Array:
        """A result that adds up over independent parts."""
        if self._plain:
            return of(self._parts[0][1])
        total = np.zeros(self._tables)
        for members, part in self._parts:
            total += of(part).reshape(-1, len(members)).sum(axis=1)
        return total

    def _gather(self, of: Callable[[Part], Array]) -> Array:
        """A result with an entry for each variable."""
        result = np.empty(self.a.shape)
        for members, part in self._parts:
            result[:, members] = of(part).reshape(self._tables, *members.shape)
        return result

    @cached_property
    def log_holds(self) -> Array:
        if self._plain:
            return self._parts[0][1].log_order
        if sum(len(members) for members, part in self._parts if part.n > 1) <= _MANY_PARTS:
            return self._sum(lambda part: part.log_order)
        return self._sum(_log_order_near_zero)

    def ends(self) -> Array:
        return or_whole(self._bounds, self.graph.n)

    def size(self, tables: Array | slice, with_smoothing: bool = True) -> Array:
        """The least size that the contract gives any log of these tables."""
        size = self._size[tables]
        if self.smoothing and with_smoothing:
            return np.maximum(size, LEAST_SIZE * self.smoothing.largest()[tables])
        return size

    @cached_property
    def _size(self) -> Array:
        each = blocks(self._tables, LARGE // self.graph.n)
        sizes = [Tables(self.a[block], self.b[block]).size() for block in each]
        return np.maximum(np.concatenate([np.empty(0), *sizes]), -self.log_holds)

    def box(self, tables: Array, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        result = np.zeros(len(tables))
        for members, part in self._parts:
            limits = np.array([side[:, members].reshape(-1, part.n) for side in (lower, upper)])
            logs = part.log_box(self._copies(tables, members), limits)
            result += logs.reshape(len(tables), -1).sum(axis=1)
        if log:
            return result + np.pi * 1j * negative if negative.any() else result
        return np.where(negative, -1, 1) * np.exp(result)

    def count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        if self._bounds is None:
            return self._count_below(tables, z, sizes)
        most = (z[:, None] > self._bounds[0]) @ sizes
        least = (z[:, None] >= self._bounds[1]) @ sizes
        counts = np.arange(sizes.sum() + 1)
        result = ((counts >= least[:, None]) & (counts <= most[:, None])).astype(float)
        if (open_ := least < most).any():
            result[open_] *= self._count_below(tables[open_], z[open_], sizes)
        return result

    def _count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        if self._plain:
            return self._parts[0][1].count_below(tables, z, tuple(sizes.tolist()))
        result = np.ones((len(z), 1))
        for members, part in self._parts:
            copies = self._copies(tables, members).reshape(len(z), -1)
            kinds, which = np.unique(sizes[members], axis=0, return_inverse=True)
            for kind, places in groups(which.ravel()):
                some, x = copies[:, places].ravel(), z.repeat(len(places))
                chances = part.count_below(some, x, tuple(kinds[kind].tolist()))
                for each in chances.reshape(len(z), len(places), -1).transpose(1, 0, 2):
                    result = _convolve(result, each)
        return result

    def mean(self) -> Array:
        return self._gather(lambda part: part.statistics("mean"))

    def spread(self, root: bool) -> Array:
        variances = self._gather(lambda part: part.statistics("var"))
        return np.sqrt(variances, out=variances) if root else variances

    def cov(self) -> Array:
        if self._plain:
            return self._parts[0][1].covariance(np.arange(self._tables), of_logs=False)
        result = np.zeros((*self.a.shape, self.graph.n))
        for members, part in self._parts:
            own = part.covariance(np.arange(len(part.tables.a)), of_logs=False)
            rows, columns = members[..., None], members[:, None]
            result[:, rows, columns] = own.reshape(-1, *members.shape, part.n)
        return result

    def entropy(self) -> Array:
        return self._sum(Part.entropy)

    @cached_property
    def gradient(self) -> tuple[Array, Array]:
        log = densities.log_beta(self.a, self.b).sum(axis=1)
        means = np.empty((self._tables, 2, self.graph.n))
        for members, part in self._parts:
            found = part.gradient().reshape(self._tables, len(members), -1)
            log += found[:, :, 0].sum(axis=1)
            sides = found[:, :, 1:].reshape(self._tables, -1, 2, part.n)
            means[:, :, members] = sides.swapaxes(1, 2)
        return log, means

    @cached_property
    def _places(self) -> Array:
        """Rows: each variable's index in `_parts`, the copy that holds it, and its place there."""
        result = np.empty((3, self.graph.n), np.intp)
        for index, (members, _) in enumerate(self._parts):
            result[0, members], result[1:, members] = index, np.indices(members.shape)
        return result

    def _homes(self, tables: Array, variables: Array) -> Iterator[tuple[Part, Array, Array, Index]]:
        """Each part with some of the `variables`; its tables and variables; and their places."""
        if self._plain:
            yield self._parts[0][1], tables, variables, slice(None)
            return
        for index, some in groups(self._places[0, variables]):
            (members, part), (_, copy, place) = self._parts[index], self._places[:, variables[some]]
            yield part, len(members) * tables[some] + copy, place, some

    def marginal_tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        result = np.empty(len(x))
        for part, own, place, some in self._homes(tables, k):
            result[some] = part.tail(own, place, x[some], upper, log, pick(floor, some))
        return result

    def marginal_quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        result = np.empty(len(q))
        for part, own, place, some in self._homes(tables, k):
            result[some] = part.quantile(own, place, q[some], upper)
        return result

    def marginal_statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        result = np.empty(len(tables))
        for part, own, place, some in self._homes(tables, k):
            result[some] = part.statistic(own, place, name)
        return result

    def rough_logit(self, tables: Array, k: Array, q: Array) -> Array:
        """The logits of marginal quantiles, to a few digits."""
        result = np.empty(len(q))
        for part, own, place, some in self._homes(tables, k):
            result[some] = part.rough_logit(own, place, q[some])
        return result

    def logit_tail(
        self, tables: Array, k: Array, u: Array, upper: bool, floor: Array | None = None
    ) -> Array:
        """The log of `marginal_tail` at the logits `u`, with a contrast's accuracy."""
        result, floor = np.empty(len(u)), np.full(len(u), -np.inf) if floor is None else floor
        for part, own, place, some in self._homes(tables, k):
            result[some] = part.logit_tail(own, place, u[some], floor[some], upper, None)
        return result

    def draw(self, tables: Array, values: Array, anywhere: bool) -> None:
        """Turn rows of uniform `values` into draws, in place.

        They must be random, unless they may lie `anywhere` in the unit cube.
        """
        for members, part in self._parts:
            if self._plain:
                part.draw(tables, values, anywhere)
            elif len(members) == 1 and (np.diff(members) == -1).all() and part.n == self.graph.n:
                # A falling chain needs no copies, so a large sample stays in one piece.
                part.draw(tables, values[:, ::-1], anywhere)
            else:
                for block in blocks(len(values), 16 * LARGE // members.size):
                    some = values[block, members].reshape(-1, part.n)
                    part.draw(self._copies(tables[block], members), some, anywhere)
                    values[block, members] = some.reshape(-1, *members.shape)
        # Logits in order can still round to values of x that are not.
        for block in blocks(len(values), BLOCK // self.graph.n):
            if self._bounds is not None:
                np.clip(values[block], *self._bounds, out=values[block])
            put_in_order(values[block], self.graph)

    def log_moments(self, table: int) -> tuple[Array, Array]:
        """The means, as ``(n, 2)``, and the covariance matrix of log X and log(1 - X)."""
        n = self.graph.n
        means, covariance = np.empty((n, 2)), np.zeros((2 * n, 2 * n))
        for members, part in self._parts:
            own = self._copies(np.array([table]), members)
            both = (2 * members[:, :, None] + np.arange(2)).reshape(len(own), -1)
            means[members] = part.gradient()[own, 1:].reshape(len(own), 2, -1).swapaxes(1, 2)
            covariance[both[:, :, None], both[:, None]] = part.covariance(own, of_logs=True)
        return means, covariance


def _convolve(first: Array, second: Array) -> Array:
    """Row by row, with no FFT, so that small entries keep their relative accuracy."""
    short, long = sorted((first, second), key=lambda array: array.shape[1])
    result = np.zeros((len(long), short.shape[1] + long.shape[1] - 1))
    for j, column in enumerate(short.T):
        result[:, j : j + long.shape[1]] += column[:, None] * long
    return result
