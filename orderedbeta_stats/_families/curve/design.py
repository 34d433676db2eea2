"""What all the tables of a curve share: the chain of levels, their spacing, and the bounds."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ... import _arguments, _orders
from ..._arguments import LevelIndex, Lookup
from ..._orders import Order
from ..._tools import Array, Labels

# The chance of a jump in a smaller share of the range would underflow in the solver.
_LEAST_GAP = 1e-140


class Design(NamedTuple):
    """The arguments of `curve_prior`, once they have been checked."""

    labels: Labels | None
    #: The positions of the levels, from the lowest rate to the highest.
    rising: Array
    #: A number for each level, or None for even steps.
    x: Array | None
    bounds: tuple[float, float]
    decreasing: bool
    #: Whether the chain is the default one, and its labels are falling numbers.
    falling_labels: bool

    @classmethod
    def read(cls, levels: Any, order: Any, decreasing: Any, x: Any, bounds: Any) -> Design:
        n, given = _arguments.read_levels(levels)
        labels = _arguments.check_labels(given)
        decreasing = _arguments.flag(decreasing, "decreasing")
        lookup = None if labels is None else Lookup(labels)
        chain, falling_labels = _orders.of_levels(order, n, lookup, given, decreasing)
        rising = _rising(chain)
        if x is not None:
            x = _arguments.read_only(LevelIndex(n, lookup, False).per_level(x, "x").copy())
            direction(x[rising])
            _check_gaps(x[rising])
        return cls(labels, rising, x, _bounds(bounds), decreasing, falling_labels)

    @property
    def order(self) -> Order:
        """The chain and its bounds."""
        rising, (low, high) = self.rising.tolist(), self.bounds
        limits = [(rising[0], low, 1.0), (rising[-1], 0.0, high)]
        return Order(len(rising), list(pairwise(rising)), (), self.labels, limits=limits)


def _rising(order: Order) -> Array:
    """The levels of a plain chain, from the lowest to the highest."""
    graph = order._graph
    if not graph.is_chain or graph.n != order._n:
        raise ValueError(
            f"`curve_prior` needs one chain of all the levels, with no ties, but the order is "
            f"{str(order)[:60]!r}. Use `smooth_prior` for any other order"
        )
    if order._bounds is not None:
        raise ValueError(
            f"the order {str(order)[:60]!r} has bounds, but `curve_prior` takes a plain chain. Use "
            "`bounds=(low, high)` to confine the whole curve, or `smooth_prior` to bound one level"
        )
    return np.argsort(order._variables)[np.array(graph.rising)]


def _check_gaps(x: Array) -> None:
    span, gaps = abs(x[-1] - x[0]), np.abs(np.diff(x))
    if not np.isfinite(span):
        raise ValueError("`x` spans more than a float can hold")
    if len(tiny := np.flatnonzero(gaps / span < _LEAST_GAP)):
        raise ValueError(
            f"`x` has the gap from {x[tiny[0]]:g} to {x[tiny[0] + 1]:g}, which is less than "
            f"{_LEAST_GAP:g} of its range. Add up the counts of those levels, or use the log of `x`"
        )


def _bounds(bounds: Any) -> tuple[float, float]:
    if bounds is None:
        return 0.0, 1.0
    ends = _arguments.reals(bounds, "bounds")
    if ends.shape != (2,):
        raise ValueError(f"`bounds` must be (low, high), but has shape {ends.shape}")
    _arguments.require((ends >= 0) & (ends <= 1), ends, "bounds", "between 0 and 1")
    low, high = ends.tolist()
    if low >= high:
        raise ValueError(f"`bounds` must be (low, high) with low < high, but is {(low, high)}")
    return low, high


def direction(x: Array, where: str = "") -> int:
    """1 if `x` rises along the chain, -1 if it falls, and 0 for one number. Otherwise raise."""
    steps = np.sign(np.diff(x))
    if not steps.all():
        raise ValueError(
            f"`x` must be distinct, but has {x[np.argmin(steps != 0)]:g} more than once{where}. "
            "Add up the counts of levels that have one x"
        )
    if len(turns := np.flatnonzero(steps != steps[:1])):
        around = ", ".join(f"{value:g}" for value in x[turns[0] - 1 : turns[0] + 2])
        raise ValueError(
            f"`x` must rise or fall along the chain of levels, but it turns back{where}: from the "
            f"lower rates to the higher, it goes {around}. Sort the levels by their `x`"
        )
    return int(steps[0]) if len(steps) else 0
