"""A box, or a point far in a tail, as one more table: the same one, with tighter limits."""

import numpy as np

from ...._numerics.panels.logits import logit
from ...._orders import Graph, Lattice, pass_limits
from ...._tools import LARGE, Array, blamed, blocks, cached_property
from .direct.tilts import underflows
from .recursion import Plan, Sizes
from .results import Answer, Request, Results, Tables, of_density
from .router import Router


class Confining:
    """Some `tables` with one connected order, their router, and the results that boxes give.

    Limits are like those of `Tables`. Unless a result must be `exact`, a log whose exponential
    underflows may be ``-inf``.
    """

    def __init__(self, tables: Tables, graph: Graph, plan: Plan) -> None:
        self.tables, self.graph, self.n, self.plan = tables, graph, plan.n, plan
        self.router, self._count = Router(tables, graph, plan), len(tables.a)

    @cached_property
    def log_order(self) -> Array:
        """Each table's log probability of the order and the limits."""
        return self.router.log_order()

    def logit(self, tables: Array, k: Array, q: Array, upper: bool, rough: bool) -> Array:
        """See `Results.quantile`."""

        def ask(route: Results, t: Array, own: tuple[Array, ...]) -> Answer:
            return route.quantile(t, *own, upper=upper, rough=rough)

        return self.router.answer(Request(ask, tables, (k, q), "quantile"))

    def rough_logit(self, tables: Array, k: Array, q: Array) -> Array:
        """The logit with the probability q below it, to a few digits."""
        return self.logit(tables, k, q, upper=False, rough=True)

    def _boxes(self, tables: Array, limits: Array) -> Router:
        """Some `tables` with other `limits`, as tables of their own."""
        return Router(self.tables.take(tables)._replace(limits=limits), self.graph, self.plan)

    def _tightened(self, tables: Array, limits: Array) -> Array:
        """`limits` within the tables' own, passed along the order."""
        limits = np.clip(limits, *self.tables.ends()[:, tables])
        pass_limits(limits[0], limits[1], self.graph)
        return limits

    def _has_mass(self, tables: Array, limits: Array, exact: bool) -> Array:
        """Whether each box has any; or, unless that must be `exact`, any that a float can hold."""
        result = (limits[0] < limits[1]).all(axis=1)
        if not exact and result.any():
            result &= ~underflows(self.tables, self.graph, tables, logit(limits))
        return result

    @blamed("each box, or point far in a tail, is solved as a table of its own")
    def log_box(self, tables: Array, limits: Array, exact: bool = True) -> Array:
        """The log probability within `limits`."""
        result = np.empty(len(tables))
        for block in blocks(len(tables), LARGE // self.n):
            some = tables[block]
            box = self._tightened(some, limits[:, block])
            whole = (box == self.tables.ends()[:, some]).all(axis=(0, 2))
            result[block] = np.where(whole, 0, -np.inf)
            (rows,) = (self._has_mass(some, box, exact) & ~whole).nonzero()
            if len(rows):
                logs = self._boxes(some[rows], box[:, rows]).log_order()
                result[block][rows] = np.minimum(logs - self.log_order[some[rows]], 0)
        return result

    def _far_side(self, tables: Array, k: Array, x: Array) -> tuple[Array, Array]:
        """Whether each x is above its variable's median, and the limits that hold it beyond."""
        above = logit(x) > self.rough_logit(tables, k, np.full(len(k), 0.5))
        limits = self.tables.ends()[:, tables].copy()
        limits[1 - above, np.arange(len(x)), k] = x
        return above, limits

    def _shows(self, tables: Array, k: Array, x: Array) -> Array:
        """Whether variable k may lie beyond each x with a chance that a float can hold."""
        result = np.empty(len(x), bool)
        for block in blocks(len(x), LARGE // self.n):
            some = tables[block]
            limits = self._tightened(some, self._far_side(some, k[block], x[block])[1])
            result[block] = self._has_mass(some, limits, exact=False)
        return result

    def _log_tail_in_box(
        self, tables: Array, k: Array, x: Array, upper: bool, exact: bool
    ) -> Array:
        """The log tail of variable k at each x, from the box on its far side."""
        above, limits = self._far_side(tables, k, x)
        small = self.log_box(tables, limits, exact and bool((above == upper).any()))
        return np.where(above == upper, small, np.log1p(-np.exp(small)))

    def _log_density_in_box(self, tables: Array, k: Array, x: Array, exact: bool) -> Array:
        """The log density of variable k at each x, from its density in the box on its far side."""
        result = np.full(len(x), -np.inf)
        limits = self._tightened(tables, self._far_side(tables, k, x)[1])
        # Near an end, a density can show though its tail does not.
        shows = self._has_mass(tables, limits, exact) | (np.minimum(x, 1 - x) < 1e-12)
        roomy = (limits[0] < limits[1]).all(axis=1)
        (rows,) = (shows & roomy).nonzero()
        boxes = self._boxes(tables[rows], limits[:, rows])
        result[rows] = boxes.answer(of_density(np.arange(len(rows)), k[rows], x[rows], log=True))
        result[rows] += boxes.log_order() - self.log_order[tables[rows]]
        result[~roomy] = self.router.answer(of_density(tables, k, x, log=True).take(~roomy))
        return result

    def _split(self, tables: Array, z: Array, below: Array) -> Array:
        """The limits that hold some variables `below` each z, and the others above it."""
        limits = np.where(below, 0, z[:, None]), np.where(below, z[:, None], 1)
        return self._tightened(tables, np.array(limits))

    def _count_in_boxes(
        self,
        tables: Array,
        z: Array,
        sizes: Sizes,
        sets: Lattice,
        rows: Array,
        out: Array,
        always: bool = False,
    ) -> None:
        """Fill the NaN in some `rows` of counts, unless too many boxes show: one a down-set."""
        members = sets.members
        if members.size > 16 * LARGE and self.graph.is_chain:
            members = members[self._likely_counts(tables[rows], z[rows], members)]
        counts = members @ np.array(sizes)
        row, which = np.isnan(out[rows][:, counts]).nonzero()
        row = rows[row]
        limits = self._split(tables[row], z[row], members[which])
        shows = self._has_mass(tables[row], limits, exact=False)
        # In a tree, a box takes far fewer functions than the down-sets do.
        cost = self.plan.size / sets.size
        if always or self.router.prefers_confining(tables[row[shows]], cost):
            chances = np.exp(self.log_box(tables[row[shows]], limits[:, shows]))
            out[rows] = np.nan_to_num(out[rows])
            np.add.at(out, (row[shows], counts[which[shows]]), chances)

    def _likely_counts(self, tables: Array, z: Array, members: Array) -> Array:
        """For one point in a chain, the numbers of levels below it whose chances may show."""
        ends, n = [], self.n
        for side in 0, 1:
            # Bisect on the chance that at least so many are below, or above.
            low, high = 0, n + 1
            while high - low > 1:
                middle = (low + high) // 2
                limits = self._split(tables, z, members[[n - middle if side else middle]])
                limits[side] = self.tables.ends()[side, tables]
                (shows,) = self._has_mass(tables, limits, exact=False)
                low, high = (middle, high) if shows else (low, middle)
            ends.append(low)
        return np.arange(n - ends[1], ends[0] + 1)
