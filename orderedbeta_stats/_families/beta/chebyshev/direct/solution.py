"""One plan carried out on one grid, for a block of tables: the direct route's `Results`."""

from functools import partial
from typing import Protocol

import numpy as np

from ....._numerics.grid import BASIS, FLOOR, NODES, Grid
from ....._numerics.panels.logits import expit, logit
from ....._numerics.panels.pieces import Pieces
from ....._orders import Lattice, Tree
from ....._tools import Array, blocks, cached_property, paced, remembered
from .. import draws
from ..recursion import DownSets, Plan, Recursion, Sizes, Term, counting_messages, recursion
from ..results import LEAST_SIZE, LOOSE, Answer, Estimate, Tables, allowance
from . import even
from .marginals import Marginals, interpolate
from .route import MAGNIFY, DirectRoute, Stack
from .weights import Weights

# Up to this many numbers, a pass is kept in case another result needs it.
_SMALL = 2**19

# A random draw may be placed by a conditional probability with this relative error.
_DRAW_ERROR = 1e-10

# The relative error of a rough quantile's tail.
_ROUGH = 1e-6

# The tails in a contrast may err by this many times their own contract.
_CONTRAST = 10

# Functions times panels times channels in a pass for covariances.
_MARKED_CELLS = 2**17


class Layout(Protocol):
    """Where some tables are to be solved."""

    @property
    def panels(self) -> int:
        """The most that any function has."""

    def weights(self, tables: Tables, keep: bool) -> Weights:
        """The weights of the `tables`. A caller that uses each only once need not `keep` them."""


