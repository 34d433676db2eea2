"""An order applied to rows of values, one for each variable. Nothing here but comparisons."""

from functools import lru_cache

import numpy as np

from .._tools import Array
from .graph import Graph


@lru_cache(maxsize=128)
def sides(graph: Graph) -> tuple[Array | slice, Array | slice]:
    """The columns of the lower and of the upper side of each inequality."""
    if graph.is_chain and graph.rising == list(range(graph.n)):
        return slice(None, -1), slice(1, None)
    low, high = np.array(graph.pairs, np.intp).reshape(-1, 2).T
    return low, high


def violations(rows: Array, graph: Graph) -> Array:
    """For each row and inequality, whether it fails."""
    low, high = sides(graph)
    return np.asarray(rows[:, low] > rows[:, high], bool)


def put_in_order(rows: Array, graph: Graph, downward: bool = False) -> None:
    """Raise each value to the largest below it, in place; or lower it to the least above."""
    if not violations(rows, graph).any():
        return
    sweep, combine = (graph.rising[::-1], np.minimum) if downward else (graph.rising, np.maximum)
    if graph.is_chain:
        rows[:, sweep] = combine.accumulate(rows[:, sweep], axis=1)
        return
    for v in sweep:
        neighbours = (graph.above if downward else graph.below)[v]
        rows[:, v] = combine.reduce(rows[:, [v, *neighbours]], axis=1)


def pass_limits(lower: Array, upper: Array, graph: Graph) -> None:
    """Pass rows of `lower` limits up the order, and rows of `upper` ones down, in place."""
    put_in_order(lower, graph)
    put_in_order(upper, graph, downward=True)


def own_limits(lower: Array, upper: Array) -> Array:
    """Whether each level is the first that its floor applies to; and likewise its ceiling."""
    return np.array([lower > np.append(-np.inf, lower[:-1]), upper < np.append(upper[1:], np.inf)])
