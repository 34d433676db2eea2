"""What a family of distributions must supply to get all the public members.

A *joint* is the joint distribution of the rates at `n` levels, for each table of a batch. Its
arguments have been checked and matched to the labels, and have the levels on their last axis. A
*flat index* of a table counts through the batch. A flat index `k` of a rate counts the levels,
table after table.
"""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from .._arguments import LevelIndex
from .._counts import Observed
from .._orders import Claims, Order
from .._tools.caching import CachePolicy
from .._tools.typing import Array, RandomState
from .scalar.integrated import IntegratedScalar


class Crossing(Protocol):
    """The distribution of the x at which a monotone curve reaches a target, such as a rate.

    Each request has one of the `tables`, by its flat index, and one of the `targets`.
    """

    def log_tail(self, tables: Array, targets: Array, at: Array, upper: bool) -> Array:
        """The log chance that it lies before each point, or after. It is NaN outside the levels."""

    def quantile(self, tables: Array, targets: Array, q: Array, upper: Array) -> Array:
        """The points with each tail ``q <= 0.5`` before them, or after; they may be infinite."""

    def draw(self, tables: Array, targets: Array, rng: RandomState) -> Array:
        """One exact draw for each request, which is infinite if it lies past the levels."""


class Joint(Protocol):
    """The primitives of one ordered beta distribution, of a mixture, or of a curve."""

    @property
    def indexer(self) -> LevelIndex:
        """The levels, their labels, the names of the tables, and which levels are absent."""

    @property
    def batch_shape(self) -> tuple[int, ...]:
        """The shape of the batch of tables."""

    @property
    def orders(self) -> list[Order]:
        """The distinct orders that the rates may follow. Only a mixture has several."""

    @property
    def ends(self) -> Array:
        """The ends of each rate's support, as ``(2, n)``, or with a column for each flat index."""

    @property
    def several_peaks(self) -> bool:
        """Whether the density of a rate may have narrow peaks that lie far apart."""

    @property
    def block_size(self) -> int:
        """How many tables can keep all that is solved of them."""

    def take(self, tables: Array, keep: CachePolicy) -> Joint:
        """The flat batch of at most `block_size` tables, which will be asked many questions."""

    def marginals(self, method: str, k: Array, *arguments: Any, exact: bool = True) -> Array:
        """One of the ``marginal_`` methods of `Engine`, for the present rates `k`."""

    def statistic(self, name: str) -> Array:
        """The ``"mean"``, ``"var"`` or ``"std"`` of every rate, with NaN at the absent levels."""

    def cov(self) -> Array:
        """Each table's covariance matrix."""

    def moment(self, alpha: Array, beta: Array) -> Any:
        """``E[prod(X**alpha * (1 - X)**beta)]``."""

    def log_predictive(self, counts: Observed) -> Any:
        """The log probability of binomial counts."""

    def density(self, x: Array, log: bool) -> Any:
        """The joint density at points."""

    def box(self, lower: Array | None, upper: Array | None, log: bool) -> Any:
        """The signed probability between limits, where None stands for no limit."""

    def probability(self, claims: Claims, log: bool) -> Any:
        """The probability of some inequalities, bounds and ties."""

    def count_below(self, z: Array) -> Array:
        """The distribution of the number of rates that are at most each `z`."""

    def extreme(self, lowest: bool) -> Array:
        """The chance that each rate is the largest, or the `lowest`."""

    def expected_loss(self, lowest: bool) -> Array:
        """``E[max(X)] - E[X]``, or ``E[X] - E[min(X)]`` if the `lowest` rate is best."""

    def comparison(self, name: str, first: int, second: int) -> IntegratedScalar:
        """One of the `COMPARISONS` of two levels, with a case for each table."""

    def places(self, x: Any, log: bool) -> Array:
        """Where the levels lie, given a caller's `x`, which may be None."""

    def heights(self, tables: Array, at: Array, x: Array, log: bool) -> IntegratedScalar:
        """The distribution of the rate `at` each point, in one of the `tables`."""

    def crossing(self, x: Array, log: bool) -> Crossing:
        """The distribution of the x at which the curve through the levels reaches a rate."""


def flat_tables(shape: tuple[int, ...]) -> Array:
    """The flat index of each table of a batch of this `shape`."""
    return np.arange(np.prod(shape, dtype=int)).reshape(shape)


def flat_rates(joint: Joint) -> Array:
    """The flat index of each rate, in the shape ``batch_shape + (n,)``."""
    return flat_tables((*joint.batch_shape, joint.indexer.n))


def is_present(joint: Joint, k: Array) -> Array:
    """Whether each of the rates `k` is at a level that its table has."""
    absent = joint.indexer.absent
    return np.ones(k.shape, bool) if absent is None else ~absent.flat[k % absent.size]


def of_every_rate(joint: Joint, method: str, *arguments: Any) -> Array:
    """One of `Joint.marginals` for all the rates, with NaN at the absent levels."""
    k = flat_rates(joint)
    result, present = np.full(k.shape, np.nan), is_present(joint, k)
    result[present] = joint.marginals(method, k[present], *arguments)
    return result
