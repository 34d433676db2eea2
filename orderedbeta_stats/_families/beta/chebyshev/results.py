"""What both routes take and give: tables go in, and answers come out."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from ...._numerics.panels import positions
from ...._numerics.panels.logits import expit, logit
from ...._orders import Lattice
from ...._tools import Array, patterns, pick
from .recursion import Sizes

#: The contract treats every log as at least this large.
LEAST_SIZE = 10

#: Variances and entropies may err by this many times the contract of a probability.
LOOSE = 100

# The share of the contract that an estimate may take. Results combine two or three.
_SHARE = 0.25

#: Values, and bounds on their errors.
Estimate = tuple[Array, Array]

_WHOLE_LINE = np.array([-np.inf, np.inf])[:, None, None]


class Tables(NamedTuple):
    """Shapes with a row for each table and a column for each variable.

    Any `limits` confine x, and have the shape ``(2, tables, variables)``. They are in order.
    Any `pulls` multiply the density by ``exp(sum(pulls * u))``. They are those of the smoothing
    among the variables, and add up exactly to 0. Any `outer` pulls need not: they are those of
    the smoothing towards variables that a contrast holds, or the powers in a moment of the odds.
    The adaptive route takes them only with limits.
    """

    a: Array
    b: Array
    limits: Array | None = None
    pulls: Array | None = None
    outer: Array | None = None

    def take(self, rows: Array | slice) -> Tables:
        a, b, limits, pulls, outer = self
        limits = None if limits is None else limits[:, rows]
        return type(self)(a[rows], b[rows], limits, pick(pulls, rows), pick(outer, rows))

    def distinct(self) -> tuple[Tables, Array | None]:
        """The tables without their repeats; and each one's place there, or None if none repeats."""
        # Tables seldom repeat, and then already differ in one cheap sum.
        mixed = np.sqrt(np.arange(2, 2 + self.a.shape[1]))
        sums = self.a @ mixed + np.pi * self.b @ mixed
        if len(np.unique(sums)) == len(sums):
            return self, None
        limits = () if self.limits is None else self.limits
        parts = self.a, self.b, *limits, self.pulls, self.outer
        which = patterns(np.hstack([part for part in parts if part is not None]))[1]
        first = np.unique(which, return_index=True)[1]
        if len(first) == len(which):
            return self, None
        kept = np.sort(first)
        return self.take(kept), kept.searchsorted(first[which])

    @property
    def log_ceiling(self) -> float:
        """The most that `log_order` can be. With `outer` pulls it is no probability."""
        return 0.0 if self.outer is None else np.inf

    def all_pulls(self) -> Array | None:
        """The sum of both kinds, if there are any."""
        if self.pulls is None or self.outer is None:
            return self.outer if self.pulls is None else self.pulls
        return self.pulls + self.outer

    def ends(self) -> Array:
        """The limits, or 0 and 1."""
        if self.limits is None:
            return np.broadcast_to(np.array([0.0, 1.0])[:, None, None], (2, *self.a.shape))
        return self.limits

    def logits(self) -> Array:
        """The logits of the `ends`."""
        return _WHOLE_LINE + np.zeros(self.a.shape) if self.limits is None else logit(self.limits)

    def positions(self) -> Array | None:
        """The first table's limits, as the adaptive route holds them."""
        return None if self.limits is None else positions.logits(self.limits[:, 0])

    def size(self) -> Array:
        """What the contract makes of each table's shapes: the least size that its logs count as."""
        return np.maximum.reduce(self.a + self.b, axis=-1, initial=LEAST_SIZE**2) ** 0.5


class LogitTables(Tables):
    """Tables whose `limits` are logits, which reach where x has no floats. For `log_order` only."""

    def ends(self) -> Array:
        return expit(self.logits())

    def logits(self) -> Array:
        assert self.limits is not None
        return self.limits

    def positions(self) -> Array:
        return self.logits()[:, 0].astype(complex)


def allowance(size: Any) -> Any:
    """The error that an estimate may show in a log of this size; NaN if that is infinite."""
    return _SHARE * 1e-13 * abs(size) + 0 * size


class Answer(NamedTuple):
    """An entry for each request, and its estimated error over its `allowance`.

    The adaptive route refines until it is within that, and reports no excess.
    """

    values: Array
    excess: Array | float = 0.0


class Results(Protocol):
    """The results for some tables with one connected order, whose variables rise.

    Every array has an entry for each request, which names its `table` and perhaps a variable `k`.
    """

    def log_order(self, table: Array) -> Answer:
        """The log probability that the independent variables are in order and within limits."""

    def statistic(self, table: Array, k: Array, *, name: str | int) -> Answer:
        """See `Engine.marginal_statistic`. A request may have a row of variables.

        One more name is ``"log_weight"``, for the mean of the log of the variable's own factor in
        the joint density.
        """

    def gradient(self, table: Array) -> Answer:
        """Rows of `log_order`, then the means of log X, and then those of log(1 - X)."""

    def covariance(self, table: Array, *, of_logs: bool) -> Answer:
        """The covariance matrix of the variables, or of log X and log(1 - X) for each in turn."""

    def density(self, table: Array, k: Array, x: Array, *, log: bool) -> Answer:
        """The marginal density at x, which is within the limits and not 0 or 1."""

    def tail(
        self, table: Array, k: Array, x: Array, floor: Array | None, *, upper: bool, log: bool
    ) -> Answer:
        """The marginal probability below such an x, or above it; see `Engine.marginal_tail`."""

    def quantile(self, table: Array, k: Array, q: Array, *, upper: bool, rough: bool) -> Answer:
        """The logit at which that tail is q; if `rough`, to a few digits."""

    def logit_tail(
        self, table: Array, k: Array, u: Array, floor: Array, rate: Array | None, *, upper: bool
    ) -> Answer:
        """The log of `tail` at the logit u. Its error is relative to at least ``exp(floor)``.

        With a `rate` for each request, the mass at v counts with ``exp(-rate |v - u|)``.
        """

    def counts(self, table: Array, z: Array, *, sizes: Sizes, sets: Lattice | None) -> Answer:
        """The chances that 0, 1, ... levels lie below z. A tree may do without `sets`.

        The direct route may leave some of a row as NaN.
        """

    def draw(self, table: Array, uniform: Array, *, anywhere: bool) -> Answer:
        """Draws from rows of points, which are random unless they may lie `anywhere`."""


class Request(NamedTuple):
    """A question for a route: each entry's table, and more `arrays`, any of which may be None."""

    #: Given a route's results, tables and arrays, it calls one of the methods.
    ask: Callable[[Results, Array, tuple[Any, ...]], Answer]
    tables: Array
    arrays: tuple[Any, ...] = ()
    #: What kind of question it is, if that bears on which route is the quicker.
    kind: Literal["density", "tail", "quantile", "counts", "covariance", "draw", ""] = ""

    def take(self, some: Array | slice) -> Request:
        arrays = tuple(pick(array, some) for array in self.arrays)
        return self._replace(tables=self.tables[some], arrays=arrays)


def of_order(count: int) -> Request:
    """The request for the `log_order` of so many tables."""
    return Request(lambda route, tables, _: route.log_order(tables), np.arange(count))


def of_density(tables: Array, k: Array, x: Array, log: bool) -> Request:
    return Request(lambda route, t, own: route.density(t, *own, log=log), tables, (k, x), "density")
