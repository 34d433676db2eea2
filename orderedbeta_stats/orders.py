"""Common orders, to pass as ``order=``. A list of them means that all hold."""

import datetime
import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice, pairwise
from numbers import Number
from typing import Any

import numpy as np

from . import _arguments
from ._arguments import MOST_LEVELS, flag, integer, is_missing
from ._orders.graph import Pair
from ._orders.hypotheses import MOST_INEQUALITIES
from ._orders.order import Order
from ._orders.plans import MOST_DOWN_SETS
from ._orders.reading import check_positions
from ._tools import Array

__all__ = ["Order", "between", "grid", "monotone", "tie", "umbrella"]


def tie(*positions: Hashable) -> Order:
    """Make levels equal.

    ``m`` tied levels are one variable, with the product of their densities:
    ``Beta(sum(a) - m + 1, sum(b) - m + 1)``.

    Parameters
    ----------
    *positions : int or label
        The positions of the levels, from 0, or their labels. Integers are labels only where
        they cannot be positions.

    Returns
    -------
    Order
        The tie.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, orders
    >>> ordered_beta([1, 1, 1], 1, order=[orders.tie(0, 1), (1, 2)]).mean().round(4)
    array([0.3333, 0.3333, 0.6667])
    """
    if not positions:
        raise ValueError("`tie` needs the positions of the levels that are equal")
    first = positions[0]
    is_one = isinstance(first, str) or (positions[1:] and isinstance(first, tuple))
    if np.iterable(first) and not is_one:
        raise TypeError("`tie` takes each position as an argument: write tie(*positions)")
    members = [_arguments.plain(p) for p in positions]
    if all(map(_arguments.is_integer, members)) and max(members) < MOST_LEVELS:
        places = check_positions(members, MOST_LEVELS)
        return Order(max(places) + 1, (), pairwise(places), sized=False)
    labels = _arguments.check_labels(dict.fromkeys(members), "positions") or ()
    return Order(len(labels), (), pairwise(range(len(labels))), labels, sized=False)


def between(low: float, high: float, *levels: Hashable) -> Order:
    """Confine levels between two constants. ``decreasing=True`` leaves these as they are.

    Parameters
    ----------
    low, high : float
        The bounds, with ``0 <= low < high <= 1``.
    *levels : label or int
        Labels if the distribution has them, and otherwise positions. The default is all.

    Returns
    -------
    Order
        The bounds alone. Put it in a list with any inequalities.

    Examples
    --------
    >>> from orderedbeta_stats import ordered_beta, orders
    >>> dist = ordered_beta([1, 1, 1], 1, order=[(0, 1, 2), orders.between(0.5, 1)])
    >>> print(dist.order)
    0.5 < 0 < 1 < 2
    >>> dist.mean()
    array([0.625, 0.75 , 0.875])
    """
    ends = [_arguments.reals(low, "low"), _arguments.reals(high, "high")]
    if ends[0].ndim or ends[1].ndim:
        raise TypeError("`low` and `high` must each be one number; call `between` for each pair")
    low, high = float(ends[0]), float(ends[1])
    if not 0 <= low < high <= 1:
        raise ValueError(
            f"`between` needs 0 <= low < high <= 1 to leave room, but has {low} and {high}"
        )
    if any(np.iterable(k) and not isinstance(k, str | tuple) for k in levels):
        raise TypeError(
            "`between` takes each level as an argument: write between(low, high, *levels)"
        )
    members = dict.fromkeys(map(_arguments.plain, levels))
    labels = _arguments.check_labels(members, "levels") if members else None
    limits = [(k, low, high) for k in range(len(members) or 1)]
    return Order(len(members), (), (), labels, sized=False, limits=limits)


def umbrella(n: int, peak: int) -> Order:
    """Rise to one level, and then fall. ``decreasing=True`` makes it a valley.

    Parameters
    ----------
    n : int
        The number of levels.
    peak : int
        The position of the largest, from 0.

    Returns
    -------
    Order
        The umbrella.

    Examples
    --------
    >>> from orderedbeta_stats import orders
    >>> print(orders.umbrella(4, 2))
    0 < 1 & (1, 3) < 2
    """
    n, peak = _size(integer(n, "n", 1)), integer(peak, "peak")
    if not 0 <= peak < n:
        raise ValueError(f"`peak` must be a position from 0 to {n - 1}, but is {peak}")
    return Order(n, [*pairwise(range(peak + 1)), *pairwise(range(n - 1, peak - 1, -1))])


