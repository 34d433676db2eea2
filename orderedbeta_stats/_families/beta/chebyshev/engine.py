"""The engine: the results of a `Composition`, and those that compare it with other tables."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ...._numerics import beyond_bounds
from ...._numerics.panels import densities
from ...._orders import Graph, parts, passed_along
from ...._tools import LARGE, Array, blocks, cached_property, groups, paced, pool, remembered
from ..protocols import Rival
from . import ends, sums
from .adaptive.marginal import TabulatedMarginal
from .complement import log_complement
from .composition import Composition, log_order
from .contrasts import Pair
from .part import Part
from .results import Tables
from .unlinked import independent_winners

_MANY_RIVALS = "each variable that can win needs a pass"

# Each pair holds tables as large as the whole, so only the latest few are kept.
_KEPT_PAIRS = 4

# Up to so many trials, the winner of two independent arms is found sooner from two short chains.
_EASY_PAIR = 3000


class ChebyshevEngine(Composition):
    """An `Engine`, with what the samplers, the contrasts and the fit need under either method."""

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        return np.full(size, value, float)

    def _like(
        self, tables: Array, a: Array, b: Array, graph: Graph, bounds: Array | None
    ) -> "ChebyshevEngine":
        """An engine with the smoothing of some `tables`."""
        smoothing = self.smoothing and self.smoothing.take(tables)
        return ChebyshevEngine(a, b, graph, bounds, smoothing)

    def order_probability(self, log: bool) -> Array:
        return self.log_holds.copy() if log else np.exp(self.log_holds)

    @cached_property
    def _log_normalizer(self) -> Array:
        result = self.log_holds.copy()
        for block in blocks(self._tables, LARGE // self.graph.n):
            a, b = self.a[block], self.b[block]
            terms = densities.log_beta(a, b)
            result[block] += sums.total(terms, self._size[block], [sums.Betas(1, a, b)])
        return result

    def log_normalizer(self) -> Array:
        return self._log_normalizer.copy()

    def probability(self, graph: Graph, bounds: Array | None, log: bool) -> Array:
        result = np.zeros(self._tables)
        if graph != self.graph or not np.array_equal(bounds, self._bounds):  # type: ignore[arg-type]
            result = log_order(self.a, self.b, graph, bounds, self.smoothing)
            result = np.minimum(result - self.log_holds, 0)
        return result if log else np.exp(result)

    def incomplete_beta(self, tables: Array, z: Array, regularized: bool, log: bool) -> Array:
        result = np.zeros(len(z))
        (inside,) = (z < 1).nonzero()
        for members, part in self._parts if len(inside) else []:
            copies, x = self._copies(tables[inside], members), z[inside].repeat(len(members))
            result[inside] += part.log_all_below(copies, x).reshape(len(inside), -1).sum(axis=1)
        if not regularized:
            result += self._log_normalizer[tables]
        return result if log else np.exp(result)

    @cached_property
    def _product_density(self) -> densities.ProductDensity:
        return densities.ProductDensity(self.a, self.b, self._pulls)

    def density(self, tables: Array, x: Array, log: bool) -> Array:
        if self._tables == 1:
            result = self._product_density(x) - self.log_holds
        else:
            pulls = None if self._pulls is None else self._pulls[tables]
            result = densities.ProductDensity(self.a[tables], self.b[tables], pulls)(x)
            result -= self.log_holds[tables]
        return result if log else np.exp(result)

    def _as_winner(self, v: int, lowest: bool, tables: Array) -> tuple["ChebyshevEngine", Array]:
        """The engine for when `v` is the largest or the `lowest` in some tables, and its chance."""
        graph = self.graph.with_winner(v, lowest)
        bounds = passed_along(graph, (), self._bounds)
        engine = self._like(tables, self.a[tables], self.b[tables], graph, bounds)
        return engine, np.exp(np.minimum(engine.log_holds - self.log_holds[tables], 0))

    def _rivals(self, lowest: bool) -> list[int]:
        """The variables that can be the largest, or the `lowest`."""
        rivals = self.graph.extremes(lowest)
        if self._bounds is None:
            return rivals
        low, high = -self._bounds[::-1] if lowest else self._bounds
        return [v for v in rivals if high[v] > low.max()]

    @remembered
    def _winners(self, lowest: bool) -> Array:
        """Each variable's chance of winning, and then the mean of the winner; NaN if unknown."""
        result, rivals = np.zeros((self._tables, self.graph.n + 1)), self._rivals(lowest)
        result[:, [*rivals, -1]] = np.nan
        if len(rivals) == 1:
            result[:, rivals] = 1
        elif not self.graph.pairs and self._bounds is None:
            own = ((self.a + self.b).max(axis=1) > _EASY_PAIR) | (len(rivals) > 2)
            if own.any():
                result[own] = independent_winners(Tables(self.a[own], self.b[own]), lowest)
        return result

    def extreme(self, sizes: Array, lowest: bool) -> Array:
        result = self._winners(lowest)[:, :-1].copy()
        for v in paced(np.flatnonzero(np.isnan(result).any(axis=0)).tolist(), _MANY_RIVALS):
            (tables,) = np.isnan(result[:, v]).nonzero()
            result[tables, v] = self._as_winner(v, lowest, tables)[1]
        return result / sizes

    def expected_loss(self, lowest: bool) -> Array:
        mean, rivals = self.mean(), self._rivals(lowest)
        best = (mean[:, rivals[0]] if len(rivals) == 1 else self._winners(lowest)[:, -1]).copy()
        (tables,) = np.isnan(best).nonzero()
        best[tables], each = 0, np.arange(len(tables))
        for v in paced(rivals if len(tables) else [], _MANY_RIVALS):
            engine, chance = self._as_winner(v, lowest, tables)
            power = np.zeros((len(tables), self.graph.n))
            power[:, v] = 1
            best[tables] += chance * engine.moment(each, power, 0 * power)
        return np.maximum(mean - best[:, None] if lowest else best[:, None] - mean, 0)

    def _updated(self, tables: Array, alpha: Array, beta: Array) -> "ChebyshevEngine":
        a, b = self.a[tables] + alpha, self.b[tables] + beta
        return self._like(tables, a, b, self.graph, self._bounds)

    def _log_order_change(self, tables: Array, alpha: Array, beta: Array) -> Array:
        """By how much the log order probability grows with these added to a and b."""
        change = self._updated(tables, alpha, beta).log_holds - self.log_holds[tables]
        return np.where(alpha.any(axis=1) | beta.any(axis=1), change, 0)

    def moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        change = self._log_order_change(tables, alpha, beta)
        return np.exp(self._log_free_moment(tables, alpha, beta) + change)

    def _log_free_moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        """The log of a mixed moment, if the variables were independent."""
        a, b = self.a[tables], self.b[tables]
        terms = np.where((alpha == 0) & (beta == 0), 0, densities.log_mean_power(a, b, alpha, beta))
        same = sums.change(1, a, b, alpha, beta, np.arange(self.graph.n))
        return sums.total(terms, self._size[tables], same)

    def log_predictive(self, tables: Array, won: Array, lost: Array, variables: Array) -> Array:
        terms = densities.log_evidence(self.a[tables], self.b[tables], won, lost, variables)
        change = self._log_order_change(tables, pool(won, variables), pool(lost, variables))
        return terms.sum(axis=1) + change

    def log_evidence_less_order(
        self, tables: Array, won: Array, lost: Array, variables: Array
    ) -> Array:
        """`log_predictive` less the posterior's log order probability, which is the costly term."""
        terms = densities.log_evidence(self.a[tables], self.b[tables], won, lost, variables)
        return terms.sum(axis=1) - self.log_holds[tables]

    def log_bayes_factor(
        self, tables: Array, won: Array, lost: Array, variables: Array, rival: Rival | None
    ) -> Array:
        if rival is None:
            return self._log_order_change(tables, won, lost)
        own = self.a[tables], self.b[tables], won, lost, variables
        other = rival.a, rival.b, won, lost, rival.variables
        terms = np.hstack((densities.log_evidence(*own), -densities.log_evidence(*other)))
        won, lost = pool(won, variables), pool(lost, variables)
        size = np.maximum(self._size[tables], np.sqrt((won + lost).max(axis=1)))
        independent = sums.total(terms, size, sums.change(1, *own) + sums.change(-1, *other))
        return independent + self._log_order_change(tables, won, lost)

    def _log_odds(self) -> Array:
        fails = log_complement(self.a, self.b, self.graph, self._bounds, self.log_holds, log_order)
        return self.log_holds - fails

    def log_odds_change(self, tables: Array, won: Array, lost: Array) -> Array:
        return self._updated(tables, won, lost)._log_odds() - self._prior_log_odds[tables]

    _prior_log_odds = cached_property(_log_odds)

    def marginal_density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        result, inside = beyond_bounds(x, 0, 1, upper=False, log=False)
        if len(points := x[inside]):
            found = np.empty(len(points))
            for part, own, place, some in self._homes(tables[inside], k[inside]):
                found[some] = part.density(own, place, points[some], log)
            if len(points) == len(x):
                return found
            result[inside] = found
        for end in 0, 1:
            (places,) = (x == end).nonzero()
            for v, which in groups(k[places]):
                some = tables[places[which]]
                logs = self._log_density_at_end(some, v, end)
                result[places[which]] = logs if log else np.exp(logs)
        return result

    def _log_density_at_end(self, tables: Array, k: int, end: int) -> Array:
        if self.ends()[end, k] != end:
            return np.full(len(tables), -np.inf)
        if self.smoothing:
            return ends.from_tails(partial(self.logit_tail, upper=bool(end)), tables, k, end)
        a, b = self.a[tables], self.b[tables]
        logs = ends.from_shapes(a, b, self.graph, self._bounds, k, end, log_order)
        return logs - self.log_holds[tables] if np.isfinite(logs).any() else logs

    def covariances(self, tables: Array, first: int, second: int) -> Array:
        """Rows: the variances of two variables, and their covariance."""
        return self._cov[tables, [[first], [second], [first]], [[first], [second], [second]]]

    _cov = cached_property(Composition.cov)

    def moment_of_odds(self, tables: Array, alpha: Array, powers: Array) -> Array:
        """``E[prod(X**alpha * odds**powers)]``, which must be finite; NaN if it is in doubt.

        Unlike in `moment`, a power may take more from a shape than it has.
        """
        engine, logs = self._updated(tables, alpha, 0 * alpha), np.zeros(len(tables))
        for members, part in engine._parts:
            own = powers[:, members].reshape(-1, part.n)
            logs += part.log_moment_of_odds(own).reshape(len(tables), -1).sum(axis=1)
        logs += engine.log_holds - self.log_holds[tables]
        return np.exp(self._log_free_moment(tables, alpha, 0 * alpha) + logs)

    @cached_property
    def pair(self) -> Callable[[int, int], Pair]:
        """Given two distinct variables: the two, ready for their contrasts."""
        return lru_cache(_KEPT_PAIRS)(self._new_pair)

    def _new_pair(self, first: int, second: int) -> Pair:
        linked = [own for own in self.graph.connected() if first in own or second in own]
        kept = sorted(v for own in linked for v in own)
        engine, bounds = self, None if self._bounds is None else self._bounds[:, kept]
        if len(kept) < self.graph.n:  # The other parts are independent of the two.
            graph = Graph(len(kept), self.graph.among(kept))
            smoothing = self.smoothing and self.smoothing.among(kept)
            a, b = self.a[:, kept], self.b[:, kept]
            engine = ChebyshevEngine(a, b, graph, bounds, smoothing, self._keep)
        return Pair(engine, (kept.index(first), kept.index(second)))

    def conditionals(self, table: int) -> list[TabulatedMarginal]:
        """Each variable's distribution alone, which Gibbs sampling cuts off at its neighbours."""
        ((_, graph, plan),) = parts(Graph(1, ()))
        alone = Part(Tables(self.a[table, :, None], self.b[table, :, None]), graph, plan)
        places = alone.router.place(np.arange(self.graph.n)).tolist()
        return [alone.router.adaptive_solution(k).marginal(0) for k in places]
