"""The grids that the direct route may try, and the solutions that a batch keeps on them."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._orders import Graph, Lattice, Tree
from ...._tools import Array, CachePolicy
from .direct import even, fitted
from .direct.solution import DirectSolution, Layout
from .recursion import Plan
from .results import Tables

# With more panels than these, or a longer chain, fitted panels are quicker than an even grid.
_MOST_EVEN_PANELS = {Tree: 160, Lattice: 64}
_LONGEST_EVEN_CHAIN = 180

# A table whose coarsest even grid has more panels than this has levels too far apart for it.
_MOST_COARSE_PANELS = 76

# An even grid nearly always fails beyond an `opposition` of this, plus 1 for each inequality. With
# many down-sets a failure is costly, and the grid must be likely to pass.
_MOST_OPPOSITION = 25
_COSTLY_SETS, _MILD_OPPOSITION = 100, 0.18

# Functions times panels that take up to a gigabyte.
MOST_CELLS = 800_000

# Panels times tables that keep one function of a block in the cache, and functions times
# panels times tables that keep a block within about 100 MB. A batch that small is kept.
_CACHED_CELLS = 2000
_BLOCK_CELLS = 2**16
_KEPT_CELLS = 2**16
_USUAL_PANELS = 20

# Functions times panels times tables of a block that keeps all its solutions, in about 100 MB.
_ALL_KEPT_CELLS = 180_000

#: Blocks of tables, each with its solution.
Blocks = list[tuple[Array, DirectSolution]]


class Try(NamedTuple):
    """A kind of grid: even or fitted, with `fineness` times the panels of the coarsest."""

    is_fitted: bool
    fineness: int


#: From the cheapest to the surest.
TRIES = [Try(is_fitted, fineness) for is_fitted in (False, True) for fineness in (1, 2, 4)]


def block_cells(plan: Plan) -> int:
    """Panels times tables that are solved together."""
    rows = max(map(len, plan.layers)) if isinstance(plan, Lattice) else 1
    # A wide layer takes many small steps, which cost more than leaving the cache does.
    return min(int(_CACHED_CELLS / rows**0.7), _BLOCK_CELLS // plan.size)


class Grids:
    """The direct route's solutions for `tables` that share one connected order."""

    def __init__(self, tables: Tables, graph: Graph, plan: Plan) -> None:
        self._tables, self._graph, self._plan, self._count = tables, graph, plan, len(tables.a)
        self._is_large = self._count > max(_KEPT_CELLS // (_USUAL_PANELS * plan.size), 1)
        self._kept: dict[tuple[Try, tuple[float, ...]], Blocks] = {}
        # For a batch that keeps everything: which tables have been laid out so far, and how.
        self._laid: dict[Try, tuple[Array, Blocks]] = {}

    def share_of_memory(self) -> float:
        """What the largest table takes of a block's memory, if it keeps all its solutions."""
        if not self._count:
            return 0.0
        largest = self._take((self._tables.a + self._tables.b).sum(axis=1).argmax()[None])
        # An even grid grows with the counts, until fitted panels take over.
        panels = min(even.layout(largest, self._plan, 1).panels, _MOST_EVEN_PANELS[Tree])
        return panels * self._plan.size / _ALL_KEPT_CELLS

    def solutions(
        self, grid: Try, points: tuple[float, ...], keep: CachePolicy, tables: Array
    ) -> Blocks:
        """Blocks that hold those of the `tables` that suit the `grid`. They are still unsolved.

        An even grid is refined about any logits `points`. One table keeps its solutions, those
        that failed too. A small batch keeps its first ones.
        """
        if keep and self._count > 1:
            laid, kept = self._laid.get(grid, (np.zeros(self._count, bool), []))
            if len(new := tables[~laid[tables]]):
                laid, kept = laid.copy(), kept + self._lay(grid, (), new, reused=True)
                laid[new] = True
                self._laid[grid] = laid, kept
            return kept
        if (grid, points) in self._kept:
            return self._kept[grid, points]
        if self._is_large or (self._count > 1 and (grid != TRIES[0] or points)):
            return self._lay(grid, points, tables)
        result = self._lay(grid, points, np.arange(self._count))
        if self._count == 1 or sum(solution.cells for _, solution in result) <= _KEPT_CELLS:
            self._kept[grid, points] = result
        return result

    def _take(self, tables: Array) -> Tables:
        return self._tables if self._count == 1 else self._tables.take(tables)

    def _look_easy(self, tables: Array) -> Array | slice:
        """Which `tables` are worth a try on an even grid."""
        graph, plan = self._graph, self._plan
        if self._tables.outer is not None or (graph.is_chain and plan.n >= _LONGEST_EVEN_CHAIN):
            return slice(0)
        if isinstance(plan, Lattice) and plan.size > _COSTLY_SETS:
            most = _MILD_OPPOSITION * len(graph.pairs)
        elif self._count > 1 or self._tables.limits is not None:
            most = _MOST_OPPOSITION + len(graph.pairs)
        else:  # One small table is tried about as soon as it is judged.
            return slice(None)
        return even.opposition(self._take(tables), graph) < most

    def _lay(
        self, grid: Try, points: tuple[float, ...], tables: Array, reused: bool = False
    ) -> Blocks:
        (is_fitted, fineness), graph, plan = grid, self._graph, self._plan
        tables = tables if is_fitted else tables[self._look_easy(tables)]
        some, cells = self._take(tables), block_cells(plan)
        layouts: list[tuple[Array, Layout]] = []
        if is_fitted:
            layouts += fitted.layouts(some, graph, plan, fineness, cells)
        elif len(tables):
            found = even.layouts(some, plan, fineness, cells, points)
            for_fineness = fineness * _MOST_COARSE_PANELS + 3 * len(points)
            most = min(_MOST_EVEN_PANELS[type(plan)], for_fineness)
            layouts += [pair for pair in found if pair[1].panels <= most]
        solution = partial(
            DirectSolution, plan=plan, is_chain=graph.is_chain, many=self._is_large, reused=reused
        )
        return [
            (tables[members], solution(self._take(tables[members]), layout=layout))
            for members, layout in layouts
            if layout.panels * plan.size <= MOST_CELLS
        ]
