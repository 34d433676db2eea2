"""A table with bounds, whose every result is a ratio of the integrals over boxes."""

from fractions import Fraction
from typing import Any, NoReturn

import numpy as np

from ...._orders import lattice
from ...._orders.plans import MOST_DOWN_SETS
from .precision import Context, Number, positive, settle
from .table import ExactTable


def _refuse(what: str) -> NoReturn:
    raise NotImplementedError(f"method='taylor' has no {what} under bounds; use method='chebyshev'")


class BoundedTable(ExactTable):
    """See `ExactTable`. Under bounds the series give no moments and no splits, so boxes do."""

    def count_below(self, z: Fraction, sizes: list[int]) -> list[Number]:
        result = [self._zero] * (sum(sizes) + 1)
        for below in lattice(self._graph, MOST_DOWN_SETS).members.astype(bool):
            count = int(below @ np.array(sizes))
            limits = ([0 if low else z for low in below], [z if low else 1 for low in below])
            result[count] = self.box(*limits, negative=False, log=False) + result[count]
        return result

    def _raw(self, ctx: Context, *variables: int) -> Number:
        """The mean of the product of some variables."""
        powers = [Fraction(variables.count(v)) for v in range(self.n)]
        return self._tilt(powers, [Fraction(0)] * self.n)._total(ctx) / self._total(ctx)

    def _means(self, ctx: Context) -> list[Number]:
        return [self._raw(ctx, v) for v in range(self.n)]

    def mean(self) -> list[Number]:
        return settle(self._digits, self._means)

    def _covariance(self, i: int, j: int) -> Number:
        if not any(i in members and j in members for members, _ in self._parts):
            return self._zero

        def compute(ctx: Context) -> list[Number]:
            product = self._raw(ctx, i, j)
            result = product - self._raw(ctx, i) * self._raw(ctx, j)
            return [positive(ctx, result, product) if i == j else result]

        # Bounds can make linked variables independent.
        scale = None
        if i != j and not self._dps:
            scale = [(self._covariance(i, i) * self._covariance(j, j)) ** 0.5]
        return settle(self._digits, compute, scale, i != j)[0]

    def spread(self, root: bool) -> list[Number]:
        variances = [self._covariance(v, v) for v in range(self.n)]
        return [value**0.5 for value in variances] if root else variances

    def cov(self) -> list[Number]:
        upper = {(i, j): self._covariance(i, j) for j in range(self.n) for i in range(j + 1)}
        return [upper[min(i, j), max(i, j)] for i in range(self.n) for j in range(self.n)]

    def marginal(self, v: int) -> Any:
        return _Marginal(self, v)


class _Marginal:
    """The probabilities and moments of `TaylorMarginal`."""

    def __init__(self, table: BoundedTable, v: int) -> None:
        self._table, self._v = table, v

    def tail(self, x: float, upper: bool, log: bool) -> float:
        limits = [[Fraction(end)] * self._table.n for end in (0, 1)]
        limits[not upper][self._v] = Fraction(x)
        return float(self._table.box(limits[0], limits[1], False, log))

    def statistic(self, name: str | int) -> float:
        if name == "var":
            return float(self._table._covariance(self._v, self._v))
        if name != "mean" and isinstance(name, str):
            _refuse(f"marginal {name}")
        variables = [self._v] * (name if isinstance(name, int) else 1)
        return float(self._table._settle(lambda ctx: self._table._raw(ctx, *variables), False))

    def density(self, x: float, log: bool) -> float:
        _refuse("marginal density")

    def quantile(self, q: float, upper: bool) -> float:
        _refuse("quantiles")
