"""Every result of a batch of distributions, from those of the order's connected parts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._orders import Graph, has_room, or_whole, parts, passed_along, put_in_order
from ..._tools.blocks import BLOCK, LARGE, blocks, groups
from ..._tools.caching import cached_property
from ..._tools.calls import paced
from ..._tools.ties import pool
from ..._tools.typing import Array
from ..protocols import Rival
from . import sums
from .adaptive.truncated import TruncatedBeta
from .complement import log_complement
from .contrasts import Pair, Whole
from .ends import log_density_at_end
from .panels import densities
from .part import Part
from .results import Tables
from .unlinked import Unlinked, contest

# The rounding of more parts than this can add up to the contract, if they all nearly hold.
_MANY_PARTS = 100

_MANY_RIVALS = "each variable that can win needs a pass"


def _log_order(a: Array, b: Array, graph: Graph, bounds: Array | None = None) -> Array:
    if not has_room(bounds):
        return np.full(len(a), -np.inf)
    return ChebyshevEngine(a, b, graph, bounds).order_probability(log=True)


def _log_order_near_zero(part: Part) -> Array:
    """A part's log probability, to relative accuracy."""
    if part.n == 1 or part.tables.limits is not None:
        return part.log_order
    fails = log_complement(
        part.tables.a, part.tables.b, part.graph, None, part.log_order, _log_order
    )
    return np.where(fails < -2, np.log1p(-np.exp(fails)), part.log_order)


