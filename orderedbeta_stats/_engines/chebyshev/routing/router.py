"""Tries on the direct route, in blocks of tables, and the adaptive route for what is left."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...._blocks import blocks, groups
from ...._calls import paced
from ...._orders import Lattice
from ...._typing import Array
from ..adaptive.chains.solver import ChainSolver
from ..adaptive.orders.solver import OrderSolver
from ..adaptive.solver import Solver
from ..direct import grids, long_chains, short_chains
from ..direct.route import RESCALED
from ..direct.solution import LEAST_SIZE, Solution, size_of
from ..recursion import Plan
from .allowances import allowance_of_log
from .prospects import Prospects

# With more panels than these, the adaptive route is quicker.
_MOST_PANELS_OF_CHAIN = 320
_MOST_PANELS = 1200

# Functions times panels that take up to a gigabyte, and that are too many to keep for nothing.
_MOST_CELLS = 800_000
_MANY_CELLS = 30_000

_FINEST = 8

# A short chain has a loop of its own, if its counts are so small that its grid is this coarse.
_FEW_STEPS = 19

# Halving the panels cuts an estimate by about this factor, until rounding is all that is left.
_GAIN = 1e6

# Panels times tables that keep one function of a block in the cache, and functions times
# panels times tables that keep a block within about 25 MB.
_CACHED_CELLS = 1000
_BLOCK_CELLS = 2**14
_BLOCK_BYTES = 30 * 2**20

#: Points per block.
POINTS = 2**13

# Tables whose layouts are worked out in one go, times their length.
_SHAPES = 2**18

# A batch keeps this many tables' adaptive solvers, times their length.
_KEPT = 1000

_LARGE = "the batch is large"


class Job(NamedTuple):
    """How to answer requests, which are numbered. Both functions store their own results."""

    #: Given a solution, requests and their tables in it: each one's error over its allowance.
    direct: Callable[[Solution, Array, Array], Array] | None
    #: Given one table's solver, and requests.
    adaptive: Callable[[Solver, Array], None]
    #: Whether each request has a grid of its own, and so costs as much as a table.
    separate: bool = False
    #: A few logits at which tails are wanted.
    points: Array | None = None
    #: Otherwise, the most requests to take in one go.
    size: int = POINTS


class Router:
    """Answers for the tables whose shapes are the rows of `a` and `b`, with one `plan`."""

    def __init__(self, a: Array, b: Array, plan: Plan, is_chain: bool) -> None:
        self._a, self._b, self._plan, self._is_chain = a, b, plan, is_chain
        most = _MOST_PANELS_OF_CHAIN if is_chain else _MOST_PANELS
        self._most_panels = min(most, _MOST_CELLS // plan.size)
        self.prospects = Prospects(len(a), plan, is_chain)
        self._crowding = plan.pool, plan.height
        self._solutions: dict[int, Solution | None] = {}  # By fineness, if there is one table.
        self._solvers: dict[int, Solver] = {}

    def solver(self, table: int) -> Solver:
        """One table on the adaptive route."""
        solver = self._solvers.get(table)
        if solver is None:
            a, b = self._a[table], self._b[table]
            solver = ChainSolver(a, b) if self._is_chain else OrderSolver(a, b, self._plan)
            if len(self._solvers) * self._plan.size < _KEPT:
                self._solvers[table] = solver
        return solver

    def log_order_by_own_loop(self) -> Array | None:
        """Each table's log probability of the order, for the chains that have a quicker way."""
        n, tables = self._plan.n, range(len(self._a))
        if self._is_chain and n >= long_chains.LONG:
            return np.array([self._log_order_of_long_chain(t) for t in paced(tables, _LARGE)])
        if self._is_chain and len(tables) == 1 and n < RESCALED:
            return self._log_order_of_short_chain()
        return None

    def _log_order_of_short_chain(self) -> Array | None:
        """For a batch of one, if the first grid will do."""
        a, b = self._a[0], self._b[0]
        layout = grids.layout(a, b, *self._crowding, 1)
        if layout.steps > _FEW_STEPS:
            return None
        log, error = short_chains.log_order(a.tolist(), b.tolist(), grids.grid(layout))
        return np.array([log]) if error <= allowance_of_log(max(LEAST_SIZE, -log)) else None

    def _log_order_of_long_chain(self, table: int) -> float:
        a, b = self._a[table], self._b[table]
        log, error = long_chains.log_order(a, b)
        if error <= allowance_of_log(np.maximum(abs(log), size_of(a, b))):
            return log
        return self.solver(table).log_order

    def answer(self, tables: Array, job: Job) -> None:
        """Carry out `job` for requests, each of which is for one of `tables`."""
        tried = job.direct is not None and len(tables)
        left = self._try_direct(tables, job) if tried else np.arange(len(tables))
        if tried and len(left) == len(tables):
            self._solutions = {
                fineness: solution
                for fineness, solution in list(self._solutions.items())
                if not solution or solution.grid.panels * self._plan.size < _MANY_CELLS
            }
        if len(left):
            for table, places in paced(groups(tables[left]), "these tables are hard ones"):
                job.adaptive(self.solver(table), left[places])

    def _try_direct(self, tables: Array, job: Job) -> Array:
        """Return the requests that are still open."""
        assert job.direct is not None
        requests, level = np.arange(len(tables)), 1
        # The fineness of each request's next try, or 0 if it has its answer.
        fineness = np.ones(len(tables), np.int8)
        if len(self._a) == 1 and len(tables) <= job.size and not job.separate:
            # One small call on one table is the commonest, and feels every step of the loop.
            if solution := self._only_solution(1):
                excess = job.direct(solution, requests, tables)
                if np.maximum.reduce(excess) <= 1:
                    return requests[:0]
                fineness[:] = self._next_fineness(excess, 1)
            level, (requests,) = 2, (fineness == 2).nonzero()
        while level <= _FINEST:
            for solution, wanted, local in self._solve(tables[requests], level, job):
                size = job.size
                if job.separate:
                    size = self._block_size(solution.grid.panels + self._plan.n)
                for block in blocks(len(wanted), size):
                    some = requests[wanted[block]]
                    excess = job.direct(solution, some, local[block])
                    fineness[some] = self._next_fineness(excess, level)
            if not np.count_nonzero(fineness):
                break
            level *= 2
            (requests,) = (fineness == level).nonzero()
        return fineness.nonzero()[0]

    def _next_fineness(self, excess: Array, fineness: int) -> Array:
        result = np.where(excess < _GAIN, 2 * fineness * (excess > 1), 4 * fineness)
        if self._is_chain and len(self._a) == 1:  # Then the adaptive route is no great loss.
            result[~(excess < _GAIN**2)] = 2 * _FINEST
        return result

    def _block_size(self, panels: int) -> int:
        plan = self._plan
        rows = max(map(len, plan.layers)) if isinstance(plan, Lattice) else 1
        return max(min(_CACHED_CELLS // (rows * panels), _BLOCK_CELLS // (plan.size * panels)), 1)

    def _only_solution(self, fineness: int) -> Solution | None:
        """The solution of a batch of one, which is kept; None if it needs too many panels."""
        solutions = self._solutions
        if fineness not in solutions:
            layout = grids.layout(self._a[0], self._b[0], *self._crowding, fineness)
            fits = layout.last - layout.first <= self._most_panels
            solutions[fineness] = (
                Solution(self._a, self._b, self._plan, grids.grid(layout)) if fits else None
            )
        return solutions[fineness]

    def _solve(
        self, tables: Array, fineness: int, job: Job
    ) -> Iterator[tuple[Solution, Array, Array]]:
        """Blocks of tables that share a grid: a solution, places in `tables`, and in it."""
        if not len(tables):
            return
        if len(self._a) == 1:
            if solution := self._only_solution(fineness):
                yield solution, np.arange(len(tables)), tables
            return

        # Freeing one large array makes glibc keep that much between blocks. Otherwise it hands
        # each block's memory back, and the page faults double the time.
        np.empty(_BLOCK_BYTES, np.uint8)
        order = tables.argsort(kind="stable")
        starts = np.diff(tables[order], prepend=-1, append=len(self._a)).nonzero()[0]
        distinct = tables[order[starts[:-1]]]
        for chunk in paced(list(blocks(len(distinct), _SHAPES // self._plan.n)), _LARGE):
            shared = self._share_grids(distinct[chunk], fineness)
            for layout, members in paced(shared, _LARGE):
                grid = grids.grid(layout)
                if job.points is not None:
                    grid = grid.refined_at(job.points)
                members = members + chunk.start
                counts, shapes = starts[members + 1] - starts[members], distinct[members]
                local = np.arange(len(members)).repeat(counts)
                offsets = (starts[members] - counts.cumsum() + counts)[local]
                solution = Solution(self._a[shapes], self._b[shapes], self._plan, grid)
                yield solution, order[offsets + np.arange(len(local))], local

    def _share_grids(self, tables: Array, fineness: int) -> list[tuple[grids.Layout, Array]]:
        """Blocks of places in `tables`, each with its layout, unless that has too many panels."""
        layouts = grids.layouts(self._a[tables], self._b[tables], *self._crowding, fineness)
        (fitting,) = (layouts[:, 3] - layouts[:, 2] <= self._most_panels).nonzero()
        fitting = fitting[np.lexsort(layouts[fitting].T)]
        changes = np.flatnonzero(np.diff(layouts[fitting], axis=0).any(axis=1)) + 1
        result = []
        for members in np.split(fitting, changes) if len(fitting) else []:
            layout = grids.Layout(*layouts[members[0]].tolist())
            size = self._block_size(layout.last - layout.first)
            result += [(layout, members[block]) for block in blocks(len(members), size)]
        return result
