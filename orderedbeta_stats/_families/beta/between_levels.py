"""Contrasts, rates between levels and thresholds, where straight lines join the levels.

That is so for one ordered beta distribution and for a mixture. Both are made of `Model` objects,
their *leaves*, and any distribution of two levels follows from those under the leaves.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from ..._core import (
    COMPARISONS,
    Crossing,
    IntegratedScalar,
    Joint,
    bracket,
    flat_tables,
    invert,
    scores,
)
from ..._numerics import Statistic, smaller_tail
from ..._orders import Order
from ..._tools import LARGE, Array, Index, RandomState, blocks, groups
from .by_level_pair import of_pairs
from .in_parts import InParts, Parts
from .model.model import Model
from .model_lines import ModelLines

#: Given a model, its table for each case, and which of the caller's cases that is: a distribution.
Make = Callable[[Model, Array, Array], IntegratedScalar]

# No tail that a float can hold has a larger normal score than this.
_LARGEST_SCORE = 40.0


class LinearJoint(Joint):
    """A base class, which supplies the members of `Joint` that concern two levels at once."""

    leaves: list[Model]

    @abstractmethod
    def scalar(self, tables: Array, make: Make) -> IntegratedScalar:
        """The distribution with a case for each of the `tables`, from the leaves' by `make`."""

    @abstractmethod
    def draws(self, tables: Array, rng: RandomState) -> Array:
        """One exact draw of all the rates from each of the `tables`."""

    @property
    def orders(self) -> list[Order]:
        return list({(m.order._key, m.order._limits): m.order for m in self.leaves}.values())

    def comparison(self, name: str, first: int, second: int) -> IntegratedScalar:
        def make(model: Model, tables: Array, _: Array) -> IntegratedScalar:
            pair = (np.full(len(tables), k) for k in (first, second))
            return of_pairs(model, COMPARISONS[name], tables, *pair)

        return self.scalar(flat_tables(self.batch_shape).ravel(), make)

    def heights(self, tables: Array, at: Array, x: Array, log: bool) -> IntegratedScalar:
        self._refuse_taylor("rate_at")
        return _Heights(self, ModelLines(x, log), tables, at)

    def crossing(self, tables: Array, rates: Array, x: Array, log: bool) -> Crossing:
        self._refuse_taylor("threshold")
        return _LinearCrossing(self, ModelLines(x, log), tables, rates)

    def _refuse_taylor(self, name: str) -> None:
        if any(leaf.options.method == "taylor" for leaf in self.leaves):
            raise NotImplementedError(f"method='taylor' has no `{name}`; use method='chebyshev'")

    def on_lines(self, lines: ModelLines, tables: Array, at: Array) -> IntegratedScalar:
        """The distribution of the rate `at` each point. Each leaf has a case for each."""
        return self.scalar(tables, lambda model, own, cases: lines.heights(model, own, at[cases]))