class ChebyshevEngine:
    """See `Engine` and `FloatEngine` for the methods.

    Parts of one shape are solved together, as so many more tables: with c such parts, those
    of table t are the tables ``c t`` to ``c t + c - 1`` of one `Part`.
    """

    def __init__(self, a: Array, b: Array, graph: Graph, bounds: Array | None = None) -> None:
        self._bounds = bounds
        self._a, self._b, self._graph, self._tables = a, b, graph, len(a)
        self._parts: list[tuple[Array, Part]] = []  # Each with the variables of its copies.
        # If the order is connected and its variables rise, nothing has to be rearranged.
        self._plain = False
        self._contests: dict[bool, Array] = {}
        for members, shape, plan in parts(graph):
            self._plain = shape == graph
            shapes = (
                side if self._plain else side[:, members].reshape(-1, shape.n) for side in (a, b)
            )
            limits = None
            if bounds is not None and (bounds[0, members].any() or (bounds[1, members] < 1).any()):
                limits = np.tile(bounds[:, members], (1, len(a), 1))
            kind = Unlinked if shape.n == 1 and limits is None else Part
            self._parts.append(
                (members, kind(Tables(*shapes)._replace(limits=limits), shape, plan))
            )

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        return np.full(size, value, float)

    def export(self, values: list[Any]) -> Array:
        return np.array(values, float)

    def ends(self) -> Array:
        return or_whole(self._bounds, self._graph.n)

    def for_search(self, tables: Array) -> "ChebyshevEngine":
        result = ChebyshevEngine(self._a[tables], self._b[tables], self._graph, self._bounds)
        for _, part in result._parts:
            part.router.searching = True
        return result

    def _copies(self, tables: Array, members: Array) -> Array:
        """The tables of a part that belong to each of `tables` in turn."""
        if len(members) == 1:
            return tables
        return (len(members) * tables[:, None] + np.arange(len(members))).ravel()

    def _sum(self, of: Callable[[Part], Array]) -> Array:
        """A result that adds up over independent parts."""
        if self._plain:
            return of(self._parts[0][1])
        total = np.zeros(self._tables)
        for members, part in self._parts:
            total += (
                of(part) if len(members) == 1 else of(part).reshape(-1, len(members)).sum(axis=1)
            )
        return total

    def _gather(self, of: Callable[[Part], Array]) -> Array:
        """A result with an entry for each variable."""
        result = np.empty(self._a.shape)
        for members, part in self._parts:
            result[:, members] = of(part).reshape(self._tables, *members.shape)
        return result

    @cached_property
    def _log_holds(self) -> Array:
        if self._plain:
            return self._parts[0][1].log_order
        if sum(len(members) for members, part in self._parts if part.n > 1) <= _MANY_PARTS:
            return self._sum(lambda part: part.log_order)
        return self._sum(_log_order_near_zero)

    def _size(self, tables: Array | slice) -> Array:
        """The least size that the contract gives any log of these tables."""
        largest = (self._a[tables] + self._b[tables]).max(axis=1, initial=100)
        return np.maximum(np.sqrt(largest), -self._log_holds[tables])

    def order_probability(self, log: bool) -> Array:
        return self._log_holds.copy() if log else np.exp(self._log_holds)

    @cached_property
    def _log_normalizer(self) -> Array:
        result = self._log_holds.copy()
        for block in blocks(self._tables, LARGE // self._graph.n):
            a, b = self._a[block], self._b[block]
            result[block] += sums.total(
                densities.log_beta(a, b), self._size(block), [sums.Betas(1, a, b)]
            )
        return result

    def log_normalizer(self) -> Array:
        return self._log_normalizer.copy()

    def probability(self, graph: Graph, bounds: Array | None, log: bool) -> Array:
        result = np.zeros(self._tables)
        if graph != self._graph or not np.array_equal(bounds, self._bounds):  # type: ignore[arg-type]
            result = np.minimum(_log_order(self._a, self._b, graph, bounds) - self._log_holds, 0)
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
        return densities.ProductDensity(self._a, self._b)

    def density(self, tables: Array, x: Array, log: bool) -> Array:
        if self._tables == 1:
            result = self._product_density(x) - self._log_holds
        else:
            result = densities.ProductDensity(self._a[tables], self._b[tables])(x)
            result -= self._log_holds[tables]
        return result if log else np.exp(result)

    def box(self, tables: Array, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        result = np.zeros(len(tables))
        for members, part in self._parts:
            limits = np.array([side[:, members].reshape(-1, part.n) for side in (lower, upper)])
            logs = part.log_box(self._copies(tables, members), limits)
            result += logs.reshape(len(tables), -1).sum(axis=1)
        if log:
            return result + np.pi * 1j * negative if negative.any() else result
        return np.where(negative, -1, 1) * np.exp(result)

    def count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        if self._bounds is None:
            return self._count_below(tables, z, sizes)
        most, least = (
            (z[:, None] > self._bounds[0]) @ sizes,
            (z[:, None] >= self._bounds[1]) @ sizes,
        )
        counts = np.arange(sizes.sum() + 1)
        result = ((counts >= least[:, None]) & (counts <= most[:, None])).astype(float)
        if (open_ := least < most).any():
            result[open_] *= self._count_below(tables[open_], z[open_], sizes)
        return result

    def _count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        if self._plain:
            return self._parts[0][1].count_below(tables, z, tuple(sizes.tolist()))
        result = np.ones((len(z), 1))
        for members, part in self._parts:
            copies = self._copies(tables, members).reshape(len(z), -1)
            kinds, which = np.unique(sizes[members], axis=0, return_inverse=True)
            for kind, places in groups(which.ravel()):
                some, x = copies[:, places].ravel(), z.repeat(len(places))
                chances = part.count_below(some, x, tuple(kinds[kind].tolist()))
                for each in chances.reshape(len(z), len(places), -1).transpose(1, 0, 2):
                    result = _convolve(result, each)
        return result

    def mean(self) -> Array:
        return self._gather(lambda part: part.statistics("mean"))

    def spread(self, root: bool) -> Array:
        variances = self._gather(lambda part: part.statistics("var"))
        return np.sqrt(variances, out=variances) if root else variances

    def cov(self) -> Array:
        if self._plain:
            return self._parts[0][1].covariance(np.arange(self._tables), of_logs=False)
        result = np.zeros((*self._a.shape, self._graph.n))
        for members, part in self._parts:
            blocks_ = part.covariance(np.arange(len(part.tables.a)), of_logs=False).reshape(
                self._tables, *members.shape, part.n
            )
            result[:, members[:, :, None], members[:, None]] = blocks_
        return result

    def entropy(self) -> Array:
        return self._sum(Part.entropy)

    def gradient(self) -> tuple[Array, Array]:
        return self._gradient

    @cached_property
    def _gradient(self) -> tuple[Array, Array]:
        log, means = (
            densities.log_beta(self._a, self._b).sum(axis=1),
            np.empty((self._tables, 2, self._graph.n)),
        )
        for members, part in self._parts:
            found = part.gradient().reshape(self._tables, len(members), -1)
            log += found[:, :, 0].sum(axis=1)
            means[:, :, members] = (
                found[:, :, 1:].reshape(self._tables, -1, 2, part.n).swapaxes(1, 2)
            )
        return log, means

    def _as_winner(self, v: int, lowest: bool, tables: Array) -> tuple["ChebyshevEngine", Array]:
        """The engine for when `v` is the largest or the `lowest` in some tables, and its chance."""
        graph = self._graph.with_winner(v, lowest)
        bounds = passed_along(graph, (), self._bounds)
        engine = ChebyshevEngine(self._a[tables], self._b[tables], graph, bounds)
        return engine, np.exp(np.minimum(engine._log_holds - self._log_holds[tables], 0))

    def _rivals(self, lowest: bool) -> list[int]:
        """The variables that can be the largest, or the `lowest`."""
        rivals = self._graph.extremes(lowest)
        if self._bounds is None:
            return rivals
        low, high = -self._bounds[::-1] if lowest else self._bounds
        return [v for v in rivals if high[v] > low.max()]

    def _contest(self, lowest: bool) -> Array:
        """Each variable's chance of winning, and then the mean of the winner; NaN if unknown."""
        if lowest not in self._contests:
            result, rivals = (
                np.zeros((self._tables, self._graph.n + 1)),
                self._rivals(lowest),
            )
            result[:, [*rivals, -1]] = np.nan
            if len(rivals) == 1:
                result[:, rivals] = 1
            elif not self._graph.pairs and self._bounds is None:
                result = contest(Tables(self._a, self._b), lowest)
            self._contests[lowest] = result
        return self._contests[lowest]

    def extreme(self, sizes: Array, lowest: bool) -> Array:
        result = self._contest(lowest)[:, :-1].copy()
        for v in paced(np.flatnonzero(np.isnan(result).any(axis=0)).tolist(), _MANY_RIVALS):
            (tables,) = np.isnan(result[:, v]).nonzero()
            result[tables, v] = self._as_winner(v, lowest, tables)[1]
        return result / sizes

    def expected_loss(self, lowest: bool) -> Array:
        mean, rivals = self.mean(), self._rivals(lowest)
        best = (mean[:, rivals[0]] if len(rivals) == 1 else self._contest(lowest)[:, -1]).copy()
        (tables,) = np.isnan(best).nonzero()
        best[tables], each = 0, np.arange(len(tables))
        for v in paced(rivals if len(tables) else [], _MANY_RIVALS):
            engine, chance = self._as_winner(v, lowest, tables)
            best[tables] += chance * engine.marginal_statistic(each, 0 * each + v, "mean")
        return np.maximum(mean - best[:, None] if lowest else best[:, None] - mean, 0)

    def _updated(self, tables: Array, alpha: Array, beta: Array) -> "ChebyshevEngine":
        return ChebyshevEngine(
            self._a[tables] + alpha, self._b[tables] + beta, self._graph, self._bounds
        )

    def _log_order_change(self, tables: Array, alpha: Array, beta: Array) -> Array:
        """By how much the log order probability grows with these added to a and b."""
        change = self._updated(tables, alpha, beta)._log_holds - self._log_holds[tables]
        return np.where(alpha.any(axis=1) | beta.any(axis=1), change, 0)

    def moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        a, b = self._a[tables], self._b[tables]
        terms = np.where((alpha == 0) & (beta == 0), 0, densities.log_mean_power(a, b, alpha, beta))
        same = sums.change(1, a, b, alpha, beta, np.arange(self._graph.n))
        independent = sums.total(terms, self._size(tables), same)
        return np.exp(independent + self._log_order_change(tables, alpha, beta))

    def log_predictive(self, tables: Array, won: Array, lost: Array, variables: Array) -> Array:
        terms = densities.log_evidence(self._a[tables], self._b[tables], won, lost, variables)
        return terms.sum(axis=1) + self._log_order_change(
            tables, pool(won, variables), pool(lost, variables)
        )

    def log_bayes_factor(
        self, tables: Array, won: Array, lost: Array, variables: Array, rival: Rival | None
    ) -> Array:
        if rival is None:
            return self._log_order_change(tables, won, lost)
        own = self._a[tables], self._b[tables], won, lost, variables
        other = rival.a, rival.b, won, lost, rival.variables
        terms = np.hstack((densities.log_evidence(*own), -densities.log_evidence(*other)))
        won, lost = pool(won, variables), pool(lost, variables)
        size = np.maximum(self._size(tables), np.sqrt((won + lost).max(axis=1)))
        independent = sums.total(terms, size, sums.change(1, *own) + sums.change(-1, *other))
        return independent + self._log_order_change(tables, won, lost)

    def _log_odds(self) -> Array:
        fails = log_complement(
            self._a, self._b, self._graph, self._bounds, self._log_holds, _log_order
        )
        return self._log_holds - fails

    def log_odds_change(self, tables: Array, won: Array, lost: Array) -> Array:
        return self._updated(tables, won, lost)._log_odds() - self._prior_log_odds[tables]

    _prior_log_odds = cached_property(_log_odds)

    @cached_property
    def _places(self) -> Array:
        """Rows: each variable's index in `_parts`, the copy that holds it, and its place there."""
        result = np.empty((3, self._graph.n), np.intp)
        for index, (members, _) in enumerate(self._parts):
            result[0, members], result[1:, members] = index, np.indices(members.shape)
        return result

    def _by_part(self, method: str, tables: Array, variables: Array, *arguments: Any) -> Array:
        """A `method` of `Part`, for one of each table. Arrays have an entry for each."""
        if self._plain:
            return getattr(self._parts[0][1], method)(tables, variables, *arguments)
        result = np.empty(len(tables))
        for index, some in groups(self._places[0, variables]):
            (members, part), (_, copy, place) = self._parts[index], self._places[:, variables[some]]
            rest = [v[some] if isinstance(v, np.ndarray) else v for v in arguments]
            result[some] = getattr(part, method)(len(members) * tables[some] + copy, place, *rest)
        return result

    def marginal_density(self, tables: Array, variables: Array, x: Array, log: bool) -> Array:
        inside = (x > 0) & (x < 1)
        if inside.all():
            return self._by_part("density", tables, variables, x, log)
        result = np.empty(len(x))
        if inside.any():
            result[inside] = self._by_part(
                "density", tables[inside], variables[inside], x[inside], log
            )
        for end in 0, 1:
            (places,) = (x == end).nonzero()
            for k, which in groups(variables[places]):
                some = tables[places[which]]
                logs = log_density_at_end(
                    self._a[some], self._b[some], self._graph, self._bounds, k, end, _log_order
                )
                logs -= self._log_holds[some] if np.isfinite(logs).any() else 0
                result[places[which]] = logs if log else np.exp(logs)
        return result

    def marginal_tail(
        self, tables: Array, variables: Array, x: Array, upper: bool, log: bool
    ) -> Array:
        return self._by_part("tail", tables, variables, x, upper, log)

    def marginal_quantile(self, tables: Array, variables: Array, q: Array, upper: bool) -> Array:
        return self._by_part("quantile", tables, variables, q, upper)

    def marginal_statistic(self, tables: Array, variables: Array, name: str | int) -> Array:
        return self._by_part("statistic", tables, variables, name)

    def rough_logit(self, tables: Array, variables: Array, q: Array) -> Array:
        return self._by_part("rough_logit", tables, variables, q)

    def logit_cdf(self, tables: Array, variables: Array, u: Array) -> Array:
        return np.exp(self._by_part("logit_tail", tables, variables, u, np.zeros(len(u)), False))

    def pair(self, first: int, second: int) -> Pair:
        linked = [own for own in self._graph.connected() if first in own or second in own]
        kept = sorted(v for own in linked for v in own)
        engine, bounds = self, None if self._bounds is None else self._bounds[:, kept]
        if len(kept) < self._graph.n:  # The other parts are independent of the two.
            engine = ChebyshevEngine(
                self._a[:, kept],
                self._b[:, kept],
                Graph(len(kept), self._graph.among(kept)),
                bounds,
            )
        whole = Whole(engine._a, engine._b, engine._graph, engine.ends(), engine._log_holds)
        return Pair(whole, (kept.index(first), kept.index(second)), engine.rough_logit)

    def draw(self, tables: Array, values: Array, anywhere: bool) -> None:
        for members, part in self._parts:
            if self._plain:
                part.draw(tables, values, anywhere)
            elif len(members) == 1 and (np.diff(members) == -1).all() and part.n == self._graph.n:
                # A falling chain needs no copies, so a large sample stays in one piece.
                part.draw(tables, values[:, ::-1], anywhere)
            else:
                for block in blocks(len(values), 16 * LARGE // members.size):
                    some = values[block, members].reshape(-1, part.n)
                    part.draw(self._copies(tables[block], members), some, anywhere)
                    values[block, members] = some.reshape(-1, *members.shape)
        # Logits in order can still round to values of x that are not.
        for block in blocks(len(values), BLOCK // self._graph.n):
            if self._bounds is not None:
                np.clip(values[block], *self._bounds, out=values[block])
            put_in_order(values[block], self._graph)

    def conditionals(self, table: int) -> list[TruncatedBeta]:
        ((_, graph, plan),) = parts(Graph(1, ()))
        alone = Part(Tables(self._a[table, :, None], self._b[table, :, None]), graph, plan)
        return [TruncatedBeta(alone.router.solver(k)) for k in range(self._graph.n)]

    def log_moments(self, table: int) -> tuple[Array, Array]:
        n = self._graph.n
        means, covariance = np.empty((n, 2)), np.zeros((2 * n, 2 * n))
        for members, part in self._parts:
            own = self._copies(np.array([table]), members)
            both = (2 * members[:, :, None] + np.arange(2)).reshape(len(own), -1)
            means[members] = part.gradient()[own, 1:].reshape(len(own), 2, -1).swapaxes(1, 2)
            covariance[both[:, :, None], both[:, None]] = part.covariance(own, of_logs=True)
        return means, covariance


def _convolve(first: Array, second: Array) -> Array:
    """Row by row, with no FFT, so that small entries keep their relative accuracy."""
    short, long = sorted((first, second), key=lambda array: array.shape[1])
    result = np.zeros((len(long), short.shape[1] + long.shape[1] - 1))
    for j, column in enumerate(short.T):
        result[:, j : j + long.shape[1]] += column[:, None] * long
    return result
