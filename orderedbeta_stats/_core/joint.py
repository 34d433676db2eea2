"""What a family of exact distributions must supply to get all the public members.

A *joint* is the joint distribution of the rates at `n` levels, for each table of a batch. Its
arguments have been checked and matched to the labels, and have the levels on their last axis. A
*flat index* of a table counts through the batch. A flat index `k` of a rate counts the levels,
table after table.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Literal

import numpy as np

from .._arguments import LevelIndex
from .._counts import Observed
from .._orders import Claims, Order
from .._tools import Array, CachePolicy
from .crossing import Crossing
from .linear_interpolation import read_x
from .scalar.base import ScalarDistribution


class Joint(ABC):
    """The primitives of one ordered beta distribution, of a mixture, or of a curve."""

    #: The levels, their labels, the names of the tables, and which levels are absent.
    indexer: LevelIndex
    batch_shape: tuple[int, ...]
    #: The distribution of each rate, with a case for each flat index.
    marginals: ScalarDistribution
    #: Whether the density of a rate may have narrow peaks that lie far apart.
    several_peaks: bool

    @property
    @abstractmethod
    def orders(self) -> list[Order]:
        """The distinct orders that the rates may follow. Only a mixture has several."""

    @property
    @abstractmethod
    def block_size(self) -> int:
        """How many tables can keep all that is solved of them."""

    @abstractmethod
    def take(self, tables: Array, keep: CachePolicy) -> Joint:
        """The flat batch of at most `block_size` tables, which will be asked many questions."""

    @abstractmethod
    def cov(self) -> Array:
        """Each table's covariance matrix."""

    @abstractmethod
    def moment(self, alpha: Array, beta: Array) -> Any:
        """``E[prod(X**alpha * (1 - X)**beta)]``."""

    @abstractmethod
    def log_predictive(self, counts: Observed) -> Any:
        """The log probability of binomial counts."""

    @abstractmethod
    def density(self, x: Array, log: bool) -> Any:
        """The joint density at points."""

    @abstractmethod
    def box(self, lower: Array, upper: Array, signed: bool, log: bool) -> Any:
        """The probability between limits. If `signed`, each reversed pair changes its sign."""

    @abstractmethod
    def probability(self, claims: Claims, log: bool) -> Any:
        """The probability of some inequalities, bounds and ties."""

    @abstractmethod
    def count_below(self, z: Array) -> Array:
        """The distribution of the number of rates that are at most each `z`."""

    @abstractmethod
    def extreme(self, lowest: bool) -> Array:
        """The chance that each rate is the largest, or the `lowest`."""

    @abstractmethod
    def expected_loss(self, lowest: bool) -> Array:
        """``E[max(X)] - E[X]``, or ``E[X] - E[min(X)]`` if the `lowest` rate is best."""

    @abstractmethod
    def comparison(self, name: str, first: int, second: int) -> ScalarDistribution:
        """One of the `COMPARISONS` of two levels, with a case for each table."""

    @abstractmethod
    def heights(self, tables: Array, at: Array, x: Array, log: bool) -> ScalarDistribution:
        """The distribution of the rate `at` each point, in one of the `tables`."""

    @abstractmethod
    def crossing(self, tables: Array, rates: Array, x: Array, log: bool) -> Crossing:
        """The distribution of the x at which the curve through the levels reaches a rate."""

    def places(self, x: Any, log: bool) -> Array:
        """Where the levels lie, given a caller's `x`, which may be None."""
        return read_x(x, log, self.indexer._replace(exact=False))

    def statistic(self, name: Literal["mean", "var", "std"]) -> Array:
        """A statistic of every rate, with NaN at the absent levels."""
        k = flat_rates(self)
        result, present = np.full(k.shape, np.nan), is_present(self, k)
        result[present] = self.marginals.statistic(k[present], "var" if name == "std" else name)
        return np.sqrt(result) if name == "std" else result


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
