"""The one place that picks a route.

A request is first tried on the direct route: on an even grid if its table looks easy, and on
fitted panels otherwise, each of which may be made finer. It is kept where its error estimate is
within the allowance. The adaptive route answers for the rest, table by table. Which route answers
never depends on what was asked before.
"""

from collections.abc import Iterable
from functools import partial
from itertools import chain

import numpy as np

from ...._numerics.panels.logits import logit
from ...._orders import Graph, Lattice
from ...._tools import Array, CachePolicy, blocks, groups, mapped, paced
from .adaptive.solution import AdaptiveSolution
from .direct import blockwise, even, fitted, long_chains, short_chains, splits
from .grids import MOST_CELLS, TRIES, Grids, Try, block_cells
from .recursion import Plan, Sizes
from .results import LEAST_SIZE, Request, Tables, allowance, of_order

# A miss by less than this factor, which is what halving the panels gains, is a near one.
_GAIN = 1e6

# A short chain has a loop of its own, if its shapes add up to no more than this.
_SMALL_COUNTS = 1400

# A batch keeps this many tables' adaptive solutions, times their length.
_KEPT_ADAPTIVE = 1000

# A chain's adaptive functions take longer to build, and are then several times quicker for each
# point. They take over from this many points on one marginal, thresholds or draws, and pay within a
# few such calls. A batch does not keep them, so needs more.
_MANY = {"density": 5000, "tail": 5000, "quantile": 5000, "counts": 25, "draw": 9000}
_UNKEPT = 4

# A batch's even grids are refined about the points of a call, if there are no more than this.
_FEW_POINTS = 24

# Down-sets times variables that take up to about 30 MB.
_MOST_MEMBERS = 2**22

# A point that misses is solved as a table of its own, if there are up to this many a table. That
# and the adaptive route both cost in proportion to the plan.
_FEW_FAR_POINTS = 50

# The adaptive route also tabulates each marginal, which takes as long as so many functions do here.
_FUNCTIONS_A_MARGINAL = 120

# A long chain with up to so many levels clear of one another is better off with adaptive tables,
# which serve all later points too.
_FEW_APART = 30

# Beyond this length, the adaptive route has a chain's covariances sooner.
_LONGEST_MARKED_CHAIN = 250

_HARD = "these tables are hard ones"


def _joined(queue: list[Array]) -> Array:
    return queue[0] if len(queue) == 1 else np.sort(np.concatenate(queue))


def _after_a_miss(grid: Try, is_near: bool, patient: bool) -> Try | None:
    """The grid to try next, or None if the direct route gives up."""
    if grid == TRIES[-1]:
        return None
    if is_near:  # Twice the panels will do.
        return TRIES[TRIES.index(grid) + 1]
    if not grid.is_fitted:  # The table is too hard for any even grid.
        return Try(is_fitted=True, fineness=1)
    return TRIES[-1] if patient else None


