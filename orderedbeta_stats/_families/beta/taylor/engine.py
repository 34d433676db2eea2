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
        if bounds is None:
            return ExactTable(a, b, graph, pulls, self._dps)
        ends = list(map(_exact, exact_constants(bounds, self._dps is not None)))
        return BoundedTable(a, b, graph, pulls, self._dps, ends)

    def _output(self, values: Sequence[Number]) -> Array:
        if self._dps is None:
            kind = complex if any(hasattr(value, "_mpc_") for value in values) else float
            return np.array([kind(value) for value in values], kind)
        return np.array([publish(value) for value in values], object)

    def _each(
        self,
        method: Callable[..., Any],
        tables: Array,
        rows: Sequence[Array] = (),
        *options: Any,
        shape: tuple[int, ...] = (),
    ) -> Array:
        """A `method` of `ExactTable` for each of `tables`, with its entry of each of `rows`."""
        values: list[Number] = []
        for i in paced(range(len(tables)), CAUSE):
            found = getattr(self._table(int(tables[i])), method.__name__)(
                *(_exact(row[i]) for row in rows), *options
            )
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
        return self._each(ExactTable.order_probability, self._all, (), log)

    def log_normalizer(self) -> Array:
        return self.incomplete_beta(self._all, np.ones(len(self._all)), False, True)

    def probability(self, graph: Graph, bounds: Array | None, log: bool) -> Array:
        if graph == self._graph and np.array_equal(or_whole(bounds, self._n), self.ends()):
            return self.full(len(self._all), 0 if log else 1)
        tables = paced(self._all.tolist(), CAUSE)
        return self._output(
            [self._table(t).probability(self._make(t, graph, bounds), log) for t in tables]
        )

    def incomplete_beta(self, tables: Array, z: Array, regularized: bool, log: bool) -> Array:
        return self._each(ExactTable.incomplete_beta, tables, [z], regularized, log)

    def density(self, tables: Array, x: Array, log: bool) -> Array:
        return self._each(ExactTable.density, tables, [x], log)

    def box(self, tables: Array, lower: Array, upper: Array, negative: Array, log: bool) -> Array:
        return self._each(ExactTable.box, tables, [lower, upper, negative.astype(float)], log)

    def count_below(self, tables: Array, z: Array, sizes: Array) -> Array:
        return self._each(
            ExactTable.count_below, tables, [z], sizes.tolist(), shape=(sizes.sum() + 1,)
        )

    def mean(self) -> Array:
        return self._each(ExactTable.mean, self._all, shape=(self._n,))

    def spread(self, root: bool) -> Array:
        return self._each(ExactTable.spread, self._all, (), root, shape=(self._n,))

    def cov(self) -> Array:
        return self._each(ExactTable.cov, self._all, shape=(self._n, self._n))

    def entropy(self) -> Array:
        return self._each(ExactTable.entropy, self._all)

    @cached_property
    def _gradient(self) -> tuple[Array, Array]:
        return self.log_normalizer(), self._each(ExactTable.gradient, self._all, shape=(2, self._n))

    def gradient(self) -> tuple[Array, Array]:
        return self._gradient

    def extreme(self, sizes: Array, lowest: bool) -> Array:
        return self._each(
            ExactTable.extreme, self._all, (), sizes.tolist(), lowest, shape=(self._n,)
        )

    def expected_loss(self, lowest: bool) -> Array:
        return self._each(ExactTable.expected_loss, self._all, (), lowest, shape=(self._n,))

    def moment(self, tables: Array, alpha: Array, beta: Array) -> Array:
        return self._each(ExactTable.moment, tables, [alpha, beta])

    def log_predictive(self, tables: Array, won: Array, lost: Array, variables: Array) -> Array:
        return self._each(ExactTable.log_predictive, tables, [won, lost], variables.tolist())

    def log_bayes_factor(
        self, tables: Array, won: Array, lost: Array, variables: Array, rival: Rival | None
    ) -> Array:
        a, b, rates = rival or (self._a[tables], self._b[tables], variables)
        rows = [won, lost, a, b]
        return self._each(
            ExactTable.log_bayes_factor, tables, rows, variables.tolist(), rates.tolist()
        )

    def log_odds_change(self, tables: Array, won: Array, lost: Array) -> Array:
        return self._each(ExactTable.log_odds_change, tables, [won, lost])

    def _each_marginal(
        self,
        method: Callable[..., float],
        tables: Array,
        variables: Array,
        *arguments: Any,
        alike: bool = False,
    ) -> Array:
        """A `method` of `TaylorMarginal` for each variable. Arrays have an entry for each.

        The items are `alike` if they share little of their work.
        """
        result = np.empty(len(tables))
        for i in paced(range(len(tables)), CAUSE, alike=alike):
            own = (float(v[i]) if isinstance(v, np.ndarray) else v for v in arguments)
            marginal = self._table(int(tables[i])).marginal(int(variables[i]))
            result[i] = getattr(marginal, method.__name__)(*own)
        return result

    def marginal_density(self, tables: Array, variables: Array, x: Array, log: bool) -> Array:
        return self._each_marginal(TaylorMarginal.density, tables, variables, x, log)

    def marginal_tail(
        self, tables: Array, k: Array, x: Array, upper: bool, log: bool, floor: Array | None = None
    ) -> Array:
        return self._each_marginal(TaylorMarginal.tail, tables, k, x, upper, log)

    def marginal_quantile(self, tables: Array, variables: Array, q: Array, upper: bool) -> Array:
        return self._each_marginal(TaylorMarginal.quantile, tables, variables, q, upper, alike=True)

    def marginal_statistic(self, tables: Array, variables: Array, name: str | int) -> Array:
        return self._each_marginal(
            TaylorMarginal.statistic, tables, variables, name, alike=name == "entropy"
        )
