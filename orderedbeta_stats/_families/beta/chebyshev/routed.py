"""The few results that a table needs when it stands for a box of another."""

from __future__ import annotations

import numpy as np

from ...._orders import Graph
from ...._tools import Array, cached_property
from .recursion import Plan
from .results import Answer, Request, Results, Tables
from .router import Router


def of_density(tables: Array, k: Array, x: Array, log: bool) -> Request:
    return Request(lambda route, t, own: route.density(t, *own, log=log), tables, (k, x), "density")


class Routed:
    """Some `tables` with one connected order, and their router."""

    def __init__(self, tables: Tables, graph: Graph, plan: Plan) -> None:
        self.tables, self.graph, self.n, self.plan = tables, graph, plan.n, plan
        self.router = Router(tables, graph, plan)

    def answer(self, request: Request, *shape: int) -> Array:
        """A result of this `shape` for each request."""
        return self.router.answer(request, np.empty((len(request.tables), *shape)))

    @cached_property
    def log_order(self) -> Array:
        """Each table's log probability of the order and the limits."""
        return self.router.log_order()

    def with_limits(self, tables: Array, limits: Array) -> Routed:
        """Some `tables` with other `limits`, as tables of their own."""
        return Routed(self.tables.take(tables)._replace(limits=limits), self.graph, self.plan)

    def logit(self, tables: Array, k: Array, q: Array, upper: bool, rough: bool) -> Array:
        """See `Results.quantile`."""

        def ask(route: Results, t: Array, own: tuple[Array, ...]) -> Answer:
            return route.quantile(t, *own, upper=upper, rough=rough)

        return self.answer(Request(ask, tables, (k, q), "quantile"))

    def rough_logit(self, tables: Array, k: Array, q: Array) -> Array:
        """The logit with the probability q below it, to a few digits."""
        return self.logit(tables, k, q, upper=False, rough=True)