class _Heights(InParts):
    """The rates at many points. The distributions under the leaves are built in blocks."""

    def __init__(self, joint: LinearJoint, lines: ModelLines, tables: Array, at: Array) -> None:
        self._joint, self._lines, self._tables, self._at = joint, lines, tables, at
        self._block = max(4 * LARGE // len(joint.leaves), 1)
        self._whole = joint.on_lines(lines, tables, at) if len(at) <= self._block else None
        every = np.arange(len(at))
        self.ends = np.where(self._between(every)[0] < 0, np.nan, np.array([[0.0], [1.0]]))
        if any(leaf.bounds is not None for leaf in joint.leaves):
            for part, some, own in self._parts(every):
                self.ends[:, some] = part.ends[:, own]

    def _between(self, cases: Array) -> tuple[Array, Array, Array]:
        return self._lines.between(self._joint.leaves[0], self._tables[cases], self._at[cases])

    def _parts(self, cases: Array, at_once: bool = False) -> Parts:
        if self._whole:
            yield self._whole, slice(None), cases
            return
        size = len(self._at) if at_once else self._block
        distinct, which = np.unique(cases, return_inverse=True)
        for number, some in groups(which // size):
            own = distinct[number * size :][:size]
            part = self._joint.on_lines(self._lines, self._tables[own], self._at[own])
            yield part, some, which[some] - number * size

    def joint_draws(self, cases: Array, size: int, rng: RandomState) -> Array:
        (first, second, share), result = self._between(cases), np.empty((size, len(cases)))
        for table, some in groups(self._tables[cases]):
            rates = self._joint.draws(np.full(size, table), rng)
            start, stop = rates[:, first[some]], rates[:, second[some]]
            line = start + share[some] * (stop - start)
            result[:, some] = np.clip(line, np.minimum(start, stop), np.maximum(start, stop))
        return result

    def statistic(self, cases: Array, name: Statistic) -> Array:
        if name != "entropy":
            return super().statistic(cases, name)
        (first, second, _), result = self._between(cases), np.empty(len(cases))
        result[first != second] = super().statistic(cases[first != second], name)
        if (on_level := first == second).any():
            k = (self._tables[cases] * self._joint.indexer.n + first)[on_level]
            result[on_level] = self._joint.marginals.statistic(k, name)
        return result

    def mean(self, cases: Array) -> Array:
        """On a straight line, the mean lies between the means of the two levels."""
        first, second, share = self._between(cases)
        n = self._joint.indexer.n
        k = self._tables[cases] * n + np.array([first, second])
        means = np.zeros(k.max(initial=0) + 1)
        means[k] = 1
        (wanted,) = means.nonzero()
        means[wanted] = self._joint.marginals.statistic(wanted, "mean")
        return (1 - share) * means[k[0]] + share * means[k[1]]


class _LinearCrossing(Crossing):
    """Where straight lines through the levels reach a rate.

    A rising curve has reached the rate by a point just when its height there is at least the rate.
    So every probability here is a tail of the curve's height.
    """

    def __init__(self, joint: LinearJoint, lines: ModelLines, tables: Array, rates: Array) -> None:
        super().__init__(tables, rates)
        self._joint, self._lines, leaves = joint, lines, joint.leaves
        each = [lines.directions(leaf) for leaf in {m.order._key: m for m in leaves}.values()]
        if not (ways := set.intersection(*each)):
            cause = "the components of the mixture do not all make it go one way"
            if not all(each):
                order = next(m.order for m in leaves if not lines.directions(m))
                cause = f"the order {str(order)[:60]!r} does not make it do either"
            raise ValueError(
                f"a threshold needs a curve that rises or falls along `x`, but {cause}"
            )
        #: 1 if the curve rises, and -1 if it falls.
        self._sign = -1 if ways == {-1} or (-1 in ways and leaves[0].options.decreasing) else 1

    def kinks(self, case: int) -> Array:
        model = self._joint.leaves[0]
        present = self._lines.present(model, self.tables[[case]] % len(model.shapes[0]))
        return self._lines.x[present[0]]

    def tail(self, cases: Array, x: Array, upper: bool, log: bool) -> Array:
        logs = self._log_tail(cases, slice(None), x, upper, relative=log)
        return logs if log else np.exp(logs)

    def _log_tail(self, among: Array, some: Index, at: Array, upper: bool, relative: bool) -> Array:
        tables, rates = self.tables[among[some]], self.targets[among[some]]
        scalar, result = self._joint.on_lines(self._lines, tables, at), np.full(len(at), np.nan)
        (own,) = np.nonzero(~np.isnan(scalar.ends[0]))
        slack = None if relative else np.zeros(len(own))
        result[own] = scalar.log_tail(own, rates[own], upper != (self._sign > 0), slack)
        return result

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        result, (q, upper) = np.empty(len(q)), smaller_tail(q, upper)
        for block in blocks(len(q), LARGE // (self._joint.indexer.n * len(self._joint.leaves))):
            result[block] = self._solve(cases[block], q[block], upper[block])
        return result

    def _solve(self, cases: Array, q: Array, upper: Array) -> Array:
        """The points with each small tail `q` before them, or after."""
        # 1. At the levels the tails are marginal ones, and say which line holds each quantile.
        lines, n = self._lines, self._joint.indexer.n
        model, tables = self._joint.leaves[0], self.tables[cases]
        rows, levels = lines.present(model, tables % len(model.shapes[0])).nonzero()
        found = scores(partial(self._log_tail, cases), rows, lines.x[levels], q[rows], upper[rows])
        residuals = np.full((len(q), n), np.nan)
        # A tail that is exactly 0 has not yet reached even a q of 0.
        residuals[rows, levels] = np.where(np.isnan(found), np.where(upper[rows], 1, -1), found)
        left, right, (below, above) = bracket(residuals)
        result = np.where(right < 0, np.inf, -np.inf)

        # 2. Along each line, the normal scores are nearly straight.
        (inside,) = np.nonzero((left >= 0) & (right >= 0))
        below, above = (np.clip(side, -_LARGEST_SCORE, _LARGEST_SCORE) for side in (below, above))
        for _, some in groups((left * n + right)[inside]):
            own = inside[some]
            ends, rise = lines.x[[left[own], right[own]]], (above - below)[own]
            start = lines.point(ends[0], ends[1], -below[own] / rise)
            size = self._joint.on_lines(lines, tables[own], ends[0]).size(np.arange(len(own)))
            tails, small = partial(self._log_tail, cases[own]), np.maximum(q[own], 1e-300)
            slope = rise / (ends[1] - ends[0])
            result[own] = invert(tails, small, upper[own], ends, start, slope, size)
        return result

    def draw(self, cases: Array, rng: RandomState) -> Array:
        result, tables, rates = np.empty(len(cases)), self.tables[cases], self.targets[cases]
        for block in blocks(len(tables), 64 * LARGE // self._joint.indexer.n):
            draws = self._joint.draws(tables[block], rng)
            result[block] = self._lines.crossings(draws, rates[block], self._sign)
        return result
