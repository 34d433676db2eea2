"""Absent levels: a batch falls into pieces, each with the order that remains among the others."""

from collections.abc import Iterator

import numpy as np

from ...._orders import Order, bridged
from ...._tools import Array, groups, patterns


def pieces(absent: Array, order: Order) -> Iterator[tuple[Order, Array, Array]]:
    """Each order that remains, the tables that have it, and their present levels as rows."""
    distinct, which = patterns(absent)
    # In a plain chain, or with no order at all, only the number that is left matters.
    steps = {j - i for i, j in order._graph.pairs}
    is_even = order._bounds is None or not np.ptp(order._bounds, axis=1).any()
    is_straight = not steps or (order._graph.is_chain and steps in ({1}, {-1}))
    simple = order._graph.n == order._n and is_even and is_straight
    known: dict[object, int] = {}
    found: dict[tuple[int, Order], int] = {}
    kinds = np.empty(len(distinct), np.intp)
    for i, pattern in enumerate(distinct):
        key = int(pattern.sum()) if simple else i
        if key not in known:
            remaining = order._among(np.flatnonzero(~pattern).tolist())
            known[key] = found.setdefault((remaining._n, remaining), len(found))
        kinds[i] = known[key]
    orders = [remaining for _, remaining in found]
    for kind, tables in groups(kinds[which]):
        yield orders[kind], tables, np.nonzero(~absent[tables])[1].reshape(len(tables), -1)


def smoothing(values: Array, whole: Order, remaining: Order, columns: Array) -> Array:
    """Rows of smoothing for the `remaining` order, from those for the `whole`.

    Each table has a row of `values`, and one of the `columns` that are present in it.
    """
    result = np.zeros((len(values), len(remaining._graph.pairs)), values.dtype)
    distinct, which = patterns(columns)
    for pattern, tables in groups(which):
        old = whole._variables[distinct[pattern, remaining._firsts]].tolist()
        found = bridged(whole._graph, values[tables], set(old))
        for e, (i, j) in enumerate(remaining._graph.pairs):
            result[tables, e] = found[old[i], old[j]]
    return result
