"""One table with any order, on the adaptive route."""

from functools import partial

import numpy as np
from scipy.special import logsumexp

from ....._blocks import blocks
from ....._caching import cached_property
from ....._calls import paced
from ....._orders import Lattice, Tree
from ....._typing import Array
from ... import draws
from ...panels.basis import ADAPTIVE, differentiate
from ...panels.logits import Logit, without_rounding
from ...panels.pieces import Pieces
from ...panels.table import Table, expit
from ...recursion import (
    ALL,
    DownSets,
    Messages,
    Plan,
    Recursion,
    Sizes,
    Term,
    counting_messages,
    recursion,
)
from ..covariance import Centred, resolving_x
from ..marginal import Component, TabulatedMarginal
from ..solver import Solver
from . import covariance
from .curves import Curves
from .route import AdaptiveRoute

_CAUSE = "each point needs a pass of its own"


class OrderSolver(Solver):
    """See `Solver`."""

    def __init__(self, a: Array, b: Array, plan: Plan) -> None:
        super().__init__(a, b)
        self._plan = plan
        self._fan_in = 1 if isinstance(plan, Lattice) else plan.n
        if isinstance(plan, Tree):
            self._fan_in = 1 + max(map(len, plan.children))
        self._log_masses: dict[int, float] = {}

    def _confined(self, limits: Array | None) -> AdaptiveRoute:
        return AdaptiveRoute(self.a, self.b, self._fan_in, limits)

    @cached_property
    def _route(self) -> AdaptiveRoute:
        return self._confined(None)

    @cached_property
    def _recursion(self) -> Recursion[Curves]:
        return recursion(self._route, self._plan)

    @cached_property
    def log_order(self) -> float:
        # The functions of a large lattice take gigabytes, so they are kept only on demand.
        keep = isinstance(self._plan, Tree) or self._plan.size < 1000
        return min(self._recursion.last(keep).scale, 0.0)

    def log_mass(self, k: int) -> float:
        """The log of the integral of what the recursion gives as variable k's density."""
        self.marginal(k)
        return self._log_masses[k]

    def _make_marginal(self, k: int) -> TabulatedMarginal:
        density = self._route.add(1, self._recursion.density(k))
        terms = [Term(None, [(density, ALL)])]
        lower, upper = (self._route.integrate(1, terms, downward) for downward in (False, True))
        self._log_masses[k] = lower.scale
        tails = (
            _table(lower.edges.real, lower.logs[:, 0]),
            _table(-upper.edges.real[::-1], upper.logs[::-1, 0, ::-1]),
        )
        edges = np.unique(np.concatenate((density.edges, lower.edges, upper.edges)))
        logs = density.sample(edges[:-1], edges[1:])[:, 0]
        # The scales may be so large that their difference has lost digits.
        logs -= logsumexp(logs, b=np.diff(edges.real)[:, None] / 2 * ADAPTIVE.weights)
        return TabulatedMarginal(Component(edges.real, logs, tails), None, self.sharp)

    def log_box(self, lower: Array, upper: Array) -> Array:
        result = np.empty(len(lower))
        for row in paced(range(len(lower)), _CAUSE):
            route = self._confined(np.array((lower[row], upper[row])))
            result[row] = recursion(route, self._plan).last(keep=False).scale
        return result

    def log_counts(self, z: Array, sizes: Sizes, plan: Lattice | None) -> Array:
        result = np.empty((len(z), sum(sizes) + 1))
        if plan is None:
            assert isinstance(self._plan, Tree)
            for row, point in enumerate(paced(z, _CAUSE)):
                route = self._confined(np.array([[point, 0], [1, point]]).repeat(self.n, axis=1))
                result[row] = counting_messages(route, self._plan, sizes).logs[-1, :, -1]
            return result

        sets = (
            self._recursion
            if isinstance(self._recursion, DownSets)
            else DownSets(self._route, plan)
        )

        def compute(x: Array, logit: Logit) -> Array:
            u, chances = logit(x), np.full((len(x), sum(sizes) + 1), -np.inf)
            for count, factors in sets.splits(sizes):
                logs = sum(stack.at(u, rows) + stack.scale for stack, rows in factors)
                chances[:, count] = np.logaddexp(chances[:, count], logsumexp(logs, axis=1))
            return chances

        for block in blocks(len(z), 2**16 // max(map(len, plan.layers))):
            result[block] = without_rounding(partial(compute, z[block]), self.sharp)
        return result

    def _covariance(self, centred: Centred, smallest: float) -> Array:
        grid = resolving_x(smallest)
        if isinstance(self._recursion, Messages):
            return covariance.of_tree(self._recursion, self._rule, centred, grid)
        assert isinstance(self._recursion, DownSets)
        meshes = [self._rule(k).u[:: ADAPTIVE.size] for k in range(self.n)]
        edges = np.unique(np.concatenate([grid, *meshes]))
        return covariance.of_down_sets(self._recursion, self.a, self.b, edges, centred)

    def draw(self, values: Array, anywhere: bool) -> None:
        for block in blocks(len(values), 2**22 // self.n):
            table = np.zeros(block.stop - block.start, np.intp)
            values[block] = expit(
                draws.draw(self._recursion, _ladder, table, values[block], True)[0]
            )


def _table(edges: Array, logs: Array) -> Table:
    hazard = differentiate(logs) / (np.diff(edges)[:, None] / 2)
    return Table(edges, hazard, deficits=-logs.T)


def _ladder(stack: Curves, downward: bool, points: int) -> draws.Ladder:
    edges, logs = stack.edges.real, stack.logs
    if downward:
        edges, logs = -edges[::-1], logs[::-1, :, ::-1]
    return draws.Ladder(Pieces(ADAPTIVE, edges, logs.transpose(1, 0, 2), points), 1, True, None)
