"""A batch of curves, as a `Joint`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np
from scipy.special import logit

from ... import _arguments
from ..._core import COMPARISONS, Joint, flat_tables
from ..._counts import Observed
from ..._orders import Claims, Order
from ..._tools import Array, CachePolicy, RandomState, cached_property, paced
from .axis import KnotAxes, read_places
from .contrasts import CurveContrast
from .rate_at import CurveMarginals, CurveRates
from .solver import log_evidence
from .tables import CurveTables, Table
from .thresholds import Thresholds

# The solved tables that are kept have room for about so many knots.
_KEPT_KNOTS = 4000


class CurveJoint(Joint):
    """The primitives of `ordered_beta_curve`, each a loop over its `tables`."""

    several_peaks = True

    def __init__(self, tables: CurveTables) -> None:
        self.tables, self.indexer, self.batch_shape = tables, tables.indexer, tables.batch_shape
        self.marginals = CurveMarginals(tables)

    @cached_property
    def orders(self) -> list[Order]:
        return [self.tables.design.order]

    @property
    def block_size(self) -> int:
        return max(_KEPT_KNOTS // (int(self.tables.knots(self.tables.design.rising)[-1]) + 1), 1)

    def take(self, tables: Array, keep: CachePolicy) -> CurveJoint:
        return CurveJoint(self.tables.take(tables))

    def cov(self) -> Array:
        n = self.tables.n
        result = np.full((self.tables.count, n, n), np.nan)
        for matrix, table in zip(result, self.tables, strict=True):
            matrix[np.ix_(table.levels, table.levels)] = table.curve.cov(table.knots)
        return result.reshape(*self.batch_shape, n, n)

    def _rows(
        self, given: dict[str, Array], cause: str
    ) -> tuple[tuple[int, ...], Iterator[tuple[int, Table, Array]]]:
        """The shape of a result; and its flat indices, each with its table and its arguments."""
        shapes = {name: array.shape[:-1] for name, array in given.items()}
        shape = _arguments.with_batch(self.batch_shape, **shapes)
        which = np.broadcast_to(flat_tables(self.batch_shape), shape).ravel()
        arrays = [np.broadcast_to(array, (*shape, self.tables.n)) for array in given.values()]

        def rows() -> Iterator[tuple[int, Table, Array]]:
            for row in paced(which.argsort(kind="stable").tolist(), cause):
                table, index = self.tables[which[row]], np.unravel_index(row, shape)
                yield row, table, np.array([array[index][table.levels] for array in arrays])

        return shape, rows()

    def moment(self, alpha: Array, beta: Array) -> Any:
        given = {"alpha": alpha, "beta": beta}
        for name, powers in given.items():
            rule = f"at most {_arguments.LARGEST_SHAPE:g} in size"
            _arguments.require(np.abs(powers) <= _arguments.LARGEST_SHAPE, powers, name, rule)
        shape, rows = self._rows(given, "each moment of a curve is solved on its own")
        result = np.empty(shape)
        for row, table, powers in rows:
            result.flat[row] = table.curve.moment(table.knots, powers)[0] if powers.any() else 1
        return result[()]

    def log_predictive(self, counts: Observed) -> Any:
        after = self.tables.updated(counts)
        before = self.tables
        if after.absent is not None or after.batch_shape != before.batch_shape:
            before = before.updated(counts._replace(won=0 * after.won, lost=0 * after.lost))
        given = [np.broadcast_to(side, after.won.shape) for side in (counts.won, counts.lost)]
        result = np.empty(after.batch_shape)
        for number, posterior in enumerate(after):
            prior, index = before[number], np.unravel_index(number, after.batch_shape)
            won, lost = (side[index][prior.levels] for side in given)
            result[index] = log_evidence(prior.curve, posterior.curve, won, lost)
        return result[()]

    def density(self, x: Array, log: bool) -> NoReturn:
        raise NotImplementedError(
            "a curve has no `pdf` or `logpdf` of all its rates together. Use `marginal(k).pdf` for "
            "one level, `predictive_logpmf` for the probability of counts, or `smooth_prior`"
        )

    def probability(self, claims: Claims, log: bool) -> NoReturn:
        raise NotImplementedError(
            "a curve has no `probability` or `log_probability`. Use `cdf` with `lower_limit` for "
            "bounds on the rates, `difference` to compare two levels, or the share of `rvs` in "
            "which a claim holds"
        )

    def box(self, lower: Array, upper: Array, signed: bool, log: bool) -> Any:
        given = {"lower_limit": lower, "x": upper}
        shape, rows = self._rows(given, "each box of a curve is solved on its own")
        logs, is_negative = np.full(shape, np.nan), np.zeros(shape, bool)
        for row, table, limits in rows:
            if np.isnan(limits).any():
                continue
            if signed:
                is_negative.flat[row] = np.count_nonzero(limits[0] > limits[1]) % 2
                limits.sort(axis=0)
            low, high = logit(np.clip(limits, 0, 1))
            logs.flat[row] = table.curve.log_box(table.knots, low, high, relative=log)
        is_negative &= logs > -np.inf
        if not log:
            return (np.where(is_negative, -1, 1) * np.exp(logs))[()]
        return (logs + np.pi * 1j * is_negative if is_negative.any() else logs)[()]

    def count_below(self, z: Array) -> Array:
        shape = _arguments.with_batch(self.batch_shape, z=z.shape)
        which, z = (np.broadcast_to(a, shape).ravel() for a in (flat_tables(self.batch_shape), z))
        result = np.zeros((len(z), self.tables.n + 1))
        for number, some in self.tables.each(which):
            k = number * self.tables.n + self.tables.levels(number)
            # There are at least k + 1 rates below z if the one of rank k is.
            below = self.marginals.cdf(np.tile(k, len(some)), z[some].repeat(len(k)))
            below = np.minimum.accumulate(below.reshape(len(some), -1), axis=1)
            result[some, : len(k) + 1] = np.abs(np.diff(below, prepend=1, append=0))
        result[np.isnan(z)] = np.nan
        return result.reshape(*shape, self.tables.n + 1)

    def extreme(self, lowest: bool) -> Array:
        result = np.zeros((self.tables.count, self.tables.n))
        for number, row in enumerate(result):
            row[self.tables.levels(number)[0 if lowest else -1]] = 1
        return result.reshape(*self.batch_shape, self.tables.n)

    def expected_loss(self, lowest: bool) -> Array:
        result = np.full((self.tables.count, self.tables.n), np.nan)
        for row, table in zip(result, self.tables, strict=True):
            means = table.curve.statistic("mean")[table.knots]
            row[table.levels] = np.maximum(means - means[0] if lowest else means[-1] - means, 0)
        return result.reshape(*self.batch_shape, self.tables.n)

    def draws(self, count: int, rng: RandomState) -> Array:
        """`count` exact draws of the logits of every table, as ``(count, tables, n)``."""
        result = np.full((count, self.tables.count, self.tables.n), np.nan)
        for number, table in enumerate(self.tables if count else ()):
            result[:, number, table.levels] = table.curve.draw(count, table.knots, rng).T
        return result

    def comparison(self, name: str, first: int, second: int) -> CurveContrast:
        return CurveContrast(self.tables, COMPARISONS[name], first, second)

    def places(self, x: Any, log: bool) -> Array:
        return read_places(self.tables, x, log)

    def axes(self, x: Array, log: bool) -> KnotAxes:
        """Where the knots of every table lie, if the levels lie at `x`."""
        return KnotAxes(self.tables, x, log)

    def heights(self, tables: Array, at: Array, x: Array, log: bool) -> CurveRates:
        return CurveRates(self.tables, self.axes(x, log), tables, at)

    def crossing(self, tables: Array, rates: Array, x: Array, log: bool) -> Thresholds:
        return Thresholds(self.tables, self.axes(x, log), tables, rates)
