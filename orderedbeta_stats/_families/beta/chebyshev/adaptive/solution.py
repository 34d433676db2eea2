"""One table with a connected order: the adaptive route's `Results`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ....._numerics.panels import positions
from ....._numerics.panels.basis import ADAPTIVE
from ....._numerics.panels.logits import Logit, expit, feels_rounding, without_rounding
from ....._numerics.panels.pieces import Pieces
from ....._orders import Lattice, Tree
from ....._tools import Array, blocks, cached_property, groups, paced, remembered
from .. import draws
from ..recursion import (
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
from ..results import Answer, Tables
from . import covariance
from .conditioning import resolving_x
from .inversion import invert_chain
from .marginal import ConfinedMarginal, Rule, TabulatedMarginal
from .route import AdaptiveRoute
from .stacks import LogStack

_LARGE = "the order is large"

# Under smoothing, `invert_chain` rounds each logit as much as the largest. That is harmless for
# random draws if the shapes add up to this, so that none is thousands of logits out.
_COMPACT = 0.01


class AdaptiveSolution:
    """See `Results`. It takes a batch of one, and builds each function at its first use."""

    def __init__(self, tables: Tables, plan: Plan, is_chain: bool) -> None:
        self._tables, self._plan, self._is_chain = tables, plan, is_chain
        self._limits = None if tables.limits is None else tables.limits[:, 0]
        fan_in = 1 + max(map(len, plan.children)) if isinstance(plan, Tree) else 1
        self._new_route = partial(AdaptiveRoute, tables, fan_in)
        self._route = self._new_route(tables.positions(), thorough=True)
        self._recursion: Recursion[LogStack] = recursion(self._route, plan)
        self._feels_rounding = feels_rounding(tables.a, tables.b)

    @cached_property
    def _log_order(self) -> float:
        if self._limits is not None:
            quick = self._new_route(self._tables.positions())
            log = recursion(quick, self._plan).last(keep=False).scale + quick.log_outer
            return min(log, self._tables.log_ceiling)
        # The functions of a large order take gigabytes, so they are kept only on demand.
        return min(self._recursion.last(keep=self._plan.size < 1000).scale, 0.0)

    def log_order(self, table: Array) -> Answer:
        return Answer(np.full(len(table), self._log_order))

    @remembered
    def marginal(self, k: int) -> TabulatedMarginal:
        """The distribution of variable k."""
        density = self._route.add(1, self._recursion.density(k))
        terms = [Term(None, [(density, ALL)])]
        lower, upper = (self._route.integrate(1, terms, downward) for downward in (False, True))
        if self._limits is None:
            return TabulatedMarginal(density, lower, upper, self._feels_rounding)
        return ConfinedMarginal(density, lower, upper, self._limits[:, k])

    def _rule(self, k: int) -> Rule:
        return self.marginal(k).rule

    def statistic(self, table: Array, k: Array, *, name: str | int) -> Answer:
        wanted, which = np.unique(k, return_inverse=True)
        values = np.array([self._statistic(v, name) for v in paced(wanted.tolist(), _LARGE)])
        return Answer(values[which.reshape(k.shape)])

    def _statistic(self, k: int, name: str | int) -> float:
        rule = self.marginal(k).rule_for((name,)) if isinstance(name, int) else self._rule(k)
        a, b, _, pulls, _ = self._tables
        own = (side[:, [k]] for side in (a, b, pulls) if side is not None)
        return rule.statistic(name, *own)[0].item()

    def gradient(self, table: Array) -> Answer:
        variables = paced(range(self._plan.n), _LARGE)
        means = np.hstack([self._rule(k).log_means[0, :, 0] for k in variables])
        return Answer(np.tile(np.append(self._log_order, means), (len(table), 1)))

    def covariance(self, table: Array, *, of_logs: bool) -> Answer:
        each = np.arange(self._plan.n)
        variance = 1.0 if of_logs else self.statistic(table, each, name="var").values.min()
        grid = resolving_x(np.sqrt(variance))

        def centred(k: int, u: Array) -> Array:
            return np.reshape(self._rule(k).deviations(of_logs, u[:, None, None]), (-1, len(u))).T

        if isinstance(self._recursion, Messages):
            result = covariance.of_tree(self._recursion, self._tables, self._rule, centred, grid)
        else:
            edges = np.unique(np.concatenate([grid, *(self._rule(k).edges for k in each.tolist())]))
            result = covariance.of_down_sets(self._recursion, self._tables, edges, centred)
        return Answer(np.broadcast_to(result, (len(table), *result.shape)))

    def _of_marginals(
        self, compute: Callable[[TabulatedMarginal, Array], Array], k: Array, x: Array
    ) -> Answer:
        if k.min() == k.max():
            return Answer(compute(self.marginal(int(k[0])), x))
        result = np.empty(len(x))
        for variable, places in paced(groups(k), _LARGE):
            result[places] = compute(self.marginal(variable), x[places])
        return Answer(result)

    def density(self, table: Array, k: Array, x: Array, *, log: bool) -> Answer:
        return self._of_marginals(lambda own, x: own.density(x, log), k, x)

    def tail(
        self, table: Array, k: Array, x: Array, floor: Array | None, *, upper: bool, log: bool
    ) -> Answer:
        return self._of_marginals(lambda own, x: own.tail(x, upper, log), k, x)

    def quantile(self, table: Array, k: Array, q: Array, *, upper: bool, rough: bool) -> Answer:
        return self._of_marginals(lambda own, q: own.quantile(q, upper), k, q)

    def logit_tail(
        self, table: Array, k: Array, u: Array, floor: Array, rate: Array | None, *, upper: bool
    ) -> Answer:
        if rate is None:
            return self._of_marginals(lambda own, u: own.logit_tail(u, upper), k, u)
        result, (rates, kind) = np.empty(len(u)), np.unique(rate, return_inverse=True)
        for key, places in groups(k * len(rates) + kind):
            v, own = key // len(rates), rate[places[:1]]
            if own[0]:
                tail = self._damped(v, own, upper)
                result[places] = tail.continued(u[places]) + (tail.scale - self._log_order)
            else:
                result[places] = self.marginal(v).logit_tail(u[places], upper)
        return Answer(result)

    @remembered
    def _damped(self, k: int, rate: Array, upper: bool) -> LogStack:
        return self._route.damped(1, self._recursion.density(k), upper, rate)

    def counts(self, table: Array, z: Array, *, sizes: Sizes, sets: Lattice | None) -> Answer:
        logs = np.empty((len(z), sum(sizes) + 1))
        if sets is None:
            assert isinstance(self._plan, Tree)
            low, high = self._tables.ends()[:, 0]
            for row, point in enumerate(paced(z, "each point needs a pass of its own")):
                cut = np.clip(point, low, high)
                route = self._new_route(positions.logits(np.block([[cut, low], [high, cut]])))
                logs[row] = counting_messages(route, self._plan, sizes).logs[-1, :, -1]
        else:
            for block in blocks(len(z), 2**16 // max(map(len, sets.layers))):
                splits = partial(self._splits, sets, sizes, z[block])
                logs[block] = without_rounding(splits, self._feels_rounding)
        odds = np.exp(logs - logs.max(axis=1, keepdims=True))
        return Answer(odds / odds.sum(axis=1, keepdims=True))

    @remembered
    def _on_sets(self, sets: Lattice) -> DownSets[LogStack]:
        own = self._recursion
        return own if isinstance(own, DownSets) else DownSets(self._route, sets)

    def _splits(self, sets: Lattice, sizes: Sizes, x: Array, logit: Logit) -> Array:
        u = logit(x) if self._limits is None else positions.logits(x)
        chances = np.full((len(x), sum(sizes) + 1), -np.inf)
        for count, factors in self._on_sets(sets).splits(sizes):
            logs = sum(stack.at(u, rows) + stack.scale for stack, rows in factors)
            chances[:, count] = np.logaddexp(chances[:, count], np.logaddexp.reduce(logs, axis=1))
        return chances

    def draw(self, table: Array, uniform: Array, *, anywhere: bool) -> Answer:
        """The draws take the place of the `uniform` points."""
        messages = self._recursion
        a, b, _, pulls, _ = self._tables
        is_precise = pulls is None or (not anywhere and min(a.sum(), b.sum()) > _COMPACT)
        if self._is_chain and self._limits is None and is_precise:
            assert isinstance(messages, Messages)
            invert_chain([messages.inward[k] for k in range(self._plan.n)], uniform)
            return Answer(uniform)
        for block in blocks(len(uniform), 2**22 // self._plan.n):
            first = np.zeros(block.stop - block.start, np.intp)
            uniform[block] = expit(draws.draw(messages, _ladder, first, uniform[block])[0])
        return Answer(uniform)


def _ladder(stack: LogStack, downward: bool, points: int) -> draws.Ladder:
    edges, logs = stack.edges.real, stack.logs
    if downward:
        edges, logs = -edges[::-1], logs[::-1, :, ::-1]
    rates = np.abs(stack.rate) if stack.rate is not None and stack.rate.any() else None
    pieces = Pieces(ADAPTIVE, edges, logs.transpose(1, 0, 2), points)
    return draws.Ladder(pieces, 1, True, None, rates)
