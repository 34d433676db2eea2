"""The narrow interface of a family: rates at some levels that can be estimated and plotted.

It is all that the plots know. `Distribution` widens it for the families that are exact.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Protocol

from .._arguments import LevelIndex
from .._orders import Structure
from .._tools import Array, Labels


class Estimates(ABC):
    """A base class. Its results have the levels on their last axis, after any axes of a batch."""

    __slots__ = ()

    @property
    @abstractmethod
    def _indexer(self) -> LevelIndex:
        """The levels, their labels, the names of the tables, and which levels are absent."""

    @property
    def labels(self) -> Labels | None:
        """The names of the levels, or None."""
        return self._indexer.level_labels

    @property
    def names(self) -> Labels | None:
        """The names of the tables, which come from `Counts`; or None."""
        return self._indexer.table_names

    @abstractmethod
    def mean(self) -> Array: ...

    @abstractmethod
    def std(self) -> Array: ...

    @abstractmethod
    def median(self) -> Array: ...

    @abstractmethod
    def interval(self, confidence: Any = 0.95) -> tuple[Array, Array]: ...

    @abstractmethod
    def summary(self, confidence: float = 0.95) -> Any: ...

    def _structures(self) -> list[Structure]:
        """The orders that the rates are known to follow, if any are."""
        return []

    def _own_x(self) -> Array | None:
        """Where the levels lie, if that is known apart from their labels."""
        return None

    def _knots(self, x: Array, log: bool) -> Array | None:
        """If the curve bends between its levels at `x`: all the points at which it does."""
        return None


class Effect(NamedTuple):
    """One curve of a fit along one of its columns, whose values label the `rates`."""

    rates: Estimates
    #: The curve's name among several; and any observed proportion at each value.
    label: str | None
    observed: Array | None
    #: Whether the values have an order; whether they have distances; and whether those are in logs.
    is_ordered: bool
    is_numeric: bool
    is_logarithmic: bool


class HasEffects(Protocol):
    """What the plots know of a fit to several columns."""

    def _effects(self, columns: Any, by: Any) -> dict[Any, list[Effect]]:
        """For each of the `columns`, a curve for each value of the column `by`, or else one."""
