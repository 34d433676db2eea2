"""One plan carried out on one grid, for a block of tables."""

import numpy as np

from ...._caching import cached_property
from ...._calls import paced
from ...._orders import Lattice, Tree
from ...._typing import Array
from .. import draws
from ..panels.pieces import Pieces
from ..recursion import DownSets, Plan, Recursion, Sizes, Term, counting_messages, recursion
from .grids import BASIS, Grid
from .marginals import Estimate, Marginals, interpolate
from .route import FLOOR, MAGNIFY, NODES, DirectRoute, Values

# Up to this many numbers, a pass is kept in case another result needs it.
_SMALL = 2**19

#: The contract treats every log as at least this large.
LEAST_SIZE = 10


def size_of(a: Array, b: Array) -> Array:
    """What the contract makes of each table's shapes: the least size that its logs count as."""
    return np.maximum.reduce(a + b, axis=-1, initial=LEAST_SIZE**2) ** 0.5


class Solution:
    """The tables with the shapes `a` and `b`. Results come with bounds on their errors."""

    def __init__(self, a: Array, b: Array, plan: Plan, grid: Grid) -> None:
        self.a, self.b, self.plan, self.grid = a, b, plan, grid
        self.size = size_of(a, b)
        self._splits: dict[Sizes, tuple[list[int], Array]] = {}

    @cached_property
    def _route(self) -> DirectRoute:
        return DirectRoute(self.a, self.b, self.grid)

    @cached_property
    def _recursion(self) -> Recursion[Values]:
        return recursion(self._route, self.plan)

    def _log_total(self, route: DirectRoute) -> Estimate:
        log, error = route.log_totals(recursion(route, self.plan).last(keep=False))
        return log[0], error[0]

    @cached_property
    def log_order(self) -> Estimate:
        """The log probability of the order in each table."""
        if len(self.a) == 1 and self.plan.size * self.grid.panels * NODES < _SMALL:
            log, error = self._route.log_totals(self._recursion.last(keep=True))
            return log[0], error[0]
        keep = not isinstance(self.plan, Tree)  # A tree uses each weight once.
        return self._log_total(DirectRoute(self.a, self.b, self.grid, keep=keep))

    @cached_property
    def marginals(self) -> Marginals:
        """Every variable's distribution in each table."""
        route, n = self._route, self.plan.n
        array = np.empty((n, NODES, 2, self.grid.panels, len(self.a)))
        exponents = [
            route.add(1, self._recursion.density(k), array[k : k + 1])[1] for k in range(n)
        ]
        return Marginals(route, array, None if exponents[0] is None else np.array(exponents))

    @cached_property
    def marginal_size(self) -> Array:
        """`size`, or that of each marginal's log mass if larger, as ``(variables, tables)``."""
        return np.maximum(self.size, np.abs(self.marginals.log_mass[0]))

    def cov(self, allowed: Array) -> Estimate:
        """The covariance matrices, and each one's error relative to the standard deviations.

        ``cov(X_i, X_j)`` is the mean of X_i times the change in that of X_j after a success
        at i. This cancels where the counts are large, so it stops once no table is within
        its `allowed` error.
        """
        marginals, n = self.marginals, self.plan.n
        (mean, error), sd = marginals.mean, np.sqrt(marginals.variance[0])
        result = np.empty((len(self.a), n, n))
        worst = 2 * np.abs(error * (mean / sd) ** 2).max(axis=0)
        for i in paced(range(n), "the covariances of a large order are costly"):
            if not (worst <= allowed).any():
                break
            after = Solution(self.a + (np.arange(n) == i), self.b, self.plan, self.grid)
            moved, more = after.marginals.mean
            change = moved - mean
            result[:, i] = (mean[i] * change).T
            doubt = mean[i] * (mean * error + moved * more + np.abs(change) * error[i])
            worst = np.maximum(worst, np.abs(doubt / (sd[i] * sd)).max(axis=0))
        return (result + result.transpose(0, 2, 1)) / 2, worst

    def _confined(self, table: Array, limits: Array) -> DirectRoute:
        """A route with a table, and a grid, for each set of `limits`."""
        edges = limits.reshape(-1, len(table))
        grid = self.grid.cut_at(edges[np.isfinite(edges).any(axis=1)])
        return DirectRoute(self.a[table], self.b[table], grid, limits)

    def _inside(self, limits: Array) -> Array:
        """Whether the limits can all be edges, or else cut off no more than an end panel."""
        edges = self.grid.edges[:, 0]
        return ((limits[0] < edges[-2]) & (limits[1] > edges[1])).all(axis=0)

    def log_box(self, table: Array, lower: Array, upper: Array) -> Estimate:
        """The log probability that the order holds within rows of logits `lower` and `upper`."""
        limits = np.array((lower.T, upper.T))
        log, error = self._log_total(self._confined(table, limits))
        return log, np.where(self._inside(limits), error, np.inf)

    def splits(self, plan: Lattice, sizes: Sizes, table: Array, u: Array) -> Estimate:
        """Rows of the chances, up to a factor, that j components lie below each logit."""
        if sizes not in self._splits:
            products = list(DownSets(self._route, plan).splits(sizes))
            possible = sorted({count for count, _ in products})
            terms = [Term(None, factors, possible.index(count)) for count, factors in products]
            self._splits[sizes] = possible, self._route.add(len(possible), terms)[0]
        possible, array = self._splits[sizes]
        rows = len(possible)
        places = np.tile(np.arange(rows), len(u)), table.repeat(rows), u.repeat(rows)
        result = np.zeros((2, len(u), sum(sizes) + 1))
        result[:, :, possible] = np.reshape(interpolate(self._route, array, *places), (2, -1, rows))
        return result[0], result[1]

    def counts(self, sizes: Sizes, table: Array, u: Array) -> Estimate:
        """The same for a tree, with no down-sets, but with a pass for each point."""
        assert isinstance(self.plan, Tree)
        point, far = np.tile(u, (self.plan.n, 1)), np.full((self.plan.n, len(u)), np.inf)
        limits = np.array((np.vstack((point, -far)), np.vstack((far, point))))
        route = DirectRoute(self.a[table], self.b[table], self.grid.cut_at(u[None]), limits)
        log, error = route.log_totals(counting_messages(route, self.plan, sizes))
        return np.exp(log - log.max(axis=0)).T, np.where(self._inside(limits), error, np.inf).T

    def draw(self, table: Array, uniform: Array) -> tuple[Array, Array, Estimate]:
        """See `draws.draw`; and `log_order`, whose error bounds that of the distribution."""
        log, error = self._route.log_totals(self._recursion.last(keep=True))
        return *draws.draw(self._recursion, self._ladder, table, uniform, len(self.a) == 1), (
            log[0],
            error[0],
        )

    def _ladder(self, stack: Values, downward: bool, points: int) -> draws.Ladder:
        array, edges = stack[0], self.grid.edges[:, 0]
        if downward:
            array, edges = array[:, ::-1, :, ::-1], -edges[::-1]
        values = array[:, :, 0].transpose(0, 3, 2, 1).reshape(-1, self.grid.panels, NODES)
        errors = (abs(array[:, -1, 1] - array[:, -1, 0]) / MAGNIFY + FLOOR).transpose(0, 2, 1)
        pieces = Pieces(BASIS, edges, values, points)
        return draws.Ladder(pieces, len(self.a), False, errors.reshape(len(values), -1))
