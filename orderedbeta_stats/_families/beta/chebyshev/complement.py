"""The probability that an order fails, to relative accuracy however nearly it holds."""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from ...._orders import Graph, fewest_limits, passed_along
from ...._tools import Array, paced

#: Given shapes with a row for each table, an order and its bounds: their log probabilities.
LogOrder = Callable[[Array, Array, Graph, Array | None], Array]

# Up to this probability of the order, subtracting it from 1 costs less than a digit.
_SUBTRACT = np.log(0.75)

# Terms this many e-foldings below the largest do not show, even ten thousand of them.
_NEGLIGIBLE = 45.0

_PAIR = Graph(2, [(0, 1)])


def log_complement(
    a: Array, b: Array, graph: Graph, bounds: Array | None, log_holds: Array, log_order: LogOrder
) -> Array:
    """The log probability that the order fails, given the log probability that it holds.

    Where it nearly always holds, this is a sum of positive terms: for each inequality and
    bound in turn, the earlier ones hold and this one fails.
    """
    result = np.log(-np.expm1(log_holds))
    (tables,) = (log_holds > _SUBTRACT).nonzero()
    if not len(tables):
        return result
    a, b, terms = a[tables], b[tables], []
    if graph.pairs:
        terms.append(_log_out_of_order(a, b, graph, log_order))
    held = None
    for v, low, high in fewest_limits(graph, bounds):
        for fails, holds in ((0.0, low), (low, 1.0)), ((high, 1.0), (0.0, high)):
            terms.append(log_order(a, b, graph, passed_along(graph, [(v, *fails)], held)))
            held = passed_along(graph, [(v, *holds)], held)
    result[tables] = np.logaddexp.reduce(terms)
    return result


def _log_out_of_order(a: Array, b: Array, graph: Graph, log_order: LogOrder) -> Array:
    # In this sequence the earlier inequalities are always those of a down-set, and so have no more
    # down-sets than the whole, however its variables are numbered.
    rank = np.argsort(graph.rising)
    pairs = np.array(sorted(graph.pairs, key=lambda pair: (rank[pair[1]], rank[pair[0]])))
    # An inequality that fails by itself bounds its term, and the largest such bounds the sum.
    first, second = (side[:, pairs[:, ::-1]].reshape(-1, 2) for side in (a, b))
    alone = log_order(first, second, _PAIR, None).reshape(len(a), -1)
    matters = alone > alone.max(axis=1, keepdims=True) - _NEGLIGIBLE
    terms = np.full(alone.shape, -np.inf)
    earlier: list[int] = []
    for e in paced(matters.any(axis=0).nonzero()[0], "the order has many inequalities"):
        (i, j), rows = pairs[e].tolist(), matters[:, e]
        # One that shares no variable with this one, and never fails, can be left out.
        kept = np.isin(pairs[earlier], (i, j)).any(axis=1)
        kept |= (alone[:, earlier][rows] > -_NEGLIGIBLE).any(axis=0)
        links = np.vstack((pairs[earlier][kept], (j, i)))
        variables, links = np.unique(links, return_inverse=True)
        order = Graph(len(variables), [(low, high) for low, high in links.reshape(-1, 2).tolist()])
        if len(order.pairs) > order.n - len(order.connected()):
            order = _with_implied(order, variables.tolist(), Graph(graph.n, pairs[:e].tolist()))
        terms[rows, e] = log_order(a[rows][:, variables], b[rows][:, variables], order, None)
        earlier.append(e)
    return logsumexp(terms, axis=1)


def _with_implied(order: Graph, variables: list[int], earlier: Graph) -> Graph:
    """An `order` of some `variables`, with all that the `earlier` inequalities say in each part.

    Those that were left out change nothing, but without them a part has far more down-sets.
    """
    more = [
        (part[i], part[j])
        for part in order.connected()
        if len(order.among(part)) >= len(part)
        for i, j in earlier.implied_among([variables[v] for v in part])
    ]
    return order.with_pairs(more)