def grid(*shape: int) -> Order:
    """Rise along every axis of a table that is flattened in C order.

    Parameters
    ----------
    *shape : int
        The length of each axis.

    Returns
    -------
    Order
        The grid.

    Examples
    --------
    >>> from orderedbeta_stats import orders
    >>> print(orders.grid(2, 2))
    0 < (1, 2) < 3
    """
    if not shape:
        raise ValueError("`grid` needs the length of at least one axis")
    if np.ndim(shape[0]):
        raise TypeError("`grid` takes each length as an argument: write grid(*shape)")
    lengths = [integer(length, "shape", 1) for length in shape]
    n, pairs, stride = _size(math.prod(lengths)), [], 1
    for length in reversed(lengths):
        pairs += [(k, k + stride) for k in range(n) if k // stride % length < length - 1]
        stride *= length
    return Order(n, pairs)


def monotone(*factors: Any, decreasing: bool | Sequence[bool] = False) -> Order:
    """Rise with each factor: ``X[i] <= X[j]`` wherever row i is at most row j in all.

    The rows may come in any order, and need not fill a grid. Equal rows are tied.

    Parameters
    ----------
    *factors : array_like, shape (n,)
        Numbers, dates or ordered categoricals, paired by position. Plain text is refused, since
        it has no order to trust. The order follows their names, if they have any, to the `labels`
        of a distribution; or their values, if those are the labels.
    decreasing : bool or sequence of bool, optional
        Whether the rate falls with the factors; one value, or one for each.

    Returns
    -------
    Order
        The order of the rows.

    Examples
    --------
    >>> from orderedbeta_stats import orders
    >>> print(orders.monotone([20, 10, 10, 20], [1, 1, 5, 5], decreasing=[False, True]))
    2 < (1, 3) < 0
    """
    if not factors:
        raise ValueError("`monotone` needs at least one factor")
    falls = list(decreasing) if np.ndim(decreasing) else [decreasing] * len(factors)  # type: ignore[arg-type]
    if len(falls) != len(factors):
        raise ValueError(f"`decreasing` has {len(falls)} entries, for {len(factors)} factors")
    named = {f"factors[{i}]": _arguments.unpack(factor) for i, factor in enumerate(factors)}
    ranks = [_ranks(factor.values, name) for name, factor in named.items()]
    if len(set(map(len, ranks))) > 1:
        raise ValueError(f"the factors must have one length, but have {list(map(len, ranks))}")
    axes = {name: axis for name, factor in named.items() for axis in factor.axes if axis}
    _arguments.warn_if_misaligned(axes)
    signs = [-1 if flag(fall, "decreasing") else 1 for fall in falls]
    signed = np.column_stack(ranks) * signs
    rows, first, which = np.unique(signed, axis=0, return_index=True, return_inverse=True)
    ties = enumerate(first[which.ravel()].tolist())
    place = first.tolist()
    pairs = [(place[i], place[j]) for i, j in islice(_next_below(rows), MOST_INEQUALITIES + 1)]
    if len(pairs) > MOST_INEQUALITIES:
        raise ValueError(
            f"the order has over {MOST_INEQUALITIES:,} inequalities that no others imply, so it is "
            f"far past the limit of {MOST_DOWN_SETS:,} down-sets"
        )
    axis = min(axes.values(), key=lambda axis: axis.weak, default=None)
    values = [tuple(map(_arguments.plain, factor)) for factor in map(_values, factors)]
    if axis is None:
        return Order(len(ranks[0]), pairs, ties, values=values)
    weak = axis.weak or len(set(axis.keys) - {None}) < len(axis)
    return Order(len(ranks[0]), pairs, ties, tuple(axis.names), weak=weak, values=values)


def _values(factor: Any) -> Any:
    """What a factor holds, in the form in which labels would hold it."""
    if isinstance(factor, _arguments.Ranks) and factor.values:
        return factor.values
    return _arguments.unpack(factor).values


def _size(n: int) -> int:
    if n > MOST_LEVELS:
        raise ValueError(f"the order has {n} levels, over the limit of {MOST_LEVELS}")
    return n


def _ranks(factor: Any, name: str) -> Array:
    """Integers in the order of a factor's values."""
    if (categories := _arguments.categories(factor)) is not None:
        rank = {_arguments.key(category): i for i, category in enumerate(categories)}
        factor = [rank.get(_arguments.key(_arguments.plain(value)), np.nan) for value in factor]
    if np.ma.is_masked(factor):
        raise ValueError(f"`{name}` must have no masked entries")
    values = np.asarray(factor)
    if values.ndim != 1 or not len(values):
        raise ValueError(f"`{name}` must be one column of values, but has shape {values.shape}")
    _size(len(values))
    for row, value in enumerate(values):
        if is_missing(value):
            raise ValueError(f"`{name}` must have no missing values, but row {row} is {value}")
        if not _has_order(value):
            raise TypeError(
                f"`{name}` holds {value.item() if isinstance(value, np.generic) else value!r}, "
                "and text or other objects have no order to trust. Pass numbers, dates or an "
                "ordered categorical: pd.Categorical(values, categories=[...], ordered=True)"
            )
    return np.unique(values, return_inverse=True)[1]


def _has_order(value: Any) -> bool:
    times = datetime.date | datetime.time | datetime.timedelta | np.datetime64 | np.timedelta64
    if isinstance(value, complex | np.complexfloating):
        return False
    return isinstance(value, Number | np.bool_ | times) or type(value).__name__ == "Period"


def _next_below(rows: Array) -> Iterator[Pair]:
    """The pairs of distinct, sorted `rows` that are in order, with no row between them."""
    # Bit i of `at_most[j]` says whether row i is at most row j in every factor.
    at_most = [-1] * len(rows)
    for column in rows.T.tolist():
        masks, seen = {}, 0
        for i in sorted(range(len(rows)), key=column.__getitem__):
            masks[column[i]] = seen = seen | 1 << i
        at_most = [mask & masks[value] for mask, value in zip(at_most, column, strict=True)]
    for j, mask in enumerate(at_most):
        left = mask ^ 1 << j
        while left:
            i = left.bit_length() - 1
            left &= ~at_most[i]
            yield i, j