class DirectSolution:
    """See `Results`. One of `many`, which together are large, holds no more than it must.

    If it is `reused`, marginals are likely to follow the order probability, and share its pass.
    """

    def __init__(
        self,
        tables: Tables,
        plan: Plan,
        is_chain: bool,
        layout: Layout,
        many: bool = False,
        reused: bool = False,
    ) -> None:
        self._tables, self._plan, self._is_chain, self._layout = tables, plan, is_chain, layout
        self._size = tables.size()
        #: Functions times panels times tables.
        self.cells = plan.size * layout.panels * len(tables.a)
        self._keeps_passes = not many and self.cells * NODES < _SMALL
        self._shares_pass = reused or (len(self._size) == 1 and self._keeps_passes)

    def __len__(self) -> int:
        return len(self._size)

    @cached_property
    def _weights(self) -> Weights:
        return self._layout.weights(self._tables, True)

    @cached_property
    def _route(self) -> DirectRoute:
        return DirectRoute(self._weights)

    @cached_property
    def _recursion(self) -> Recursion[Stack]:
        return recursion(self._route, self._plan)

    def _total(self, route: DirectRoute, last: Stack) -> Answer:
        (log,), (error,) = route.log_totals(last)
        return Answer(log, error / allowance(np.maximum(self._size, np.abs(log))))

    @cached_property
    def _log_order(self) -> Answer:
        if self._shares_pass:
            return self._total(self._route, self._recursion.last(keep=True))
        # A tree uses each weight once.
        route = DirectRoute(self._layout.weights(self._tables, not isinstance(self._plan, Tree)))
        return self._total(route, recursion(route, self._plan).last(keep=False))

    def log_order(self, table: Array) -> Answer:
        log, excess = self._log_order
        return Answer(np.minimum(log[table], self._tables.log_ceiling), excess[table])  # type: ignore[index]

    @cached_property
    def _marginals(self) -> Marginals:
        # Large passes are let go, unless another result has needed them.
        is_kept = self._keeps_passes or "_recursion" in vars(self)
        passes = self._recursion if is_kept else recursion(self._route, self._plan)
        result = Marginals(self._route, map(passes.density, range(self._plan.n)))
        if self._shares_pass and not self._keeps_passes:
            vars(self).pop("_recursion", None)
        return result

    def _allowance(self, place: tuple[Array, Array], log: Array | float = 0.0) -> Array:
        """The error allowed in a `log` from the marginals at this `place`."""
        return allowance(np.maximum(self._marginal_size[place], np.abs(log)))

    @cached_property
    def _marginal_size(self) -> Array:
        return np.maximum(self._size, np.abs(self._marginals.log_mass))

    def statistic(self, table: Array, k: Array, *, name: str | int) -> Answer:
        values, error = self._statistic(name)
        place = self._marginals.place(k, table if k.ndim == 1 else table[:, None])
        excess = error[place] / self._allowance(place)
        return Answer(values[place], excess if k.ndim == 1 else excess.max(axis=1))

    @remembered
    def _statistic(self, name: str | int) -> Estimate:
        """For every marginal, with its error in units of the contract of a probability."""
        a, b, _, pulls, _ = self._tables
        shapes = (a, b) if pulls is None else (a, b, pulls)
        value, error = self._marginals.statistic(name, *map(self._marginals.arranged, shapes))
        if name == "log_weight":  # They are added up.
            error = error * self._plan.n**0.5
        elif name in ("skew", "kurtosis"):  # Large counts make these small, so allow them no more.
            error = error * self._size / LEAST_SIZE
        return value, error if name == "mean" or isinstance(name, int) else error / LOOSE

    def _loose_excess(self, error: Array) -> Array:
        """For each table, that of the worst of its marginals' errors."""
        excess = error / (LOOSE * allowance(self._marginal_size))
        return self._marginals.by_table(excess).max(axis=1)

    def gradient(self, table: Array) -> Answer:
        log, excess = self._total(self._route, self._recursion.last(keep=True))
        means, errors = self._marginals.log_means
        values = np.column_stack((log, *map(self._marginals.by_table, means)))
        excess = np.maximum(self._loose_excess(errors.max(axis=0)), excess)
        return Answer(values[table], excess[table])

    def covariance(self, table: Array, *, of_logs: bool) -> Answer:
        """Each centred quantity multiplies its own weight in one more channel of the recursion.

        Those channels are not positive, and have no twins. By the Cauchy-Schwarz inequality, their
        errors are about those of the variances.
        """
        marginals, n = self._marginals, self._plan.n
        centred = marginals.deviations(of_logs)
        error = np.max([marginals.relative(quantity**2)[1] for quantity in centred], axis=0)
        excess, width = self._loose_excess(4 * error), len(centred)
        result = np.empty((len(self._size), n * width, n * width))
        if not (excess <= 1).any():
            return Answer(result[table], excess[table])

        def quantities(k: int) -> Array:
            return np.stack([marginals.of_variable(quantity, k) for quantity in centred], axis=1)

        def marks(block: slice, k: int) -> Array:
            if not block.start <= k < block.stop:
                return np.ones((1, 1, 1, 1))
            own, first = quantities(k), 2 + width * (k - block.start)
            factors = np.ones((NODES, 2 + width * (block.stop - block.start), *own.shape[2:]))
            factors[:, first : first + width] = own
            return factors

        passes = list(blocks(n, max(_MARKED_CELLS // (self.cells * width), 4)))
        for block in paced(passes, "the covariances of a large order are costly"):
            channels = 2 + width * (block.stop - block.start)
            route = DirectRoute(self._weights, partial(marks, block), channels)
            marked = recursion(route, self._plan)
            columns = slice(block.start * width, block.stop * width)
            for k in range(block.start, n):
                density = route.add(1, marked.density(k)).values[0]
                weighted = quantities(k) * BASIS.weights[:, None, None, None]
                moments = np.einsum("jcpt,jwpt->twc", density[:, 2:], weighted)
                moments /= np.einsum("jpt,j->t", density[:, 0], BASIS.weights)[:, None, None]
                result[:, k * width : (k + 1) * width, columns] = moments
        result = np.tril(result) + np.tril(result, -1).transpose(0, 2, 1)
        return Answer(result[table], excess[table])

    def _logits(self, table: Array, k: Array, x: Array) -> Array:
        """A point at an upper limit belongs to the panel below it."""
        u, limits = logit(x), self._weights.limits
        return u if limits is None else np.minimum(u, np.nextafter(limits[1, k, table], -np.inf))

    def density(self, table: Array, k: Array, x: Array, *, log: bool) -> Answer:
        place = self._marginals.place(k, table)
        value, error = self._marginals.log_density(*place, self._logits(table, k, x))
        value -= np.log(x * (1 - x))
        return Answer(value if log else np.exp(value), error / self._allowance(place, value))

    def tail(
        self, table: Array, k: Array, x: Array, floor: Array | None, *, upper: bool, log: bool
    ) -> Answer:
        place = self._marginals.place(k, table)
        side, small, error = self._marginals.smaller_tail(*place, logit(x))
        wanted = side == upper
        if floor is not None:
            value = np.clip(np.where(wanted, small, 1 - small), 0, 1)
            scale = np.maximum(np.log(value), floor)
            error = self._absolute(place, small, error) / np.exp(scale)
            return Answer(np.log(value) if log else value, error / self._allowance(place, scale))
        if log:  # A log near 0 keeps its relative accuracy too.
            value = np.where(wanted, np.log(small), np.log1p(-small))
            return Answer(value, error / self._allowance(place, np.log(small)))
        value = np.where(wanted, small, np.minimum(1 - small, 1))
        return Answer(value, error * np.abs(small / value) / self._allowance(place, np.log(value)))

    def quantile(self, table: Array, k: Array, q: Array, *, upper: bool, rough: bool) -> Answer:
        place, small = self._marginals.place(k, table), np.minimum(q, 1 - q)
        u, error = self._marginals.quantile(*place, small, (q > 0.5) != upper)
        return Answer(u, error / (_ROUGH if rough else self._allowance(place, np.log(small))))

    def logit_tail(
        self, table: Array, k: Array, u: Array, floor: Array, rate: Array | None, *, upper: bool
    ) -> Answer:
        place = self._marginals.place(k, table)
        if rate is None:
            side, small, error = self._marginals.smaller_tail(*place, u)
            value = np.where(side == upper, small, 1 - small)
            error = self._absolute(place, small, error)
        else:
            value, error = self._marginals.damped_tail(*place, u, rate, upper)
        logs = np.log(np.clip(value, 0, 1))
        scale = np.maximum(logs, floor)
        return Answer(logs, error / np.exp(scale) / (_CONTRAST * self._allowance(place, scale)))

    def _absolute(self, place: tuple[Array, Array], tail: Array, error: Array) -> Array:
        """A tail's relative `error` as an absolute one. If it is 0, that is the panels' own."""
        if (empty := tail == 0).any():
            return np.where(empty, self._marginals.outer_error(*place), error * np.abs(tail))
        return error * np.abs(tail)

    def counts(self, table: Array, z: Array, *, sizes: Sizes, sets: Lattice | None) -> Answer:
        if self._weights.windows or not (sets or isinstance(self._layout, even.EvenLayout)):
            return Answer(np.full((len(z), sum(sizes) + 1), np.nan), np.zeros(len(z)))
        u = logit(z)
        odds, error = (
            self._by_sets(table, u, sizes, sets) if sets else self._by_messages(table, u, sizes)
        )
        chances = odds / odds.sum(axis=1, keepdims=True)
        # A count that the ties rule out is exactly 0.
        logs = np.log(np.where(error == 0, 1, chances))
        error = error + (error * np.abs(chances)).sum(axis=1, keepdims=True)
        size = np.maximum(self._size, np.abs(self._log_order.values))[table, None]
        excess = error / allowance(np.maximum(size, np.abs(logs)))
        if isinstance(self._layout, even.EvenLayout):
            return Answer(chances, excess.max(axis=1))
        # A hard table nearly always has chances far too small for any one grid.
        return Answer(np.where(excess <= 1, chances, np.nan), np.zeros(len(z)))

    @remembered
    def _splits(self, sizes: Sizes, sets: Lattice) -> tuple[list[int], Array]:
        """The numbers of levels that can lie below a logit, and a stack with the odds of each."""
        products = list(DownSets(self._route, sets).splits(sizes))
        possible = sorted({count for count, _ in products})
        terms = [Term(None, factors, possible.index(count)) for count, factors in products]
        return possible, self._route.add(len(possible), terms).values

    def _by_sets(self, table: Array, u: Array, sizes: Sizes, sets: Lattice) -> Estimate:
        """Rows of the chances, up to a factor, that j levels lie below each logit."""
        possible, array = self._splits(sizes, sets)
        rows = len(possible)
        places = np.tile(np.arange(rows), len(u)), table.repeat(rows), u.repeat(rows)
        value, error = interpolate(self._weights.grid, array, *places)
        result = np.zeros((2, len(u), sum(sizes) + 1))
        error = error + self._weights.noise[places[1]]
        result[:, :, possible] = np.reshape((value, error), (2, -1, rows))
        return result[0], result[1]

    def _by_messages(self, table: Array, u: Array, sizes: Sizes) -> Estimate:
        """The chances of `_by_sets` for a tree, with no down-sets but a pass for each point."""
        assert isinstance(self._plan, Tree)
        assert isinstance(self._layout, even.EvenLayout)
        result = np.empty((2, len(u), sum(sizes) + 1))
        for block in blocks(len(u), _MARKED_CELLS // (8 * self._plan.n * self._layout.panels)):
            weights = self._layout.weights(self._tables.take(table[block]), True, u[block])
            route = DirectRoute(weights, point=u[block])
            log, error = route.log_totals(counting_messages(route, self._plan, sizes))
            result[0, block] = np.exp(log - log.max(axis=0)).T
            result[1, block] = np.where(log == -np.inf, np.inf, error).T
        return result[0], result[1]

    def draw(self, table: Array, uniform: Array, *, anywhere: bool) -> Answer:
        # The error of the whole bounds that of a random draw's distribution.
        log, excess = self._total(self._route, self._recursion.last(keep=True))
        excess = excess[table]  # type: ignore[index]
        if not (excess <= 1).any():
            return Answer(uniform, excess)
        logits, doubt = draws.draw(self._recursion, self._ladder, table, uniform)
        if self._is_chain and anywhere:
            excess = np.maximum(excess, doubt / allowance(np.maximum(self._size, -log))[table])
        elif self._is_chain or anywhere:
            allowed = np.maximum(_DRAW_ERROR, allowance(self._size))
            excess = np.maximum(excess, doubt / allowed[table])
        return Answer(expit(logits), excess)

    def _ladder(self, stack: Stack, downward: bool, points: int) -> draws.Ladder:
        array, grid = stack.values, self._weights.grid
        if stack.window:
            grid = Grid(grid.edges[stack.window.start : stack.window.stop + 1])
        edges = grid.edges[:, 0] if grid.shared else grid.edges.T
        if downward:
            array, edges = array[:, ::-1, :, ::-1], -edges[..., ::-1]
        values = array[:, :, 0].transpose(0, 3, 2, 1).reshape(-1, grid.panels, NODES)
        errors = (abs(array[:, -1, 1] - array[:, -1, 0]) / MAGNIFY + FLOOR).transpose(0, 2, 1)
        rates = np.abs(stack.rate).ravel() if stack.rate is not None and stack.rate.any() else None
        pieces = Pieces(BASIS, edges, values, points)
        return draws.Ladder(pieces, len(self._size), False, errors.reshape(len(values), -1), rates)