class Router:
    """Answers for `tables` that share one connected order. Identical tables are solved once."""

    def __init__(self, tables: Tables, graph: Graph, plan: Plan) -> None:
        self._given = len(tables.a)
        tables, self._places = tables.distinct() if self._given > 1 else (tables, None)
        self._tables, self._graph, self._plan, self._count = tables, graph, plan, len(tables.a)
        self.grids, self.keep = Grids(tables, graph, plan), CachePolicy.LITTLE
        self._adaptive_solutions: dict[int, AdaptiveSolution] = {}

    def place(self, tables: Array) -> Array:
        """Where each of the caller's `tables` is among the distinct ones."""
        return tables if self._places is None else self._places[tables]

    def _placed(self, request: Request) -> Request:
        if self._places is None:
            return request
        return request._replace(tables=self.place(request.tables))

    def adaptive_solution(self, table: int) -> AdaptiveSolution:
        """One of the distinct tables on the adaptive route."""
        if (solution := self._adaptive_solutions.get(table)) is None:
            own = self._tables.take(slice(table, table + 1))
            solution = AdaptiveSolution(own, self._plan, self._graph.is_chain)
            if self.keep or len(self._adaptive_solutions) * self._plan.size < _KEPT_ADAPTIVE:
                self._adaptive_solutions[table] = solution
        return solution

    def answer(self, request: Request, *shape: int, out: Array | None = None) -> Array:
        """A result of this `shape` for each request. It fills `out`, if that is given."""
        out = np.empty((len(request.tables), *shape)) if out is None else out
        return self.finish(request, self.attempt(request, out), out)

    def finish(self, request: Request, left: Array | None, out: Array) -> Array:
        """Answer the requests that are `left`, or all, on the adaptive route."""
        if left is not None and not len(left):
            return out
        request = self._placed(request)
        if left is None and self._count == 1:  # This spares a large request its copies.
            out[...] = self._adaptive(request, 0)
            return out
        left = np.arange(len(out)) if left is None else left
        tables = [(table, left[places]) for table, places in groups(request.tables[left])]
        found = mapped(lambda job: self._adaptive(request.take(job[1]), job[0]), tables)
        for (_, some), values in zip(paced(tables, _HARD), found, strict=True):
            out[some] = values
        return out

    def _adaptive(self, request: Request, table: int) -> Array:
        first = np.broadcast_to(0, len(request.tables))
        return request.ask(self.adaptive_solution(table), first, request.arrays).values

    def prefers_confining(self, tables: Array, cost: float = 1, k: Array | None = None) -> bool:
        """Whether points that missed, on any marginals `k`, should each take `cost` boxes."""
        tables = self.place(tables)
        n, few = self._plan.n, float(_FEW_FAR_POINTS * len(np.unique(tables)))
        if self._graph.is_chain and n >= long_chains.LONG:
            # Adaptive tables take longer the more levels are apart from one another.
            a, b = self._tables[:2]
            apart = min(n, np.ptp(even.theta(a / (a + b))) * np.median(a + b) ** 0.5)
            if apart <= _FEW_APART:
                return False
            few *= 1 + apart / 150
        elif self._is_easy_chain():
            return False
        elif k is not None:
            few += len(np.unique(tables * n + k)) * _FUNCTIONS_A_MARGINAL / self._plan.size
        return cost * len(tables) <= few

    def _is_easy_chain(self) -> bool:
        """Whether this is one short chain whose adaptive tables are soon built."""
        if not (self._count == 1 and self._graph.is_chain and self._plan.n < long_chains.LONG):
            return False
        first = self.grids.solutions(TRIES[0], (), self.keep, np.zeros(1, np.intp))
        is_resolved = (solution.log_order(members).excess <= 1 for members, solution in first)
        return self._tables.limits is None and any(is_resolved)

    def attempt(self, request: Request, out: Array, patient: bool = True) -> Array | None:
        """Fill what the direct route can of `out`. Return the requests that are left; None is all.

        Unless it is `patient`, a request that misses by far on fitted panels is left at once, and
        an easy chain gets none.
        """
        if not len(out):
            return request.tables
        request = self._placed(request)
        if not self._tries_direct_route(request):
            return None
        points, width = self._landmarks(request), out.size // len(out)
        # A search reaches into the tails, where the coarsest grid is of no use.
        first = TRIES[1] if self.keep == CachePolicy.FOR_SEARCH else TRIES[0]
        queues: dict[Try | None, list[Array]] = {first: [np.arange(len(out))]}
        for grid in TRIES:
            if grid not in queues:
                continue
            if grid.is_fitted and not patient and self._is_easy_chain():
                break
            waiting = _joined(queues.pop(grid))
            excess = np.full(len(out), np.inf)  # A table that gets no such grid misses by far.
            for some, values, own in self._try(request, waiting, grid, points, width):
                if np.count_nonzero(good := own <= 1) == len(out):
                    out[some] = values
                    return some[:0]
                out[some[good]], excess[some] = values[good], own
            missed = waiting[~(excess[waiting] <= 1)]
            near = excess[missed] < _GAIN
            if grid.is_fitted and not patient:
                # Many far misses send a table to the adaptive route, which has the near ones too.
                far = np.bincount(request.tables[missed[~near]], minlength=self._count)
                near &= far[request.tables[missed]] <= _FEW_FAR_POINTS
            for is_near in True, False:
                if len(some := missed[near == is_near]):
                    queues.setdefault(_after_a_miss(grid, is_near, patient), []).append(some)
        return _joined([request.tables[:0], *chain.from_iterable(queues.values())])

    def _try(
        self, request: Request, waiting: Array, grid: Try, points: tuple[float, ...], width: int
    ) -> Iterable[blockwise.Found]:
        """Put the `waiting` requests to one `grid`. It gives their numbers, values and excesses."""
        solutions = partial(self.grids.solutions, grid, () if grid.is_fitted else points, self.keep)
        if self._count > 1:
            return blockwise.of_batch(request, waiting, width, solutions, self._plan.n)
        found = solutions(waiting)
        return [blockwise.of_one_table(request, waiting, width, own) for _, own in found]

    def _tries_direct_route(self, request: Request) -> bool:
        """Whether the direct route is likely to be the quicker. No result depends on this."""
        _, tables, arrays, name = request
        if name == "covariance" and self._graph.is_chain and self._plan.n > _LONGEST_MARKED_CHAIN:
            return False
        if len(tables) < _MANY.get(name, np.inf) or not self._graph.is_chain:
            return True
        spread = (1 + np.ptp(tables)) * (1 + np.ptp(arrays[0]) if len(arrays) > 1 else 1)
        # The adaptive tables of a long chain can take a time that is quadratic in its length.
        many = _MANY[name] * max(self._plan.n / 150, 1) ** 2
        many *= _UNKEPT if self._count > 1 and name != "draw" else 1
        return bool(len(tables) < many * spread) or self._tables.limits is not None

    def attempt_splits(
        self, tables: Array, z: Array, sets: Lattice, sizes: Sizes, rows: Array, out: Array
    ) -> None:
        """Fill what it can of the NaN in some `rows` of counts, with panels for each point."""

        def lay(fineness: int, own: Tables) -> Iterable[tuple[Array, fitted.FittedLayout]]:
            unlinked = Graph(own.a.shape[1], ())
            found = fitted.layouts(own, unlinked, sets, fineness, block_cells(sets))
            return (pair for pair in found if pair[1].panels * sets.size <= MOST_CELLS)

        for fineness in (1, 2) if sets.members.size <= _MOST_MEMBERS else ():
            for block in blocks(len(rows), _MOST_MEMBERS // (16 * sets.size)):
                some, own = rows[block], self._tables.take(self.place(tables[rows[block]]))
                found = splits.counts(own, z[some], sets, sizes, partial(lay, fineness))
                out[some] = np.where(np.isnan(out[some]), found, out[some])
            rows = rows[np.isnan(out[rows]).any(axis=1)]

    def log_order(self) -> Array:
        """Each table's log probability of the order and the limits."""
        if (log := self._of_short_chain()) is not None:
            return np.full(self._given, min(log, 0.0))
        return self.answer(of_order(self._given))

    def _of_short_chain(self) -> float | None:
        """`log_order` for one chain with small counts, if its first grid will do."""
        a, b, limits, pulls, _ = self._tables
        if len(a) != 1 or a.size >= even.RESCALED or not self._graph.is_chain:
            return None
        if limits is not None or pulls is not None:
            return None
        first, second = a[0].tolist(), b[0].tolist()
        if sum(first) + sum(second) > _SMALL_COUNTS:
            return None
        grid = even.grid(even.layout(self._tables, self._plan, 1))
        log, error = short_chains.log_order(first, second, grid)
        return log if error <= allowance(max(LEAST_SIZE, -log)) else None

    def _landmarks(self, request: Request) -> tuple[float, ...]:
        """The logits about which to refine a batch's grids."""
        if self._count == 1 or self.keep or request.kind not in ("tail", "density", "counts"):
            return ()
        x = request.arrays[0 if request.kind == "counts" else 1]
        distinct = np.unique(x if len(np.unique(x[:100])) <= _FEW_POINTS else x[:100])
        return tuple(logit(distinct).tolist()) if len(distinct) <= _FEW_POINTS else ()
