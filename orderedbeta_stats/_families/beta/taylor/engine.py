"""A batch on the Taylor path: a loop over its tables and rows."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from ...._orders import Graph, Smoothing, exact_constants, or_whole
from ...._tools import Array, cached_property, paced
from ..protocols import Rival
from .bounded import BoundedTable
from .marginal import FLOAT_DIGITS, TaylorMarginal
from .precision import CAUSE, Number, context, numbers, publish
from .sets import of_parts
from .table import ExactTable

# A batch keeps what it has computed for this many tables.
_KEPT = 64


def _exact(value: Any) -> Any:
    """A number, or a row of numbers, as fractions."""
    return list(map(Fraction, value.tolist())) if np.ndim(value) else Fraction(value)


class TaylorEngine:
    """See `Engine` for the methods."""

    def __init__(
        self,
        a: Array,
        b: Array,
        graph: Graph,
        bounds: Array | None,
        smoothing: Smoothing | None,
        dps: int | None,
    ) -> None:
        of_parts(graph)  # An order past the limit is refused at once.
        self._a, self._b, self._dps, self._n = a, b, dps, graph.n
        self._graph, self._bounds, self._smoothing = graph, bounds, smoothing
        self._digits, self._all = max(dps or 0, FLOAT_DIGITS), np.arange(len(a))
        self._table = lru_cache(_KEPT)(lambda t: self._make(t, graph, bounds))

    def _make(self, table: int, graph: Graph, bounds: Array | None) -> ExactTable:
        a, b = _exact(self._a[table]), _exact(self._b[table])
        pulls = [Fraction(0)] * self._n
        if self._smoothing:
            values = np.array([_exact(self._smoothing.values[table])], object)
            pulls = _exact(self._smoothing._replace(values=values).pulls(self._n)[0])
        ends = exact_constants(or_whole(bounds, self._n), self._dps is not None)
        kind = ExactTable if bounds is None else BoundedTable
        return kind(a, b, graph, pulls, self._dps, np.array(list(map(_exact, ends)), object))

    def _output(self, values: Sequence[Number]) -> Array:
        if self._dps is None:
            kind = complex if any(hasattr(value, "_mpc_") for value in values) else float
            return np.array([kind(value) for value in values], kind)
        return np.array([publish(value) for value in values], object)

    def _each(self, tables: Array, compute: Callable[[ExactTable, int], Any], *shape: int) -> Array:
        """A result of this `shape` for each of the `tables`, which is given with its row."""
        values: list[Number] = []
        for i in paced(range(len(tables)), CAUSE):
            found = compute(self._table(int(tables[i])), i)
            values += found if shape else [found]
        return self._output(values).reshape(len(tables), *shape)

    def full(self, size: int | tuple[int, ...], value: float) -> Array:
        constant = self._output([context(self._digits).mpf(value)])
        return np.full(size, constant[0], constant.dtype)

    def export(self, values: list[Any]) -> Array:
        return self._output(numbers(context(self._digits + 5), map(Fraction, values)))

    def ends(self) -> Array:
        return or_whole(self._bounds, self._n)

    def order_probability(self, log: bool) -> Array:
        return self._each(self._all, lambda t, _: t.order_probability(log))

    def log_normalizer(self) -> Array:
        return self.incomplete_beta(self._all, np.ones(len(self._all)), False, True)

    def probability(self, graph: Graph, bounds: Array | None, log: bool) -> Array:
        if graph == self._graph and np.array_equal(or_whole(bounds, self._n), self.ends()):
            return self.full(len(self._all), 0 if log else 1)
        return self._each(self._all, lambda t, i: t.probability(self._make(i, graph, bounds), log))

    def incomplete_beta(self, tables: Array, z: Array, regularized: bool, log: bool) -> Array:
        return self._each(tables, lambda t, i: t.incomplete_beta(_exact(z[i]), regularized, log))

    def density(self, tables: Array, x: Array, log: bool) -> Array:
        return self._each(tables, lambda t, i: t.density(_exact(x[i]), log))

    def box(self, tables: Array, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        return self._each(
            tables, lambda t, i: t.box(_exact(lower[i]), _exact(upper[i]), negative[i], log)
        )

    def count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        each = sizes.tolist()
        return self._each(tables, lambda t, i: t.count_below(_exact(z[i]), each), sum(each) + 1)

    def mean(self) -> Array:
        return self._each(self._all, lambda t, _: t.mean(), self._n)

    def spread(self, root: bool) -> Array:
        return self._each(self._all, lambda t, _: t.spread(root), self._n)

    def cov(self) -> Array:
        return self._each(self._all, lambda t, _: t.cov(), self._n, self._n)

    def entropy(self) -> Array:
        return self._each(self._all, lambda t, _: t.entropy())

    @cached_property
    def gradient(self) -> tuple[Array, Array]:
        return self.log_normalizer(), self._each(self._all, lambda t, _: t.gradient(), 2, self._n)

    def extreme(self, sizes: Array, lowest: bool) -> Array:
        return self._each(self._all, lambda t, _: t.extreme(sizes.tolist(), lowest), self._n)

    def expected_loss(self, lowest: bool) -> Array:
        return self._each(self._all, lambda t, _: t.expected_loss(lowest), self._n)

    def moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        return self._each(tables, lambda t, i: t.moment(_exact(alpha[i]), _exact(beta[i])))

    def log_predictive(self, tables: Array, won: Array, lost: Array, variables: Array) -> Array:
        own = variables.tolist()
        return self._each(
            tables, lambda t, i: t.log_predictive(_exact(won[i]), _exact(lost[i]), own)
        )

    def log_bayes_factor(
        self, tables: Array, won: Array, lost: Array, variables: Array, rival: Rival | None
    ) -> Array:
        a, b, rates = rival or (self._a[tables], self._b[tables], variables)

        def compute(table: ExactTable, i: int) -> Number:
            counts, shapes = (_exact(won[i]), _exact(lost[i])), (_exact(a[i]), _exact(b[i]))
            return table.log_bayes_factor(*counts, *shapes, variables.tolist(), rates.tolist())

        return self._each(tables, compute)

    def log_odds_change(self, tables: Array, won: Array, lost: Array) -> Array:
        return self._each(tables, lambda t, i: t.log_odds_change(_exact(won[i]), _exact(lost[i])))

    def _of_marginals(
        self, tables: Array, k: Array, ask: Callable[[TaylorMarginal, int], float], alike: bool
    ) -> Array:
        """A result for each variable `k`. The requests are `alike` if they share little work."""
        rows = paced(range(len(tables)), CAUSE, alike=alike)
        return np.array([ask(self._table(int(tables[i])).marginal(int(k[i])), i) for i in rows])

    def marginal_density(self, tables: Array, k: Array, x: Array, log: bool) -> Array:
        return self._of_marginals(tables, k, lambda own, i: own.density(x.item(i), log), False)

    def marginal_tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        return self._of_marginals(tables, k, lambda own, i: own.tail(x.item(i), upper, log), False)

    def marginal_quantile(self, tables: Array, k: Array, q: Array, upper: bool) -> Array:
        return self._of_marginals(tables, k, lambda own, i: own.quantile(q.item(i), upper), True)

    def marginal_statistic(self, tables: Array, k: Array, name: str | int) -> Array:
        return self._of_marginals(tables, k, lambda own, _: own.statistic(name), name == "entropy")
