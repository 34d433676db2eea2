"""The down-set with the least total cost."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from .._tools import Array
from .graph import Graph
from .plans import Tree


def least_sums(
    graph: Graph, costs: Array, members: Sequence[int], barred: Sequence[int], upward: bool
) -> Array:
    """For each row of `costs`, the least sum over a down-set, or if `upward` over an up-set.

    The set must hold the `members`, and none that are `barred`. If no set does, that is infinite.
    """
    forced, blocked = graph.reach(members, upward), graph.reach(barred, not upward)
    if forced & blocked:
        return np.full(len(costs), np.inf)
    result = costs[:, list(forced)].sum(axis=1)
    free = [v for v in range(graph.n) if v not in forced and v not in blocked]
    if len(rows := np.flatnonzero((costs[:, free] < 0).any(axis=1))):
        rest = Graph(len(free), graph.among(free))
        rest = rest.turned() if upward else rest
        for row in rows:
            own = costs[row, free].tolist()
            unit = max(cost.as_integer_ratio()[1] for cost in own)
            chosen = cheapest_down_set(rest, [int(Fraction(cost) * unit) for cost in own])
            result[row] += sum(own[v] for v in chosen)
    return result


def cheapest_down_set(graph: Graph, costs: list[int]) -> set[int]:
    """The down-set with the least total cost; empty, unless that is negative."""
    is_tree = len(graph.pairs) == graph.n - 1 and len(graph.connected()) == 1
    return _of_tree(Tree(graph), costs) if is_tree else _by_flows(graph, costs)


def _by_flows(graph: Graph, costs: list[int]) -> set[int]:
    """A minimum cut. SciPy's flows have 32 bits, so each round sends the leading bits of the rest.

    A variable with a negative cost supplies flow to those below it, and the others take it in.
    """
    source, sink, exact = graph.n, graph.n + 1, np.array(costs, object)
    (low, high), each = np.array(graph.pairs, np.intp).reshape(-1, 2).T, np.arange(graph.n)
    starts = np.r_[high, np.where(exact < 0, source, each)]
    stops = np.r_[low, np.where(exact < 0, each, sink)]
    rest = -exact[exact < 0].sum()  # No more than this can still flow.
    room = np.r_[np.full(len(low), rest + 1, object), abs(exact), np.zeros(len(starts), object)]
    ends = np.array([np.r_[starts, stops], np.r_[stops, starts]], np.int32)  # Each arc, and back.
    inside = np.zeros(sink + 1, bool)
    while rest:
        unit = 1 << max(int(rest).bit_length() - 29, 0)
        sizes = np.minimum(room // unit, 2**30 - 1).astype(np.int32)
        network = sparse.csr_array((sizes, ends), shape=(sink + 1, sink + 1))
        flow = maximum_flow(network, source, sink).flow
        room -= flow[ends[0], ends[1]].astype(object) * unit
        inside[:] = False
        inside[breadth_first_order(network - flow > 0, source, return_predecessors=False)] = True
        rest = room[inside[ends[0]] & ~inside[ends[1]]].sum()
    return set(np.flatnonzero(inside[:source]).tolist())


def _of_tree(plan: Tree, costs: list[int]) -> set[int]:
    # The least cost of each variable's branch, with the variable inside the set and outside.
    inside, outside = list(costs), [0] * plan.n
    for v in plan.inward[:-1]:
        free, parent = min(inside[v], outside[v]), plan.parent[v]
        inside[parent] += free if plan.downward[v] else inside[v]
        outside[parent] += outside[v] if plan.downward[v] else free
    chosen: set[int] = set()
    for v in reversed(plan.inward):
        held = plan.parent[v] in chosen
        forced = plan.parent[v] >= 0 and held != plan.downward[v]
        if held if forced else inside[v] < outside[v]:
            chosen.add(v)
    return chosen if sum(costs[v] for v in chosen) < 0 else set()
