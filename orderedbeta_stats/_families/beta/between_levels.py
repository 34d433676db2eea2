"""Contrasts, rates between levels and thresholds, where straight lines join the levels.

That is so for one ordered beta distribution and for a mixture. Both are made of `Model` objects,
their *leaves*, and any distribution of two levels follows from those under the leaves.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._arguments import LevelIndex
from ..._core.joint import flat_tables
from ..._core.linear_interpolation import bracket, read_x
from ..._core.scalar.contrast_kinds import COMPARISONS
from ..._core.scalar.integrated import IntegratedScalar, invert, scores
from ..._orders import Order
from ..._tools.blocks import LARGE, blocks, groups
from ..._tools.typing import Array, RandomState
from .by_level_pair import of_pairs
from .model.model import Model
from .model_lines import ModelLines

#: Given a model, one of its tables for each case, and which of the caller's cases that is: a law.
Make = Callable[[Model, Array, Array], IntegratedScalar]

# No tail that a float can hold has a larger normal score than this.
_LARGEST_SCORE = 40.0


class LinearJoint(ABC):
    """A base class, which supplies the members of `Joint` that concern two levels at once."""

    leaves: list[Model]
    indexer: LevelIndex
    batch_shape: tuple[int, ...]

    @abstractmethod
    def marginals(self, method: str, k: Array, *arguments: Any, exact: bool = True) -> Array:
        """See `Joint.marginals`."""

    @abstractmethod
    def scalar(self, tables: Array, make: Make) -> IntegratedScalar:
        """The law with a case for each of the `tables`, from those that `make` gives the leaves."""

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

    def places(self, x: Any, log: bool) -> Array:
        return read_x(x, log, self.indexer._replace(exact=False))

    def heights(self, tables: Array, at: Array, x: Array, log: bool) -> IntegratedScalar:
        self._refuse_taylor("rate_at")
        return _Heights(self, ModelLines(x, log), tables, at)

    def crossing(self, x: Array, log: bool) -> _Crossing:
        self._refuse_taylor("threshold")
        return _Crossing(self, ModelLines(x, log))

    def _refuse_taylor(self, name: str) -> None:
        if any(leaf.options.method == "taylor" for leaf in self.leaves):
            raise NotImplementedError(f"method='taylor' has no `{name}`; use method='chebyshev'")

    def on_lines(self, lines: ModelLines, tables: Array, at: Array) -> IntegratedScalar:
        """The law of the rate `at` each point. It holds a case for each point and each leaf."""
        return self.scalar(tables, lambda model, own, cases: lines.heights(model, own, at[cases]))


class _Heights(IntegratedScalar):
    """The rates at many points. The laws under the leaves are built in blocks, when needed."""

    logged = False

    def __init__(self, joint: LinearJoint, lines: ModelLines, tables: Array, at: Array) -> None:
        self._joint, self._lines, self._tables, self._at = joint, lines, tables, at
        self._block = max(4 * LARGE // len(joint.leaves), 1)
        self._whole = joint.on_lines(lines, tables, at) if len(at) <= self._block else None
        every = np.arange(len(at))
        if any(leaf.bounds is not None for leaf in joint.leaves):
            self.ends = self._each(lambda scalar, own: scalar.ends[:, own], every, rows=(2,))
        else:
            self.ends = np.where(self._between(every)[0] < 0, np.nan, np.array([[0.0], [1.0]]))

    def _between(self, cases: Array) -> tuple[Array, Array, Array]:
        return self._lines.between(self._joint.leaves[0], self._tables[cases], self._at[cases])

    def _scalars(
        self, cases: Array, size: int
    ) -> Iterator[tuple[IntegratedScalar, Array | slice, Array]]:
        """Laws for up to `size` distinct cases, each with places in `cases` and its own cases."""
        if self._whole:
            yield self._whole, slice(None), cases
            return
        distinct, which = np.unique(cases, return_inverse=True)
        for number, some in groups(which // size):
            own = distinct[number * size :][:size]
            scalar = self._joint.on_lines(self._lines, self._tables[own], self._at[own])
            yield scalar, some, which[some] - number * size

    def _each(
        self, compute: Callable[..., Any], cases: Array, *given: Any, rows: tuple[int, ...] = ()
    ) -> Array:
        result = np.empty((*rows, len(cases)))
        for scalar, some, own in self._scalars(cases, self._block):
            arguments = (v[some] if isinstance(v, np.ndarray) else v for v in given)
            result[..., some] = compute(scalar, own, *arguments)
        return result

    def size(self, cases: Array) -> Array:
        return self._each(lambda scalar, own: scalar.size(own), cases)

    def log_tail(self, cases: Array, effect: Array, upper: bool, log_slack: Array | None) -> Array:
        return self._each(
            lambda scalar, *own: scalar.log_tail(*own), cases, effect, upper, log_slack
        )

    def log_density(self, cases: Array, effect: Array) -> Array:
        return self._each(lambda scalar, *own: scalar.log_density(*own), cases, effect)

    def quantile(self, cases: Array, q: Array, upper: Array) -> Array:
        return self._each(lambda scalar, *own: scalar.quantile(*own), cases, q, upper)

    def sketch(self, cases: Array) -> Array:
        return self._each(lambda scalar, own: scalar.sketch(own), cases, rows=(4,))

    def draw(self, cases: Array, rng: RandomState) -> Array:
        result = np.empty(len(cases))
        # Blocks would take the random numbers in an order that depends on their size.
        for scalar, some, own in self._scalars(cases, len(self._at)):
            result[some] = scalar.draw(own, rng)
        return result

    def formula(self, cases: Array, order: int, centre: Array) -> tuple[Array, Array]:
        found = self._each(
            lambda scalar, *own: scalar.formula(*own), cases, order, centre, rows=(2,)
        )
        return found[0], found[1]

    def mean(self, cases: Array) -> Array:
        """On a straight line, the mean lies between the means of the two levels."""
        first, second, share = self._between(cases)
        n = self._joint.indexer.n
        k = self._tables[cases] * n + np.array([first, second])
        means = np.zeros(k.max(initial=0) + 1)
        means[k] = 1
        (wanted,) = means.nonzero()
        means[wanted] = self._joint.marginals("statistic", wanted, "mean")
        return (1 - share) * means[k[0]] + share * means[k[1]]


class _Crossing:
    """Where straight lines through the levels reach a rate; see `Crossing`.

    A rising curve has reached the rate by a point just when its height there is at least the rate.
    So every probability here is a tail of the curve's height.
    """

    def __init__(self, joint: LinearJoint, lines: ModelLines) -> None:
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

    def log_tail(
        self, tables: Array, rates: Array, at: Array, upper: bool, relative: bool = False
    ) -> Array:
        scalar, result = self._joint.on_lines(self._lines, tables, at), np.full(len(at), np.nan)
        (cases,) = np.nonzero(~np.isnan(scalar.ends[0]))
        slack = None if relative else np.zeros(len(cases))
        result[cases] = scalar.log_tail(cases, rates[cases], upper != (self._sign > 0), slack)
        return result

    def quantile(self, tables: Array, rates: Array, q: Array, upper: Array) -> Array:
        result = np.empty(len(q))
        for block in blocks(len(q), LARGE // (self._joint.indexer.n * len(self._joint.leaves))):
            result[block] = self._solve(tables[block], rates[block], q[block], upper[block])
        return result

    def _solve(self, tables: Array, rates: Array, q: Array, upper: Array) -> Array:
        """The points with each small tail `q` before them, or after."""
        # 1. At the levels the tails are marginal ones, and say which line holds each quantile.
        lines, n = self._lines, self._joint.indexer.n
        model = self._joint.leaves[0]
        rows, levels = lines.present(model, tables % len(model.shapes[0])).nonzero()

        def log_tail(which: Array, at: Array, upper: bool, relative: bool) -> Array:
            return self.log_tail(tables[which], rates[which], at, upper, relative)

        found = scores(log_tail, rows, lines.x[levels], q[rows], upper[rows])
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
            result[own] = invert(
                lambda which, *rest, own=own: log_tail(own[which], *rest),  # type: ignore[misc]
                np.maximum(q[own], 1e-300),
                upper[own],
                ends,
                start,
                rise / (ends[1] - ends[0]),
                self._joint.on_lines(lines, tables[own], ends[0]).size(np.arange(len(own))),
            )
        return result

    def draw(self, tables: Array, rates: Array, rng: RandomState) -> Array:
        result = np.empty(len(tables))
        for block in blocks(len(tables), 64 * LARGE // self._joint.indexer.n):
            draws = self._joint.draws(tables[block], rng)
            result[block] = self._lines.crossings(draws, rates[block], self._sign)
        return result
